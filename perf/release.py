"""Times the engine beside earlier commits, in turns, and prints its speed over each.

    python3 perf/release.py COMMIT[,COMMIT] [PATTERN]

It needs the git history. PATTERN is a regular expression that picks among the cases, which read
work/key bits/layout/capacity/keys/threads/back end.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

from results import ROOT

ROUNDS = 7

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


def contest(case: str, ours: Contender, others: dict[str, Contender]) -> str:
    able = {name: other for name, other in others.items() if other.can_run(case)}
    rounds = [[contender.time(case) for contender in (ours, *able.values())] for _ in range(ROUNDS)]
    assert len({run.answer for runs in rounds for run in runs}) == 1, f"the answers to {case} differ"
    ratios = (
        f"{median(runs[at].nanos / runs[0].nanos for runs in rounds):5.2f}× "
        f"{name} ({rounds[-1][at].megabytes} MB)"
        for at, name in enumerate(able, 1)
    )
    own = f"{median(runs[0].nanos for runs in rounds):8.2f} ns ({rounds[-1][0].megabytes} MB)"
    return f"{case:48}{own:24}{'  '.join(ratios)}"


if __name__ == "__main__":
    earlier = {commit: Contender(commit) for commit in sys.argv[1].split(",")}
    working = Contender(None)
    for name in cases():
        if re.search(sys.argv[2] if sys.argv[2:] else "", name):
            print(contest(name, working, earlier), flush=True)
