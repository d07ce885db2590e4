"""Times `xorsketch diff` beside another build of it, in turns, on the files of `files.py`. It only prints.

    python3 perf/files_beside.py PROGRAM [PATTERN]

It times the release build as that is. PATTERN is a regular expression that picks among the cases.
"""

import filecmp
import re
import sys
from pathlib import Path
from statistics import median

from files import CASES, Case, measure
from results import ROOT

ROUNDS = 7
FOLDER = ROOT / "target/perf"

CONTESTS = {
    **{name: (case, "") for name, case in CASES.items()},
    "CSV, all differ, by key": (CASES["CSV, all differ"], "--key=id"),
    "lines, all differ": (Case("lines", 3_000_000, shift=3_000_000), ""),
}


def contest(case: Case, flags: str, programs: list[Path]) -> str:
    arguments = ["diff", str(case.file(FOLDER, "a")), str(case.file(FOLDER, "b")), *flags.split()]
    outputs = [FOLDER / "ours.out", FOLDER / "theirs.out"]

    def one_round() -> list[tuple[float, float]]:
        pairs = zip(programs, outputs, strict=True)
        return [measure([str(program), *arguments], 1, output) for program, output in pairs]

    # The first round brings the files into the page cache.
    one_round()
    if not filecmp.cmp(outputs[0], outputs[1], shallow=False):
        sys.exit(f"the answers to {arguments} differ")
    rounds = [one_round() for _ in range(ROUNDS)]
    ratio = median(ours[0] / theirs[0] for ours, theirs in rounds)
    megabytes = [median(runs[at][1] for runs in rounds) for at in (0, 1)]
    return f"{ratio:.2f}× the time, {megabytes[0]:.0f} MB beside {megabytes[1]:.0f} MB"


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    both = [ROOT / "target/release/xorsketch", Path(sys.argv[1])]
    for name, (case, flags) in CONTESTS.items():
        if re.search(sys.argv[2] if sys.argv[2:] else "", name):
            print(f"{name:28}{contest(case, flags, both)}", flush=True)
