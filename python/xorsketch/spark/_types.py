"""Which of Spark's conversions keep different values apart."""

from pyspark.sql import types as T

from .._options import loose

# The decimal digits that each integer type may need, and those up to which a float is exact.
DIGITS: dict[type[T.DataType], int] = {T.ByteType: 3, T.ShortType: 5, T.IntegerType: 10, T.LongType: 19}
EXACT_DIGITS: dict[type[T.DataType], int] = {T.FloatType: 6, T.DoubleType: 15}

TEXT = (T.StringType, T.CharType, T.VarcharType)


def holds(wide: T.DataType, narrow: T.DataType) -> bool:
    """Whether every value of `narrow` stays itself as a `wide`."""
    match wide, narrow:
        case _, T.NullType():
            return True
        case T.ArrayType(), T.ArrayType():
            return holds(wide.elementType, narrow.elementType)
        case T.MapType(), T.MapType():
            return holds(wide.keyType, narrow.keyType) and holds(wide.valueType, narrow.valueType)
        case T.StructType(), T.StructType():
            return _holds_fields(wide, narrow)
        case T.DecimalType(), T.DecimalType():
            return (
                wide.scale >= narrow.scale and wide.precision - wide.scale >= narrow.precision - narrow.scale
            )
        case T.DecimalType(), T.IntegralType():
            return wide.precision - wide.scale >= DIGITS[type(narrow)]
        case T.IntegralType(), T.IntegralType():
            return DIGITS[type(wide)] >= DIGITS[type(narrow)]
        case T.FloatType() | T.DoubleType(), T.IntegralType():
            return EXACT_DIGITS[type(wide)] >= DIGITS[type(narrow)]
        case T.DoubleType(), T.DecimalType():
            return EXACT_DIGITS[type(wide)] >= narrow.precision
        case (T.DoubleType(), T.FloatType()) | (T.TimestampType() | T.TimestampNTZType(), T.DateType()):
            return True
        case T.DayTimeIntervalType(endField=finest), T.DayTimeIntervalType(endField=own):
            return finest >= own
        case T.YearMonthIntervalType(endField=finest), T.YearMonthIntervalType(endField=own):
            return finest >= own
        case T.StringType(), _:
            return isinstance(narrow, (*TEXT, T.NumericType, T.BooleanType, T.DateType))
    return wide == narrow


def _holds_fields(wide: T.StructType, narrow: T.StructType) -> bool:
    if wide.names == narrow.names:
        return all(holds(ours.dataType, theirs.dataType) for ours, theirs in zip(wide, narrow, strict=True))
    kinds = {loose(field.name): field.dataType for field in wide}
    is_alike = len(kinds) == len(wide) and sorted(kinds) == sorted(map(loose, narrow.names))
    return is_alike and all(holds(kinds[loose(field.name)], field.dataType) for field in narrow)


def has_text(kind: T.DataType) -> bool:
    """Whether values are compared as text, as nested ones are too."""
    return isinstance(kind, (*TEXT, T.ArrayType, T.MapType, T.StructType))
