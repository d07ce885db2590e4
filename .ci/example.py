"""Prints a page's first example in a language, as in `python3 .ci/example.py docs/javascript.md js`."""

import re
import sys
from pathlib import Path

if __name__ == "__main__":
    _, page, language = sys.argv
    example = re.search(rf"^```{language}\n(.*?)^```", Path(page).read_text(), re.DOTALL | re.MULTILINE)
    if not example:
        sys.exit(f"{page} has no example in {language}")
    print(example[1])
