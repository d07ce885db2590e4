"""Prints the README's first example in a language, as in `python3 .ci/readme.py js`."""

import re
import sys
from pathlib import Path

if __name__ == "__main__":
    readme = (Path(__file__).resolve().parent.parent / "README.md").read_text()
    example = re.search(rf"^```{sys.argv[1]}\n(.*?)^```", readme, re.DOTALL | re.MULTILINE)
    if not example:
        sys.exit(f"the README has no example in {sys.argv[1]}")
    print(example[1])
