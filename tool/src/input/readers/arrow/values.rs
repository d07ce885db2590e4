//! From each Arrow type to [`Value`]s.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType, downcast_run_array};
use arrow_schema::{DataType, IntervalUnit, TimeUnit};

use super::nested::{self, Getter, Leaves};
use crate::compat::Rules;
use crate::input::values::{Interval, Value, number, time};

/// Work on one column, compiled anew for each of its types.
pub(super) trait Visitor<'a> {
    type Output;

    /// `value` is for the rows that the array's own null mask leaves.
    fn visit(self, value: impl Fn(usize) -> Value<'a> + 'a) -> Self::Output;
}

/// The value of any row.
pub(super) fn getter(array: &dyn Array, rules: Rules) -> Getter<'_> {
    struct Boxing<'a>(&'a dyn Array);

    impl<'a> Visitor<'a> for Boxing<'a> {
        type Output = Getter<'a>;

        fn visit(self, value: impl Fn(usize) -> Value<'a> + 'a) -> Getter<'a> {
            let nulls = self.0.nulls();
            Box::new(
                move |row| {
                    if nulls.is_some_and(|nulls| nulls.is_null(row)) { Value::Null } else { value(row) }
                },
            )
        }
    }

    visit(array, rules, Boxing(array))
}

pub(super) fn visit<'a, V: Visitor<'a>>(array: &'a dyn Array, rules: Rules, visitor: V) -> V::Output {
    macro_rules! primitive {
        ($type:ty, $convert:expr) => {
            primitive::<$type, V>(array, visitor, $convert)
        };
    }
    macro_rules! slices {
        ($array:expr, $variant:ident) => {{
            let array = $array;
            visitor.visit(move |row| Value::$variant(array.value(row).into()))
        }};
    }
    macro_rules! timed {
        ($variant:ident, $unit:expr, $($name:ident => $type:ty),*) => {{
            let nanos = nanos($unit);
            match $unit {
                $(TimeUnit::$name => primitive!($type, move |count| Value::$variant(i128::from(count) * nanos)),)*
            }
        }};
    }
    match *array.data_type() {
        DataType::Null => visitor.visit(|_| Value::Null),
        DataType::Boolean => {
            let bits = array.as_boolean().values();
            visitor.visit(move |row| Value::Boolean(bits.value(row)))
        }
        DataType::Int8 => primitive!(Int8Type, integer),
        DataType::Int16 => primitive!(Int16Type, integer),
        DataType::Int32 => primitive!(Int32Type, integer),
        DataType::Int64 => primitive!(Int64Type, integer),
        DataType::UInt8 => primitive!(UInt8Type, integer),
        DataType::UInt16 => primitive!(UInt16Type, integer),
        DataType::UInt32 => primitive!(UInt32Type, integer),
        DataType::UInt64 => primitive!(UInt64Type, integer),
        DataType::Float16 => primitive!(Float16Type, float),
        DataType::Float32 => primitive!(Float32Type, float),
        DataType::Float64 => primitive!(Float64Type, float),
        DataType::Decimal32(_, scale) => {
            primitive!(Decimal32Type, move |digits| number::scaled(digits.into(), scale))
        }
        DataType::Decimal64(_, scale) => {
            primitive!(Decimal64Type, move |digits| number::scaled(digits.into(), scale))
        }
        DataType::Decimal128(_, scale) => {
            primitive!(Decimal128Type, move |digits| number::scaled(digits, scale))
        }
        DataType::Decimal256(_, scale) => {
            primitive!(Decimal256Type, move |digits| number::decimal(&digits.to_string(), -i64::from(scale)))
        }
        DataType::Date32 => primitive!(Date32Type, |days| Value::Date(days.into())),
        DataType::Date64 => primitive!(Date64Type, |millis| match millis % 86_400_000 {
            0 => Value::Date(millis / 86_400_000),
            _ => Value::Timestamp(i128::from(millis) * nanos(TimeUnit::Millisecond)),
        }),
        DataType::Timestamp(unit, _) => timed!(Timestamp, unit,
            Second => TimestampSecondType, Millisecond => TimestampMillisecondType,
            Microsecond => TimestampMicrosecondType, Nanosecond => TimestampNanosecondType),
        DataType::Time32(unit) | DataType::Time64(unit) => timed!(Time, unit,
            Second => Time32SecondType, Millisecond => Time32MillisecondType,
            Microsecond => Time64MicrosecondType, Nanosecond => Time64NanosecondType),
        DataType::Duration(unit) => timed!(Time, unit,
            Second => DurationSecondType, Millisecond => DurationMillisecondType,
            Microsecond => DurationMicrosecondType, Nanosecond => DurationNanosecondType),
        DataType::Interval(IntervalUnit::YearMonth) => {
            primitive!(IntervalYearMonthType, |months| interval(months, 0, 0))
        }
        DataType::Interval(IntervalUnit::DayTime) => {
            primitive!(IntervalDayTimeType, |span| interval(
                0,
                span.days,
                i64::from(span.milliseconds) * 1_000_000
            ))
        }
        DataType::Interval(IntervalUnit::MonthDayNano) => {
            primitive!(IntervalMonthDayNanoType, |span| interval(span.months, span.days, span.nanoseconds))
        }
        DataType::Utf8 => slices!(array.as_string::<i32>(), Text),
        DataType::LargeUtf8 => slices!(array.as_string::<i64>(), Text),
        DataType::Utf8View => slices!(array.as_string_view(), Text),
        DataType::Binary => slices!(array.as_binary::<i32>(), Bytes),
        DataType::LargeBinary => slices!(array.as_binary::<i64>(), Bytes),
        DataType::BinaryView => slices!(array.as_binary_view(), Bytes),
        DataType::FixedSizeBinary(_) => slices!(array.as_fixed_size_binary(), Bytes),
        _ => visitor.visit(indirect(array, rules)),
    }
}

