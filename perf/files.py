"""Times `xorsketch diff` beside DuckDB's fastest query on generated files, and checks both answers.

    python3 perf/files.py [FOLDER]

The files take 5 GB in FOLDER (target/perf by default), and are kept for later runs.
"""

import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import duckdb

import report
from results import ROOT, save

ROUNDS = 3

LINES = "md5(i::VARCHAR) || lpad(i::VARCHAR, 15, '0') AS line"
TABLE = r"""
    i AS id,
    (hash(i) % 100000)::INTEGER AS account,
    ((hash(i, 1) % 10000000 + CHANGED::INTEGER) / 100)::DOUBLE AS amount,
    DATE '2020-01-01' + (hash(i, 2) % 2000)::INTEGER AS day,
    TIMESTAMP '2020-01-01' + to_seconds((hash(i, 3) % 100000000)::BIGINT) AS created,
    hash(i, 4) % 2 = 0 AS active,
    ['north', 'south', 'east', 'west', NULL][1 + (hash(i, 5) % 5)::INTEGER] AS region,
    CASE WHEN i % 20 = 0 THEN E'two\nlines, "quoted" ' ELSE 'note ' END || md5(i::VARCHAR)[:12] AS note
"""

# The columns, DuckDB's options for writing, and its ways to read the file back.
FORMATS = {
    "lines": (
        LINES,
        "HEADER false",
        ["read_csv('{}', header=false, auto_detect=false, quote='', columns={{'line': 'VARCHAR'}})"],
    ),
    "csv": (TABLE, "FORMAT csv", ["read_csv('{}')", "read_csv('{}', all_varchar=true)"]),
    "parquet": (TABLE, "FORMAT parquet", ["read_parquet('{}')"]),
}

# Signs are summed by each row's hash, and a second scan fetches the rows whose sum is not 0.
BY_HASH = """
    WITH sums AS MATERIALIZED (
        SELECT h, sum(sign) AS n FROM (
            SELECT hash(*columns(*)) AS h, 1 AS sign FROM {a} UNION ALL SELECT hash(*columns(*)), -1 FROM {b}
        ) GROUP BY h HAVING n != 0
    )
    SELECT 'a' AS side, * FROM {a} WHERE hash(*columns(*)) IN (SELECT h FROM sums WHERE n > 0)
    UNION ALL SELECT 'b', * FROM {b} WHERE hash(*columns(*)) IN (SELECT h FROM sums WHERE n < 0)
"""
EXCEPT_ALL = """
    SELECT 'a' AS side, * FROM (FROM {a} EXCEPT ALL FROM {b})
    UNION ALL SELECT 'b', * FROM (FROM {b} EXCEPT ALL FROM {a})
"""

# It need not sort its answer, and the time that Python takes to start is left out.
DUCKDB = """
import duckdb, sys, time
duckdb.execute('SET enable_progress_bar = false; SET preserve_insertion_order = false')
start = time.perf_counter()
duckdb.execute(f"COPY ({sys.argv[1]}) TO '/dev/stdout' (FORMAT csv)")
print(time.perf_counter() - start, file=sys.stderr)
"""


@dataclass(frozen=True)
class Case:
    """B starts `shift` rows later than A, and has another amount where `changed` holds."""

    format: str
    rows: int
    shift: int = 0
    changed: str = "false"

    def select(self, side: str) -> str:
        first, changed = (0, "false") if side == "a" else (self.shift, self.changed)
        columns = FORMATS[self.format][0].replace("CHANGED", f"({changed})")
        return f"SELECT {columns} FROM range({first}, {first + self.rows}) AS t(i)"

    def file(self, folder: Path, side: str) -> Path:
        variant = "" if side == "a" else f"-{self.shift}-{''.join(filter(str.isalnum, self.changed))}"
        path = folder / f"{side}-{self.rows}{variant}.{self.format}"
        if not path.exists():
            partial, options = path.with_suffix(".partial"), FORMATS[self.format][1]
            duckdb.execute(
                f"COPY ({self.select(side)} ORDER BY hash(i, '{side}')) TO '{partial}' ({options})"
            )
            partial.rename(path)
        return path

    def expected(self) -> list[tuple[object, ...]]:
        only = {"a": f"i < {self.shift}", "b": f"i >= {self.rows}"}
        rows = (
            f"SELECT '{side}', * FROM ({self.select(side)} WHERE {only[side]} OR {self.changed})"
            for side in "ab"
        )
        return digest(" UNION ALL ".join(rows))


