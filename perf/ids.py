"""Times `--ids` beside DuckDB and beside Spark's bare scan, and checks the answers.

    python3 perf/ids.py [FOLDER]

The files take 5 GB in FOLDER (target/perf by default), and are kept for later runs.
"""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import duckdb
import pyarrow as pa
import xorsketch.spark
from pyspark.sql import DataFrame

import report
from bindings import session
from files import TABLE, measure
from results import ROOT, save

IDS = 100_000_000
SPARK_ROWS = 20_000_000
SHIFT = 500
ROUNDS = 5
COMMAND = str(ROOT / "target/release/xorsketch")

RANDOM = "(hash(i)::HUGEINT - (1::HUGEINT << 63))::BIGINT AS id"
UUID = "md5(i::VARCHAR)::UUID"

# The columns, the rows, and DuckDB's options for writing.
FILES = {
    "sorted.parquet": ("i AS id", IDS, "COMPRESSION snappy"),
    "zstd.parquet": ("i AS id", IDS, "COMPRESSION zstd"),
    "random.parquet": (RANDOM, IDS, "COMPRESSION snappy"),
    "delta.parquet": ("i AS id", IDS, "PARQUET_VERSION v2"),
    "uuid.parquet": (f"{UUID} AS id", IDS // 4, "COMPRESSION snappy"),
    "table.csv": (TABLE.replace("CHANGED", "false"), IDS // 5, "FORMAT csv"),
    "billion.parquet": ("i AS id", 10 * IDS, "PARQUET_VERSION v2"),
    "few-uuids.parquet": (f"{UUID} AS id", IDS // 20, "COMPRESSION snappy"),
    "few-texts.parquet": (f"{UUID}::VARCHAR AS id", IDS // 20, "COMPRESSION snappy"),
}

# Each gives the ids that only one file has.
QUERIES = [
    "(FROM '{a}' ANTI JOIN '{b}' USING (id)) UNION ALL (FROM '{b}' ANTI JOIN '{a}' USING (id))",
    "SELECT id FROM (FROM '{a}' UNION ALL FROM '{b}') GROUP BY id HAVING count(*) = 1",
]


def written(folder: Path, name: str, first: int = 0) -> Path:
    columns, rows, options = FILES[name]
    path = folder / f"ids-{first}-{name}"
    if not path.exists():
        unfinished = path.with_name(f"partial-{path.name}")
        select = f"SELECT {columns} FROM range({first}, {first + rows}) AS t(i)"
        duckdb.execute(f"COPY ({select}) TO '{unfinished}' ({options})")
        unfinished.rename(path)
        os.sync()
    return path


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turns(contenders: dict[str, Callable[[], object]], rounds: int = ROUNDS) -> dict[str, float]:
    """The median seconds of each."""
    times = [{name: timed(work) for name, work in contenders.items()} for _ in range(rounds)]
    return {name: statistics.median(turn[name] for turn in times) for name in contenders}


def run(*arguments: object, status: int = 0) -> str:
    done = subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def query(text: str) -> list[tuple[object, ...]]:
    return duckdb.execute(text).fetchall()


def build(folder: Path, name: str) -> dict[str, float]:
    path, sketch = written(folder, name), folder / "ids.sketch"
    arguments = ["build", str(path), "--ids=id", "-o", str(sketch)]
    _, megabytes = measure([COMMAND, "-q", *arguments], 0, folder / "answer.csv")
    assert f"{FILES[name][1]} records" in run(*arguments)
    run("diff", sketch, path)
    baseline = partial(query, f"SELECT bit_xor(hash(id)) FROM '{path}'")
    rounds = 1 if FILES[name][1] > IDS else 3 if name.endswith(".csv") else ROUNDS
    before = os.times()
    seconds = timed(partial(run, *arguments))
    cores = (sum(os.times()[2:4]) - sum(before[2:4])) / seconds
    times = in_turns({"ours": partial(run, *arguments), "duckdb": baseline}, rounds)
    return {**times, "mb": megabytes, "cores": cores}


def diff(folder: Path, name: str) -> dict[str, float]:
    a, b = (written(folder, name, first) for first in (0, SHIFT))
    arguments, answer = ["diff", str(a), str(b), "--ids=id"], folder / "answer.csv"
    _, megabytes = measure([COMMAND, *arguments], 1, answer)
    found = sorted((int(line[2:]),) for line in answer.read_text().splitlines())
    assert len(found) == 2 * SHIFT

    def rival(text: str) -> None:
        assert sorted(query(text.format(a=a, b=b))) == found

    rivals = in_turns({text: partial(rival, text) for text in QUERIES}, 1)
    times = in_turns({"ours": partial(run, *arguments, status=1)}, 3)
    return {**times, "duckdb": min(rivals.values()), "mb": megabytes}


def uuid_rows(folder: Path) -> dict[str, float]:
    def rows(name: str) -> Callable[[], object]:
        return partial(run, "diff", written(folder, name), written(folder, name, SHIFT), status=1)

    return in_turns({"uuids": rows("few-uuids.parquet"), "texts": rows("few-texts.parquet")})


def count_in_arrow(df: DataFrame) -> None:
    def count(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        yield pa.record_batch({"rows": [sum(batch.num_rows for batch in batches)]})

    assert sum(row.rows for row in df.mapInArrow(count, "rows long").collect()) > 0


def in_spark(folder: Path) -> dict[str, float]:
    with session() as spark:
        ids = spark.read.parquet(str(written(folder, "sorted.parquet")))
        ids = ids.where(f"id % {IDS // SPARK_ROWS} = 0")
        rows = spark.range(0, SPARK_ROWS // 4, 1, 2).selectExpr("id", "id / 8 AS x", "hex(id) AS note")
        contenders: dict[str, Callable[[], object]] = {
            "ids": partial(xorsketch.spark.sketch, ids, ids="id"),
            "count_ids": partial(count_in_arrow, ids),
            "rows": partial(xorsketch.spark.sketch, rows),
            "count_rows": partial(count_in_arrow, rows),
        }
        expected = xorsketch.build(pa.table({"id": range(0, IDS, IDS // SPARK_ROWS)}), ids="id")
        assert contenders["ids"]() == expected
        return in_turns(contenders, 3)


def main() -> None:
    duckdb.execute("SET enable_progress_bar = false")
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "target/perf"
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["cargo", "build", "--release", "--package=xorsketch-tool"], cwd=ROOT, check=True)
    results = {
        "duckdb": duckdb.__version__,
        "builds": {name: build(folder, name) for name in FILES if not name.startswith("few")},
        "diffs": {name: diff(folder, name) for name in ("sorted.parquet", "random.parquet")},
        "uuid_rows": uuid_rows(folder),
        "spark": in_spark(folder),
    }
    print(results)
    save("ids", results)
    report.main()


if __name__ == "__main__":
    main()
