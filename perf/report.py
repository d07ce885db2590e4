"""Rewrites the tables in both manuals and the plots in docs/plots from the saved results.

python3 perf/report.py
"""

import re

import plots
import tables
from results import FOLDER, ROOT


def main() -> None:
    def filled(match: re.Match[str]) -> str:
        source, table = tables.TABLES[match[1]]
        return (
            f"<!-- {match[1]} -->\n{table()}\n<!-- end -->"
            if (FOLDER / f"{source}.json").exists()
            else match[0]
        )

    for page in [*ROOT.glob("docs/*.md"), *ROOT.glob("tool/docs/*.md")]:
        page.write_text(re.sub(r"<!-- (\w+) -->\n.*?<!-- end -->", filled, page.read_text(), flags=re.DOTALL))
    for source, plot in plots.PLOTTERS:
        if (FOLDER / f"{source}.json").exists():
            plot()


if __name__ == "__main__":
    main()