CASES = {
    "lines, 1,000 differ": Case("lines", 10_000_000, shift=500),
    "CSV, 1,000 differ": Case("csv", 10_000_000, shift=500),
    "Parquet, 1,000 differ": Case("parquet", 10_000_000, shift=500),
    "Parquet, a fifth differ": Case("parquet", 10_000_000, changed="i % 5 = 0"),
    "CSV, all differ": Case("csv", 3_000_000, changed="true"),
}


def digest(rows: str) -> list[tuple[object, ...]]:
    """Each side's number of rows, and a hash of their first fields."""
    query = f"SELECT side, count(*), sum(hash(id::VARCHAR)) FROM ({rows}) AS t(side, id) GROUP BY ALL"
    return sorted(duckdb.execute(query).fetchall())


def measure(command: list[str], status: int, output: Path) -> tuple[float, float]:
    """The seconds and peak megabytes of a command."""
    # A child's peak starts from its parent's, so a small process stands between.
    timed = ["/usr/bin/time", "--quiet", "--format=%M", *command]
    with output.open("wb") as out:
        start = time.perf_counter()
        done = subprocess.run(timed, stdout=out, stderr=subprocess.PIPE, check=False)
        seconds = time.perf_counter() - start
    if done.returncode != status:
        sys.exit(f"{command} failed: {done.stderr.decode()}")
    *said, kilobytes = done.stderr.split()
    return float(said[-1]) if DUCKDB in command else seconds, int(kilobytes) * 1024 / 1e6


def contest(case: Case, folder: Path) -> dict[str, float]:
    a, b, output = case.file(folder, "a"), case.file(folder, "b"), folder / "answer.csv"
    os.sync()
    expected = case.expected()

    def checked(command: list[str], status: int) -> float:
        seconds, _ = measure(command, status, output)
        if digest(f"FROM read_csv('{output}', header=true, all_varchar=true)") != expected:
            sys.exit(f"wrong answer from {command}")
        return seconds

    diff = [str(ROOT / "target/release/xorsketch"), "diff", str(a)]
    ours = [*diff, str(b), "--output=csv"]
    # This also brings the files into the page cache for both.
    checked(ours, 1)
    queries = [BY_HASH, EXCEPT_ALL] if case.changed == "true" else [BY_HASH]
    readers = FORMATS[case.format][2]
    rivals = (query.format(a=reader.format(a), b=reader.format(b)) for query in queries for reader in readers)
    theirs = min(
        ([sys.executable, "-c", DUCKDB, query] for query in rivals), key=lambda rival: checked(rival, 0)
    )
    commands = {"xorsketch": (ours, 1), "duckdb": (theirs, 0)}
    if case.changed == "true":
        commands |= {
            "key": ([*ours, "--key=id"], 1),
            "quiet": ([*ours, "-q"], 1),
            "equal": ([*diff, str(a)], 0),
        }

    rounds = [{name: measure(*command, output) for name, command in commands.items()} for _ in range(ROUNDS)]
    result = {"rows": case.rows, "file_mb": a.stat().st_size / 1e6}
    for name in commands:
        result[f"{name}_seconds"] = statistics.median(runs[name][0] for runs in rounds)
        result[f"{name}_mb"] = max(runs[name][1] for runs in rounds)
    return result


def main() -> None:
    duckdb.execute("SET enable_progress_bar = false")
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "target/perf"
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["cargo", "build", "--release", "--package=xorsketch-tool"], cwd=ROOT, check=True)
    results = {}
    for name, case in CASES.items():
        results[name] = contest(case, folder)
        print(name, results[name], flush=True)
    save("files", {"duckdb": duckdb.__version__, "cases": results})
    report.main()


if __name__ == "__main__":
    main()
