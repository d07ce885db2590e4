"""Writes pprof flamegraphs of a build, a decode and two jobs of the tool into the manuals.

python3 perf/flamegraphs.py
"""

import shutil
import subprocess

from results import PLOTS, ROOT

CASES = {
    "build": "build/threads-2/1000000",
    "decode": "decode/threads-2/1000000",
    "diff": "files/diff/2000000",
    "ids": "files/ids/20000000",
}

if __name__ == "__main__":
    bench = [
        "cargo",
        "bench",
        "--package=xorsketch-benches",
        "--features=tool",
        "--bench=engine",
        "--bench=files",
        "--",
    ]
    subprocess.run([*bench, "--profile-time=6", f"^({'|'.join(CASES.values())})$"], cwd=ROOT, check=True)
    for name, case in CASES.items():
        folder = ROOT / "tool/docs" if case.startswith("files/") else PLOTS
        shutil.copy(ROOT / "target/criterion" / case / "profile/flamegraph.svg", folder / f"flame-{name}.svg")
