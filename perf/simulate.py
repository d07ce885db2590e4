"""Measures failure rate against load for k = 3, 4 and 5, the sizing model, and bytes for each difference.

python3 perf/simulate.py
"""

import report
from results import cargo_lines, save

if __name__ == "__main__":
    save("simulate", {"rows": cargo_lines(["run", "--profile=bench", "--example=simulate"])})
    report.main()
