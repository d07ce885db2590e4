"""Simulates failure rates, blocking pairs and bytes for each difference, and writes the tables and plots.

    python3 perf/simulate.py [load | sizing | compact | pairs | exchanges | overfull | bytes]...

With names, the other simulations keep their saved results.
"""

import sys

import report
from results import bench_output, json_lines, load, save

if __name__ == "__main__":
    names = sys.argv[1:]
    kept = [row for row in load("simulate")["rows"] if row["of"] not in names] if names else []
    save("simulate", {"rows": kept + json_lines(bench_output("simulate", names))})
    report.main()
