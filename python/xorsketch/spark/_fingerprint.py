"""A 64-bit hash of each row, made inside the JVM so that no row crosses to Python."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import ArrayType, DataType, MapType, StructType, UserDefinedType, VariantType

from ._types import TEXT


def column(name: str) -> Column:
    return F.col("`{}`".format(name.replace("`", "``")))


def row_hash(df: DataFrame, salt: int) -> Column:
    return _hash([(column(field.name), field.dataType) for field in df.schema], salt)


def _hash(values: list[tuple[Column, DataType]], salt: int) -> Column:
    # Spark's hash skips nulls, so that (1, null) and (null, 1) would meet.
    parts = [part for value, kind in values for part in (value.isNull(), _flat(value, kind, salt))]
    return F.xxhash64(F.lit(salt), *parts)


def _flat(value: Column, kind: DataType, salt: int) -> Column:
    """Spark's hash also runs nested values together, goes by a string's collation, and refuses maps."""
    if isinstance(kind, TEXT):
        return value.cast("binary")
    if isinstance(kind, UserDefinedType):
        return _flat(F.unwrap_udt(value), kind.sqlType(), salt)
    if isinstance(kind, StructType):
        return _hash([(value.getField(field.name), field.dataType) for field in kind], salt)
    if isinstance(kind, ArrayType):
        return F.xxhash64(F.transform(value, lambda item: _hash([(item, kind.elementType)], salt)))
    if isinstance(kind, MapType):
        entries = F.transform_values(
            value, lambda k, v: _hash([(k, kind.keyType), (v, kind.valueType)], salt)
        )
        return F.xxhash64(F.array_sort(F.map_values(entries)))
    return F.to_json(value) if isinstance(kind, VariantType) else value
