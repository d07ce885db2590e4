"""Runs the benchmark of `sync`, and puts the tables that it prints into the manual.

python3 perf/sync.py [speed | set]...
python3 perf/sync.py stored [redb | sqlite | ITEMS]...
"""

import re
import subprocess
import sys

import report
from results import ROOT, bench_output, load, save

if __name__ == "__main__":
    if sys.argv[1:2] == ["stored"]:
        command = ["cargo", "bench", "-q", "-p", "xorsketch-stores", "--", *sys.argv[2:]]
        output = subprocess.check_output(command, cwd=ROOT, text=True)
    else:
        output = bench_output("sync", sys.argv[1:])
    print(output)
    kept = load("sync")["tables"]
    save(
        "sync", {"tables": kept | dict(re.findall(r"<!-- (\w+) -->\n(.*?)\n<!-- end -->", output, re.DOTALL))}
    )
    report.main()
