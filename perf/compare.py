"""Runs every contest of `cargo bench` in alternating turns, and writes the tables and plots.

    python3 perf/compare.py [--minisketch]

minisketch needs a C++ compiler and libclang.
"""

import sys

import report
from results import cargo_lines, save

if __name__ == "__main__":
    settings = {"TURNS": ""} | ({"RUSTFLAGS": "--cfg minisketch"} if "--minisketch" in sys.argv else {})
    save("engine", {"contests": cargo_lines(["bench", "--bench=engine"], settings)})
    report.main()
