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
    if isinstance(kind, VariantType):
        return F.xxhash64(F.to_json(value), _types_behind_strings(value))
    return value


def _types_behind_strings(variant: Column) -> Column:
    """A hash of the types of what JSON spells as strings, such as dates and bytes, level by level."""

    def children(node: Column) -> Column:
        members = F.map_values(node.try_cast("map<string, variant>"))
        return F.coalesce(node.try_cast("array<variant>"), members, F.array().cast("array<variant>"))

    def type_name(node: Column) -> Column:
        return F.when(F.to_json(node).startswith('"'), F.schema_of_variant(node)).otherwise("")

    def descend(state: Column, _: Column) -> Column:
        nodes = F.flatten(F.transform(state["nodes"], children))
        digest = F.xxhash64(state["digest"], F.transform(state["nodes"], type_name))
        return F.struct(nodes.alias("nodes"), digest.alias("digest"))

    # No value is nested more deeply than its JSON has opening brackets.
    levels = F.sequence(F.lit(0), F.regexp_count(F.to_json(variant), F.lit(r"[\[{]")))
    top = F.struct(F.array(variant).alias("nodes"), F.lit(0).cast("long").alias("digest"))
    return F.aggregate(levels, top, descend)["digest"]
