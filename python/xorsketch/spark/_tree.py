"""Merging what each partition makes, as a tree.

Results travel only as tasks' output, of which Spark keeps one attempt's. So a retried or speculative
task cannot count twice, as it could with an accumulator.
"""

import functools
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

T = TypeVar("T")

FAN_IN = 16


def reduce(
    df: DataFrame,
    make: Callable[[Iterable[pa.RecordBatch]], Iterable[T]],
    merge: Callable[[T, T], T],
    empty: T,
) -> T:
    """Merges `empty` with all that `make` yields for each partition. The driver receives one value."""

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
    return functools.reduce(merge, (pickle.loads(row.value) for row in level.collect()), empty)


def _widths(df: DataFrame) -> Iterator[int]:
    """The number of tasks on each level above the leaves."""
    try:
        width = df.rdd.getNumPartitions()
    except (AttributeError, NotImplementedError):
        # Spark Connect does not tell.
        width = FAN_IN**3
    while (width := -(-width // FAN_IN)) > 1:
        yield width
    yield 1
