"""Times the Python package: `toggle_all` beside Rust, and `spark.diff` beside `exceptAll`.

    python3 perf/bindings.py [FOLDER]

The tables take 1.5 GB in FOLDER (target/perf by default), and are kept for later runs.
"""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import xorsketch
import xorsketch.spark
from pyspark.sql import DataFrame, SparkSession

import report
from results import ROOT, bench_command, save

KEYS = 100_000_000
ROWS = 20_000_000
DIFFERENCES = 1000

COLUMNS = [
    "id",
    "CAST(pmod(xxhash64(id), 100000) AS INT) AS account",
    "pmod(xxhash64(id, 1), 10000000) / 100 AS amount",
    "timestamp_seconds(1600000000 + pmod(xxhash64(id, 2), 100000000)) AS created",
    "concat('note ', hex(xxhash64(id, 3))) AS note",
]


def toggle_rates() -> dict[str, float]:
    """Keys a second on all cores. Python and `perf/rate.rs` take turns."""
    keys = np.arange(KEYS, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    rates = []
    with subprocess.Popen(
        bench_command("rate"), cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1
    ) as rust:
        assert rust.stdin and rust.stdout
        for _ in range(15):
            print(file=rust.stdin)
            seconds, checksum = rust.stdout.readline().split()
            sketch, start = xorsketch.Sketch(), time.perf_counter()
            sketch.toggle_all(keys)
            rates.append((KEYS / (time.perf_counter() - start), KEYS / float(seconds)))
            assert int.from_bytes(sketch.to_bytes()[32:40], "little") == int(checksum)
    return {
        tool: statistics.median(runs)
        for tool, runs in zip(("python", "rust"), zip(*rates, strict=True), strict=True)
    }


def table(spark: SparkSession, path: Path, first: int) -> DataFrame:
    if not (path / "_SUCCESS").exists():
        spark.range(first, first + ROWS, 1, 4).selectExpr(*COLUMNS).write.parquet(str(path), mode="overwrite")
    return spark.read.parquet(str(path))


def shuffled(spark: SparkSession) -> int:
    """The bytes that all stages so far have written to shuffles."""
    time.sleep(2)
    context = spark.sparkContext
    with urlopen(f"{context.uiWebUrl}/api/v1/applications/{context.applicationId}/stages") as stages:
        return sum(stage["shuffleWriteBytes"] for stage in json.load(stages))


def measure(spark: SparkSession, work: Callable[[], object]) -> dict[str, float]:
    before, start = shuffled(spark), time.perf_counter()
    work()
    return {"seconds": time.perf_counter() - start, "shuffled_bytes": shuffled(spark) - before}


def session() -> SparkSession:
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    settings = {
        "spark.driver.memory": "8g",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.showConsoleProgress": "false",
    }
    return SparkSession.builder.master("local[*]").config(map=dict(settings)).getOrCreate()


def spark_costs(folder: Path) -> dict[str, dict[str, float]]:
    with session() as spark:
        a, b = table(spark, folder / "spark-a", 0), table(spark, folder / "spark-b", DIFFERENCES // 2)
        expected = [*range(DIFFERENCES // 2), *range(ROWS, ROWS + DIFFERENCES // 2)]

        def except_all(a: DataFrame, b: DataFrame) -> DataFrame:
            return a.exceptAll(b).unionAll(b.exceptAll(a))

        def check(found: DataFrame) -> None:
            assert sorted(row.id for row in found.collect()) == expected

        for warm_up in (xorsketch.spark.diff, except_all):
            warm_up(a.limit(100_000), b.limit(100_000)).collect()
        return {
            "diff": measure(spark, lambda: check(xorsketch.spark.diff(a, b))),
            "except_all": measure(spark, lambda: check(except_all(a, b))),
            "sketch": measure(spark, lambda: xorsketch.spark.sketch(a)),
        }


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "target/perf"
    results = {"keys_per_second": toggle_rates(), "spark": spark_costs(folder)}
    print(results)
    save("bindings", results)
    report.main()
