"""A DataFrame's sketch, as the command would build it from the same rows."""

import math
import operator
from collections.abc import Iterable, Iterator
from typing import Unpack

import pyarrow as pa
from pyspark.sql import DataFrame

from .._sketch import DEFAULT_CAPACITY, Sketch
from .._tables import Reading, build
from . import _tree
from ._fingerprint import row_hash

# An executor holds this much of a partition at a time.
CHUNK_BYTES = 64 << 20


def sketch(
    df: DataFrame,
    capacity: int = DEFAULT_CAPACITY,
    seed: int = 0,
    *,
    hashes: int = 3,
    **reading: Unpack[Reading],
) -> Sketch:
    """Sketches the rows of `df`, to compare with a file through the command or `xorsketch.diff`.

    With `duplicates`, equal rows must meet in one task: that takes a shuffle, and memory for a partition.
    """
    reading.setdefault("threads", 1)
    no_rows = df.limit(0).toArrow()
    empty = build(no_rows, capacity, seed, hashes=hashes, **reading)
    limit: float = CHUNK_BYTES
    if reading.get("duplicates"):
        df, limit = df.repartition(row_hash(_compared(df, reading), 0)), math.inf

    def make(batches: Iterable[pa.RecordBatch]) -> Iterator[Sketch]:
        for chunk in _chunks(batches, limit):
            yield build(pa.Table.from_batches(chunk), capacity, seed, hashes=hashes, **reading)

    return _tree.reduce(df, make, operator.ixor, empty)


def _compared(df: DataFrame, reading: Reading) -> DataFrame:
    """Columns in which rows that compare equal are sure to be equal."""

    def loose(names: Iterable[str]) -> set[str]:
        return {name.strip().lower() for name in ([names] if isinstance(names, str) else names)}

    kept = loose(reading.get("columns") or df.columns)
    kept -= loose(reading.get("ignore_columns", ())) | loose(reading.get("types", ()))
    return df.drop(*(name for name in df.columns if name.strip().lower() not in kept))


def _chunks(batches: Iterable[pa.RecordBatch], limit: float) -> Iterator[list[pa.RecordBatch]]:
    chunk, size = [], 0
    for batch in batches:
        chunk.append(batch)
        size += batch.nbytes
        if size >= limit:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk
