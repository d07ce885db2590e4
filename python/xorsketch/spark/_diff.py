"""The rows in which two DataFrames differ."""

import secrets
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from .._errors import BadInputError, MismatchError, TooSmallError, UsageError
from .._options import loose
from .._sketch import Sketch
from . import _tree
from ._fingerprint import column, row_hash
from ._ids import bad_id, only_ids
from ._types import holds

# Four hash functions make the smaller sketch at the first capacity, and each partition sends one.
FIRST_CAPACITY = 10_000
HASHES = 4

# Past this capacity a shuffle of the hashes costs less than each partition's sketch.
MAX_CAPACITY = 10_000_000

# Up to this many keys filter the rows as literals, and more by a broadcast join.
MAX_LITERALS = 2000

SIGN = "__xorsketch_sign"

# The rows of A less those of B, and the same for the sum of their hashes, modulo 2**64.
Tally = tuple[int, int]


@dataclass
class Summary:
    sketch: Sketch
    tally: Tally

    def merge(self, other: "Summary") -> "Summary":
        self.sketch.merge(other.sketch)
        self.tally = _add(self.tally, other.tally)
        return self


def diff(
    a: DataFrame, b: DataFrame, *, capacity: int = FIRST_CAPACITY, side: str = "side", ids: str | None = None
) -> DataFrame:
    """The rows that one has more often than the other, a row for each surplus copy.

    A first column named `side` holds "a" or "b". Columns match by name, and take the types of their
    union, which must hold the values of both. Text is compared exactly, whatever its collation.

    With `ids`, only that column is compared, and the result has the ids that one side lacks.

    Each DataFrame is read at least twice; `capacity` is only the first guess. The result is
    checked, and then kept on the executors.
    """
    if ids is not None:
        try:
            return diff(only_ids(a, ids, "a"), only_ids(b, ids, "b"), capacity=capacity, side=side)
        except PySparkException as error:
            raise bad_id(error) or error from None
    both = _union(a, b, side)
    plain, salt = both.drop(SIGN), secrets.randbits(62)
    row = F.struct(*map(column, plain.columns))
    keyed = both.select(
        row_hash(plain, salt).alias("key"),
        F.col(SIGN).alias("sign"),
        row.alias("row"),
        row_hash(plain, salt + 1).alias("check"),
    )

    keys, tally = _differing_keys(keyed.select("key", "sign"), capacity)
    found = None if keys is None else _checked(_surplus(_with_keys(keyed, keys)), tally)
    if found is None:
        # Copies that differ by an even number cancel in a sketch, so the hashes are counted instead.
        counted = keyed.groupBy("key").agg(F.sum("sign").alias("net")).where("net != 0")
        found = _checked(_surplus(keyed.join(counted, "key", "left_semi")), tally)
    if found is None:
        raise BadInputError("the DataFrames changed between two passes; checkpoint them, or compare copies")
    copies = found.select("net", "row", F.explode(F.sequence(F.lit(1), F.abs("net"))))
    return copies.select(F.when(F.col("net") > 0, "a").otherwise("b").alias(side), "row.*")


def _union(a: DataFrame, b: DataFrame, side: str) -> DataFrame:
    ours, theirs = ({loose(name): name for name in df.columns} for df in (a, b))
    if (len(ours), len(theirs)) != (len(a.columns), len(b.columns)):
        raise MismatchError("two columns of one DataFrame have the same name; rename one")
    if ours.keys() != theirs.keys():
        only_a, only_b = sorted(ours.keys() - theirs.keys()), sorted(theirs.keys() - ours.keys())
        raise MismatchError(f"the columns differ: only a has {only_a}, and only b {only_b}; select the same")
    if side.lower() in ours:
        raise UsageError(f"the tables have a column {side!r}; name the result's own with side=")
    b = b.select(*(column(theirs[key]).alias(name) for key, name in ours.items()))
    try:
        both = a.withColumn(SIGN, F.lit(1).cast("byte")).unionByName(
            b.withColumn(SIGN, F.lit(-1).cast("byte"))
        )
        shared = both.schema
    except AnalysisException as error:
        raise MismatchError(f"the types differ past what a union takes; cast them alike ({error})") from error
    for joined, in_a, in_b in zip(shared, a.schema, b.schema, strict=False):
        if not (holds(joined.dataType, in_a.dataType) and holds(joined.dataType, in_b.dataType)):
            kinds = [field.dataType.simpleString() for field in (in_a, in_b, joined)]
            raise MismatchError(
                f"column {joined.name!r} is {kinds[0]} in a and {kinds[1]} in b, and as {kinds[2]} "
                "different values could become one; cast both to a type that holds them all, or to string"
            )
    return both


def _differing_keys(signed: DataFrame, capacity: int) -> tuple[NDArray[np.int64] | None, Tally]:
    """The keys that occur an odd number of times, unless there are too many."""

    def empty() -> Summary:
        return Summary(Sketch(capacity, hashes=HASHES), (0, 0))

    def make(batches: Iterable[pa.RecordBatch]) -> Iterator[Summary]:
        summary = empty()
        for batch in batches:
            keys = batch["key"].to_numpy()
            summary.sketch.toggle_all(keys.view(np.uint64), threads=1)
            summary.tally = _add(summary.tally, _tally(keys, batch["sign"].to_numpy()))
        yield summary

    while True:
        _tree.check_fits_driver(signed, len(empty().sketch.to_bytes()))
        summary = _tree.reduce(signed, make, Summary.merge) or empty()
        try:
            return summary.sketch.decode().view(np.int64), summary.tally
        except TooSmallError as error:
            if (capacity := error.capacity) > MAX_CAPACITY:
                return None, summary.tally


def _with_keys(keyed: DataFrame, keys: NDArray[np.int64]) -> DataFrame:
    if len(keys) <= MAX_LITERALS:
        wanted: Column = (
            F.expr(f"key IN ({','.join(f'{key}L' for key in keys)})") if len(keys) else F.lit(False)
        )
        return keyed.where(wanted)
    return keyed.join(
        F.broadcast(keyed.sparkSession.createDataFrame(pa.table({"key": keys}))), "key", "left_semi"
    )


def _surplus(keyed: DataFrame) -> DataFrame:
    """The second hash tells a differing row from a common one that shares its first."""
    grouped = keyed.groupBy("key", "check").agg(F.sum("sign").alias("net"), F.first("row").alias("row"))
    return grouped.where("net != 0")


def _checked(found: DataFrame, tally: Tally) -> DataFrame | None:
    """`found`, computed once and for all, if it accounts for the whole tally."""
    found = found.localCheckpoint()
    count, digest = found.select(
        F.sum("net"), F.sum(F.col("key").cast("decimal(38)") * F.col("net"))
    ).collect()[0]
    return found if (count or 0, int(digest or 0) % 2**64) == tally else None


def _tally(keys: NDArray[np.int64], signs: NDArray[Any]) -> Tally:
    return int(signs.sum()), int((keys * signs).sum())


def _add(a: Tally, b: Tally) -> Tally:
    return a[0] + b[0], (a[1] + b[1]) % 2**64
