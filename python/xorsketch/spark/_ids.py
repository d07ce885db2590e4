"""A DataFrame's column of ids."""

import re
from collections.abc import Mapping

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from .._errors import BadInputError, UsageError
from .._options import loose
from ._fingerprint import column
from ._types import TEXT

# An error that a task raises has this around its message.
MARK = "<xorsketch>"

UUID = "^([0-9a-f]{8})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{12})$"


def id_column(df: DataFrame, ids: str, rename: Mapping[str, str]) -> str:
    """The name in `df` of the column that `ids` names after the renames."""
    new_names = {loose(old): new for old, new in rename.items()}
    names = [name for name in df.columns if loose(new_names.get(loose(name), name)) == loose(ids)]
    if ids not in names and len(names) != 1:
        raise UsageError(f"ids names {ids!r}, which is not one column; use one of: {', '.join(df.columns)}")
    return ids if ids in names else names[0]


def only_ids(df: DataFrame, ids: str, side: str) -> DataFrame:
    """The ids, in one spelling each. To read a value that is none fails the job."""
    name = id_column(df, ids, {})
    value, kind = column(name), df.schema[name].dataType
    if isinstance(kind, TEXT):
        text = F.lower(F.trim(value))
        integer = F.when(text.rlike(r"^[+-]?\d{1,20}(\.0*)?$"), text.cast("decimal(20)").cast("string"))
        uuid = F.when(text.rlike(UUID), F.regexp_replace(text, UUID, "$1-$2-$3-$4-$5"))
        spelt = F.coalesce(integer, uuid, F.when(text.rlike("^[0-9a-f]{64}$"), text))
    elif isinstance(kind, T.FloatType | T.DoubleType):
        exact = 2**24 if isinstance(kind, T.FloatType) else 2**53
        spelt = F.when(F.abs(value) < exact, F.when(value % 1 == 0, value.cast("long")))
    elif isinstance(kind, T.NumericType):
        spelt = F.when(value % 1 == 0, value)
    elif isinstance(kind, T.BinaryType):
        spelt = F.when(F.length(value).isin(16, 32), value)
    else:
        raise UsageError(f"column {name!r} of {side} is {kind.simpleString()}, and holds no ids; drop ids=")
    shown = F.coalesce(value.cast("string"), F.lit("null"))
    remedy = f" in {name!r}, which is no id; correct it, or leave out such rows{MARK}"
    message = F.concat(F.lit(f"{MARK}{side} has "), shown, F.lit(remedy))
    return df.select(F.coalesce(spelt, F.raise_error(message)).alias(name))


def bad_id(error: Exception) -> BadInputError | None:
    """The error that a task has marked within this one, if any."""
    found = re.search(f"{MARK}(.*?){MARK}", str(error))
    return BadInputError(found[1]) if found else None
