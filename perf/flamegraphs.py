"""Writes pprof flamegraphs of a build, a decode and a diff of two files into docs/plots.

python3 perf/flamegraphs.py
"""

import shutil
import subprocess

from results import PLOTS, ROOT

CASES = {
    "build": "build/threads-2/1000000",
    "decode": "decode/threads-2/1000000",
    "diff": "files/diff/2000000",
}

if __name__ == "__main__":
    bench = ["cargo", "bench", "--package=xorsketch-benches", "--bench=engine", "--"]
    subprocess.run([*bench, "--profile-time=6", f"^({'|'.join(CASES.values())})$"], cwd=ROOT, check=True)
    for name, case in CASES.items():
        shutil.copy(ROOT / "target/criterion" / case / "profile/flamegraph.svg", PLOTS / f"flame-{name}.svg")
