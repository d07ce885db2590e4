"""Times `sync` from each language, on 10**6 items of 32 bytes with 100 differences.

    python3 perf/languages.py

It needs the Python package installed, and the npm package built. The programs in `timers/` take turns. For
each line that they read, they print the seconds to load one set, the seconds of one exchange, and the items
that it found.
"""

import os
import random
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from results import ROOT, bench_command

ROUNDS = 9
ITEMS = 1_002_000
TIMERS = ROOT / "perf/timers"


def build_c(folder: Path) -> Path:
    subprocess.run([ROOT / "c/install", folder], check=True)
    flags = ["-O2", f"-I{folder}/include", f"-L{folder}/lib", "-lxorsketch", f"-Wl,-rpath,{folder}/lib"]
    subprocess.run(["cc", TIMERS / "timer.c", *flags, "-o", folder / "timer"], check=True)
    return folder / "timer"


def turn(timer: "subprocess.Popen[str]") -> tuple[float, float]:
    assert timer.stdin and timer.stdout
    print(file=timer.stdin, flush=True)
    loading, syncing, found = timer.stdout.readline().split()
    assert found == "100"
    return float(loading), float(syncing)


def measure(folder: Path) -> dict[str, list[float]]:
    """For each language: the seconds to load and to sync, and then both over Rust's."""
    (folder / "items").write_bytes(random.Random(1).randbytes(32 * ITEMS))
    os.environ["ITEMS"] = str(folder / "items")
    commands = {
        "Rust": bench_command("languages"),
        "C": [str(build_c(folder))],
        "Python": [sys.executable, str(TIMERS / "timer.py")],
        "Node": ["node", str(TIMERS / "timer.mjs")],
    }
    with ExitStack() as stack:
        pipe = subprocess.PIPE
        timers = {
            name: stack.enter_context(subprocess.Popen(command, cwd=ROOT, stdin=pipe, stdout=pipe, text=True))
            for name, command in commands.items()
        }
        rounds = [{name: turn(timer) for name, timer in timers.items()} for _ in range(ROUNDS)]
    return {
        name: [median(runs[name][at] for runs in rounds) for at in (0, 1)]
        + [median(runs[name][at] / runs["Rust"][at] for runs in rounds) for at in (0, 1)]
        for name in commands
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, (loading, syncing, *ratios) in measure(Path(scratch)).items():
            print(f"{name}: {loading:.2f} s to load ({ratios[0]:.2f}× Rust's),", end=" ")
            print(f"{1e6 * syncing:.0f} µs a sync ({ratios[1]:.2f}×)")
