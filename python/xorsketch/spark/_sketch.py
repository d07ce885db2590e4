"""A DataFrame's sketch, as the command would build it from the same rows."""

import itertools
import math
import operator
from collections.abc import Iterable, Iterator
from typing import Unpack

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame
from pyspark.sql.types import NumericType

from .._errors import BadInputError
from .._options import Reading, listed, loose
from .._sketch import DEFAULT_CAPACITY, Sketch
from .._tables import build
from . import _tree
from ._fingerprint import column, row_hash
from ._ids import MARK, bad_id, id_column
from ._types import has_text

# An executor holds this much of a partition at a time.
CHUNK_BYTES = 64 << 20


def sketch(
    df: DataFrame,
    capacity: int = DEFAULT_CAPACITY,
    seed: int = 0,
    *,
    hashes: int = 3,
    compact: bool = False,
    **reading: Unpack[Reading],
) -> Sketch:
    """Sketches the rows of `df`, or with `ids` that column's ids, to compare with a file or another sketch.

    With `duplicates`, equal rows must meet in one task: that takes a shuffle, and memory for a partition.
    """
    reading.setdefault("threads", 1)
    if ids := reading.get("ids"):
        df = df.select(column(id_column(df, ids, reading.get("rename", {}))))
    # Spark passes a partition to Python by its columns' names, and takes a dot in one for a path.
    names, df = df.columns, df.toDF(*(f"c{at}" for at in range(len(df.columns))))

    def of_table(table: pa.Table) -> Sketch:
        return build(table.rename_columns(names), capacity, seed, hashes=hashes, compact=compact, **reading)

    def of_stream(batches: Iterable[pa.RecordBatch]) -> Iterator[Sketch]:
        renamed = (batch.rename_columns(names) for batch in batches)
        for first in renamed:
            stream = pa.RecordBatchReader.from_batches(first.schema, itertools.chain([first], renamed))
            try:
                yield build(stream, capacity, seed, hashes=hashes, compact=compact, **reading)
            except BadInputError as error:
                marked = MARK + str(error).replace("the data", "a partition", 1) + MARK
                raise BadInputError(marked) from None

    empty = of_table(df.limit(0).toArrow())
    # Text and bytes are taken for UUIDs, whose keys are twice as wide.
    may_be_wider = ids and not isinstance(df.schema[0].dataType, NumericType)
    _tree.check_fits_driver(df, len(empty.to_bytes()) * (2 if may_be_wider else 1))
    limit: float = CHUNK_BYTES
    if reading.get("duplicates"):
        is_tidied = reading.get("trim") or reading.get("normalize")
        compared = (
            field.name
            for field, name in zip(df.schema, names, strict=True)
            if _is_exact(name, reading) and not (is_tidied and has_text(field.dataType))
        )
        df, limit = df.repartition(row_hash(df.select(*compared), 0)), math.inf

    def make(batches: Iterable[pa.RecordBatch]) -> Iterator[Sketch]:
        return (of_table(pa.Table.from_batches(chunk)) for chunk in _chunks(batches, limit))

    try:
        merged = _tree.reduce(df, of_stream if ids else make, operator.ixor)
    except PySparkException as error:
        raise bad_id(error) or error from None
    return empty if merged is None else merged


def _is_exact(name: str, reading: Reading) -> bool:
    """Whether rows that compare equal are sure to be equal in this column."""
    name = loose({loose(old): new for old, new in reading.get("rename", {}).items()}.get(loose(name), name))
    chosen = map(loose, listed(reading.get("columns", ())) or [name])
    inexact = map(loose, [*listed(reading.get("ignore_columns", ())), *reading.get("types", ())])
    return name in chosen and name not in inexact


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
