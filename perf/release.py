"""Times the engine beside earlier commits, in turns, and prints its speed over each.

    python3 perf/release.py [COMMIT[,COMMIT] [PATTERN]]

It needs the git history. With no arguments, it makes the table of the manual. PATTERN is a regular
expression that picks among the cases, which read work/key bits/layout/capacity/keys/threads/back end.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

import report
from results import ROOT, save

ROUNDS = 11

# The releases and the cases of the manual.
RELEASES = ["c4907b3", "8e9a6b3"]
TITLES = {
    f"build/64/k3/{10**8}/{2**25}/1/best": "2²⁵ keys at a capacity of 10⁸",
    f"build/64/k3/{10**8}/{2**25}/2/best": "the same on two threads",
    "build/64/k3/1000/100/1/best": "batches of 100 keys, capacity 10³",
    f"build/64/k3/{10**6}/100/1/best": "the same, capacity 10⁶",
    "decode/64/compact/1000/900/1/portable": "portable compact decode, capacity 10³",
    "decode/64/compact/100000/90000/1/portable": "the same, capacity 10⁵",
}

# What older commits lack: the source that shows it, and the cases that need it.
PARTS = {"compact": ("src/layout/compact.rs", "compact"), "exchange": ("src/stream/short", "^(job|exchange)")}

MANIFEST = """
[package]
name = "contender"
edition = "2024"

[[bin]]
name = "contender"
path = "{root}/perf/release.rs"

[dependencies]
bytemuck = "1"
fastrand = "2"
rayon = "1"
xorsketch = {{ path = "{engine}", default-features = false }}

[workspace]
exclude = ["engine"]
"""


def cases() -> Iterator[str]:
    for layout in ("k3", "compact"):
        for capacity in (10**2, 10**3, 10**4, 10**5, 300_000, 10**6, 3 * 10**6, 10**7):
            for threads in (1, 2):
                yield f"build/64/{layout}/{capacity}/{2**25}/{threads}/best"
            for threads in (1, 2):
                yield f"decode/64/{layout}/{capacity}/{capacity}/{threads}/best"
        for keys in (1_500_000, 2_700_000):
            for threads in (1, 2):
                yield f"decode/64/{layout}/{3 * 10**6}/{keys}/{threads}/best"
        for capacity in (10**3, 10**6, 10**7):
            for keys in (10, 100, 10_000, 250_000, 2_500_000):
                yield f"build/64/{layout}/{capacity}/{keys}/1/best"
            for way, threads in (("extend", 1), ("stream", 1), ("stream", 2)):
                yield f"{way}/64/{layout}/{capacity}/{2**25}/{threads}/best"
        for threads in (1, 2):
            yield f"build/64/{layout}/{10**8}/{2**25}/{threads}/best"
    yield f"job/64/k3/{10**7}/{10**8}/2/best"
    for differences in (10**3, 10**5, 10**6, 10**7):
        yield f"exchange/64/k3/{10**7}/{differences}/1/best"
    variants = [(bits, "k3", "best") for bits in (32, 128, 256)]
    variants += [(64, layout, "best") for layout in ("k4", "k5", "k7", "uniform")]
    variants += [(64, layout, "portable") for layout in ("k3", "compact")]
    for bits, layout, backend in variants:
        for capacity in (10**3, 10**5, 3 * 10**6):
            yield f"build/{bits}/{layout}/{capacity}/{2**23}/1/{backend}"
            # So many random keys of 32 bits would repeat.
            if bits > 32 or capacity == 10**3:
                yield f"decode/{bits}/{layout}/{capacity}/{capacity * 9 // 10}/1/{backend}"


class Run(NamedTuple):
    nanos: float
    answer: str
    megabytes: int


class Contender:
    """One version of the engine, in a process that waits for cases."""

    def __init__(self, commit: str | None) -> None:
        folder = ROOT / "target/beside" / (commit or "working")
        engine = folder / "engine" if commit else ROOT
        folder.mkdir(parents=True, exist_ok=True)
        if commit and not engine.exists():
            archive = subprocess.check_output(["git", "archive", "--prefix=engine/", commit], cwd=ROOT)
            subprocess.run(["tar", "x"], cwd=folder, input=archive, check=True)
        self.lacks = [part for part, (path, _) in PARTS.items() if not (engine / path).exists()]
        self.process = subprocess.Popen(
            [self.build(folder, engine)], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def build(self, folder: Path, engine: Path) -> Path:
        if not (folder / "Cargo.lock").exists():
            shutil.copy(ROOT / "Cargo.lock", folder)
        (folder / "Cargo.toml").write_text(MANIFEST.format(root=ROOT, engine=engine))
        flags = [f"--check-cfg=cfg(without_{part})" for part in PARTS]
        flags += [f"--cfg=without_{part}" for part in self.lacks]
        command = ["cargo", "rustc", "-q", "--release", "--target-dir=target", "--", *flags]
        subprocess.run(command, cwd=folder, check=True)
        return folder / "target/release/contender"

    def can_run(self, case: str) -> bool:
        return not any(re.search(PARTS[part][1], case) for part in self.lacks)

    def time(self, case: str) -> Run:
        assert self.process.stdin and self.process.stdout
        print(case, file=self.process.stdin, flush=True)
        nanos, answer, megabytes = self.process.stdout.readline().split()
        return Run(float(nanos), answer, int(megabytes))


def contest(case: str, ours: Contender, others: dict[str, Contender]) -> tuple[float, dict[str, float]]:
    """Prints and returns our nanoseconds a key, and our speed over each of the others."""
    able = {name: other for name, other in others.items() if other.can_run(case)}
    rounds = [[contender.time(case) for contender in (ours, *able.values())] for _ in range(ROUNDS)]
    assert len({run.answer for runs in rounds for run in runs}) == 1, f"the answers to {case} differ"
    nanos = median(runs[0].nanos for runs in rounds)
    speeds = {
        name: median(runs[at].nanos / runs[0].nanos for runs in rounds) for at, name in enumerate(able, 1)
    }

    own_megabytes, *megabytes = (run.megabytes for run in rounds[-1])
    ratios = (f"{speeds[name]:5.2f}× {name} ({used} MB)" for name, used in zip(able, megabytes, strict=True))
    own = f"{nanos:8.2f} ns ({own_megabytes} MB)"
    print(f"{case:48}{own:24}{'  '.join(ratios)}", flush=True)
    return nanos, speeds


def main() -> None:
    earlier = {commit: Contender(commit) for commit in (sys.argv[1].split(",") if sys.argv[1:] else RELEASES)}
    working = Contender(None)
    if sys.argv[1:]:
        for case in cases():
            if re.search(sys.argv[2] if sys.argv[2:] else "", case):
                contest(case, working, earlier)
        return
    rows = []
    for case, title in TITLES.items():
        nanos, speeds = contest(case, working, earlier)
        rows.append({"title": title, "nanos": nanos, "speeds": speeds})
    save("releases", {"cases": rows})
    report.main()


if __name__ == "__main__":
    main()
