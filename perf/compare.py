"""Runs every contest of `cargo bench` in alternating turns, and writes the tables and plots.

    python3 perf/compare.py [GROUP/SIZE/...]

Run .ci/minisketch first, to build that peer. With prefixes, the other contests keep their saved results.
"""

import sys

import report
from results import bench_output, cpu, json_lines, load, save

if __name__ == "__main__":
    prefixes = ",".join(sys.argv[1:])
    kept = load("engine")["contests"] if prefixes else []
    rows = [{"cpu": load("engine")["cpu"], **row} for row in kept]
    rows += [
        {"cpu": cpu(), **row} for row in json_lines(bench_output("engine", settings={"TURNS": prefixes}))
    ]
    save("engine", {"contests": list({(row["group"], row["size"]): row for row in rows}.values())})
    report.main()
