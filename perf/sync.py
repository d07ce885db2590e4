"""Runs the benchmark of `sync`, and puts the tables that it prints into the manual.

python3 perf/sync.py [bytes | speed | set]...
"""

import re
import sys

import report
from results import bench_output, load, save

if __name__ == "__main__":
    output = bench_output("sync", sys.argv[1:])
    print(output)
    kept = load("sync")["tables"] if sys.argv[1:] else {}
    save(
        "sync", {"tables": kept | dict(re.findall(r"<!-- (\w+) -->\n(.*?)\n<!-- end -->", output, re.DOTALL))}
    )
    report.main()
