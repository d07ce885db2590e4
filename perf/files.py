"""Times `xorsketch diff` beside DuckDB on generated files, and checks both answers.

    python3 perf/files.py [FOLDER]

The files take 4 GB in FOLDER (target/perf by default), and are kept for later runs.
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import duckdb

import report
from results import ROOT, save

ROWS = 10_000_000
DIFFERENCES = 1000
ROUNDS = 3

LINES = "md5(i::VARCHAR) || lpad(i::VARCHAR, 15, '0') AS line"
TABLE = r"""
    i AS id,
    (hash(i) % 100000)::INTEGER AS account,
    (hash(i, 1) % 10000000 / 100)::DOUBLE AS amount,
    DATE '2020-01-01' + (hash(i, 2) % 2000)::INTEGER AS day,
    TIMESTAMP '2020-01-01' + to_seconds((hash(i, 3) % 100000000)::BIGINT) AS created,
    hash(i, 4) % 2 = 0 AS active,
    ['north', 'south', 'east', 'west', NULL][1 + (hash(i, 5) % 5)::INTEGER] AS region,
    CASE WHEN i % 20 = 0 THEN E'two\nlines, "quoted" ' ELSE 'note ' END || md5(i::VARCHAR)[:12] AS note
"""

# The columns, DuckDB's options for writing, and its way to read the file back.
CASES = {
    "lines": (LINES, "HEADER false", "read_csv('{}', header=false, columns={{'line': 'VARCHAR'}})"),
    "csv": (TABLE, "FORMAT csv", "read_csv('{}')"),
    "parquet": (TABLE, "FORMAT parquet", "read_parquet('{}')"),
}


def generate(path: Path, first: int, columns: str, options: str) -> None:
    if not path.exists():
        rows = f"SELECT {columns} FROM range({first}, {first + ROWS}) AS t(i) ORDER BY hash(i, {first + 9})"
        partial = path.with_suffix(".partial")
        duckdb.execute(f"COPY ({rows}) TO '{partial}' ({options})")
        partial.rename(path)


def measure(command: list[str], status: int) -> tuple[float, float]:
    """The seconds and peak megabytes of a command that prints a line for each difference."""
    # A child's peak starts from its parent's, so a small process stands between.
    timed = ["/usr/bin/time", "--quiet", "--format=%M", *command]
    start = time.perf_counter()
    done = subprocess.run(timed, capture_output=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode != status or done.stdout.count(b"\n") != DIFFERENCES:
        sys.exit(f"wrong answer from {command}: {done.stderr.decode()}")
    return seconds, int(done.stderr.split()[-1]) * 1024 / 1e6


def duckdb_command(reader: str, a: Path, b: Path) -> list[str]:
    ours, theirs = (f"FROM {reader.format(path)}" for path in (a, b))
    query = f"({ours} EXCEPT ALL {theirs}) UNION ALL ({theirs} EXCEPT ALL {ours})"
    program = "import duckdb, sys; duckdb.execute('SET enable_progress_bar = false')\n"
    return [
        sys.executable,
        "-c",
        program + "for row in duckdb.sql(sys.argv[1]).fetchall(): print(row)",
        query,
    ]


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "target/perf"
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    results = {}
    for name, (columns, options, reader) in CASES.items():
        a, b = (folder / f"{side}.{name}" for side in "ab")
        generate(a, 0, columns, options)
        generate(b, DIFFERENCES // 2, columns, options)
        os.sync()
        ours = [str(ROOT / "target/release/xorsketch"), "diff", "--output", "jsonl", str(a), str(b)]
        rounds = []
        for _ in range(ROUNDS):
            # An untimed run brings the files into the page cache for both.
            measure(ours, 1)
            rounds.append((measure(ours, 1), measure(duckdb_command(reader, a, b), 0)))
        results[name] = {"file_mb": a.stat().st_size / 1e6}
        for tool, runs in zip(("xorsketch", "duckdb"), zip(*rounds, strict=True), strict=True):
            results[name][f"{tool}_seconds"] = statistics.median(seconds for seconds, _ in runs)
            results[name][f"{tool}_mb"] = max(megabytes for _, megabytes in runs)
        print(name, results[name], flush=True)
    save("files", {"duckdb": duckdb.__version__, "cases": results})
    report.main()


if __name__ == "__main__":
    main()