/// The types that are made of others.
fn indirect(array: &dyn Array, rules: Rules) -> Getter<'_> {
    if let Some(dictionary) = array.as_any_dictionary_opt() {
        let keys = getter(dictionary.keys(), rules);
        let values = getter(dictionary.values(), rules);
        return Box::new(move |row| match keys(row) {
            Value::Integer(key) => values(key as usize),
            _ => Value::Null,
        });
    }
    if let (Some(union), DataType::Union(fields, _)) = (array.as_union_opt(), array.data_type()) {
        let children: Vec<_> = fields.iter().map(|(id, _)| (id, getter(union.child(id), rules))).collect();
        return Box::new(move |row| {
            let child = children.iter().find(|(id, _)| *id == union.type_id(row));
            child.map_or(Value::Null, |(_, values)| values(union.value_offset(row)))
        });
    }
    downcast_run_array! {
        array => {
            let values = getter(array.values(), rules);
            Box::new(move |row| values(array.get_physical_index(row)))
        },
        _ => {
            let write = nested::writer(array, Leaves { getter, rules });
            Box::new(move |row| Value::Text(nested::text(&write, row).into()))
        }
    }
}

fn primitive<'a, T: ArrowPrimitiveType, V: Visitor<'a>>(
    array: &'a dyn Array,
    visitor: V,
    convert: impl Fn(T::Native) -> Value<'a> + 'a,
) -> V::Output {
    let values: &[T::Native] = array.as_primitive::<T>().values();
    visitor.visit(move |row| convert(values[row]))
}

fn integer<'a>(value: impl Into<i128>) -> Value<'a> {
    Value::Integer(value.into())
}

fn float<'a>(value: impl Into<f64>) -> Value<'a> {
    Value::Float(value.into())
}

fn interval<'a>(months: i32, days: i32, nanos: i64) -> Value<'a> {
    Value::Text(Interval { months: months.into(), days: days.into(), nanos: nanos.into() }.to_string().into())
}

fn nanos(unit: TimeUnit) -> i128 {
    match unit {
        TimeUnit::Second => time::SECOND,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    }
}
