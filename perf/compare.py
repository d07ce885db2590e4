"""Runs every contest of `cargo bench` in alternating turns, and writes the tables and plots.

    python3 perf/compare.py [--minisketch] [GROUP/SIZE/...]

minisketch needs a C++ compiler and libclang. With prefixes, the other contests keep their saved results.
"""

import sys

import report
from results import cargo_lines, load, save

if __name__ == "__main__":
    prefixes = ",".join(argument for argument in sys.argv[1:] if not argument.startswith("-"))
    settings = {"TURNS": prefixes} | ({"RUSTFLAGS": "--cfg minisketch"} if "--minisketch" in sys.argv else {})
    rows = (load("engine")["contests"] if prefixes else []) + cargo_lines(
        ["bench", "--bench=engine"], settings
    )
    save("engine", {"contests": list({(row["group"], row["size"]): row for row in rows}.values())})
    report.main()
