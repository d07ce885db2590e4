import os
import signal
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

# Tests that run in the background have inherited an ignored SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def command():
    """Runs the command: the one that XORSKETCH_BIN names, or else this checkout's."""
    cargo = ["cargo", "run", "--quiet", "--manifest-path", ROOT / "tool/Cargo.toml", "--"]
    start = [os.environ["XORSKETCH_BIN"]] if "XORSKETCH_BIN" in os.environ else cargo

    def run(*arguments, status=0):
        done = subprocess.run([*start, *map(str, arguments)], capture_output=True, text=True, check=False)
        assert done.returncode == status, done.stderr
        return done.stdout

    return run


@pytest.fixture
def run_examples(tmp_path, monkeypatch):
    """Runs the Python in a section of the manual."""

    def run(heading):
        section = (ROOT / "docs/python.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
        blocks = [block.split("```")[0] for block in section.split("```python\n")[1:]]
        assert blocks
        monkeypatch.chdir(tmp_path)
        exec("\n".join(blocks), {})

    return run
