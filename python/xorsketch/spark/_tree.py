"""Merging what each partition makes, as a tree.

Results travel only as tasks' output, of which Spark keeps one attempt's. So a retried or speculative
task cannot count twice, as it could with an accumulator.
"""

import functools
import pickle
import re
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from .._errors import UsageError

T = TypeVar("T")

FAN_IN = 16

# The JVM's longest array.
MAX_VALUE_BYTES = 2**31 - 2**20


def reduce(
    df: DataFrame,
    make: Callable[[Iterable[pa.RecordBatch]], Iterable[T]],
    merge: Callable[[T, T], T],
) -> T | None:
    """Merges all that `make` yields for each partition, if anything. The driver receives one value."""

    def merged(values: Iterable[T]) -> Iterator[pa.RecordBatch]:
        values = iter(values)
        for first in values:
            packed = pickle.dumps(functools.reduce(merge, values, first))
            yield pa.record_batch({"value": pa.array([packed], pa.binary())})

    def branch(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        return merged(pickle.loads(value.as_py()) for batch in batches for value in batch["value"])

    level = df.mapInArrow(lambda batches: merged(make(batches)), "value binary")
    for width in _widths(df):
        grouped = level.withColumn("parent", F.spark_partition_id()).repartition(width, "parent")
        level = grouped.mapInArrow(branch, "value binary")
    values: list[T] = [pickle.loads(row.value) for row in level.collect()]
    return functools.reduce(merge, values) if values else None


def check_fits_driver(df: DataFrame, size: int) -> None:
    """Refuses a result of so many bytes now, where Spark would do so only after the scan."""

    def setting(name: str, unit: str) -> int:
        text = (df.sparkSession.conf.get(name, None) or "1g").lower()
        number, suffix = re.findall(r"(\d+)\s*([kmgtp]?)", text)[0]
        return int(number) << 10 * "bkmgtp".index(suffix or ("b" if text.endswith("b") else unit))

    # The driver holds a result twice while it unpacks it, and a limit of 0 is none.
    limits = {
        "raise spark.driver.maxResultSize, or ": setting("spark.driver.maxResultSize", "b") or size,
        "raise spark.driver.memory, or ": setting("spark.driver.memory", "m") // 2,
        "": MAX_VALUE_BYTES,
    }
    remedy, limit = min(limits.items(), key=lambda item: item[1])
    if size > limit:
        raise UsageError(
            f"the sketch takes {size} bytes, and the driver at most {limit}; {remedy}use a smaller capacity"
        )


def _widths(df: DataFrame) -> Iterator[int]:
    """The number of tasks on each level above the leaves.

    It follows the cluster's cores, since to ask for the partitions would run the input's shuffles.
    """
    try:
        width = df.sparkSession.sparkContext.defaultParallelism
    except (AttributeError, NotImplementedError):
        # Spark Connect does not tell.
        width = FAN_IN**3
    while (width := -(-width // FAN_IN)) > 1:
        yield width
    yield 1
