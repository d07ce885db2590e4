//! A field's value, apart from any spelling, width or unit.

use std::borrow::Cow;

use super::kind::Kind;
use super::time;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value<'a> {
    Null,
    Text(Cow<'a, str>),
    Bytes(Cow<'a, [u8]>),
    Integer(i128),
    Float(f64),
    /// A number that is neither of the above, in its one canonical spelling.
    Decimal(String),
    /// Days from 1970.
    Date(i64),
    /// Nanoseconds from 1970, in UTC.
    Timestamp(i128),
    /// Nanoseconds from midnight, or a duration.
    Time(i128),
    Boolean(bool),
}

/// The number of tags that [`Value::encode`] uses.
pub(crate) const TAGS: usize = 8;

impl<'a> Value<'a> {
    /// Shows `then` the tag and payload that `docs/label.md` gives this value.
    #[inline(always)]
    pub(crate) fn encode<T>(&self, then: impl FnOnce(usize, &[u8]) -> T) -> T {
        /// 2⁶³ and 2¹²⁷.
        const NARROW: f64 = -(i64::MIN as f64);
        const WIDE: f64 = -(i128::MIN as f64);
        let (tag, integer) = match *self {
            Self::Null => return then(0, &[]),
            Self::Text(ref text) => return then(1, text.as_bytes()),
            Self::Bytes(ref bytes) => return then(1, bytes),
            Self::Integer(integer) => (2, integer),
            Self::Float(float) if float.abs() < NARROW && float as i64 as f64 == float => {
                (2, (float as i64).into())
            }
            Self::Float(float) if float.abs() >= NARROW && (-WIDE..WIDE).contains(&float) => {
                (2, float as i128)
            }
            Self::Float(float) if float.is_nan() => return then(3, &0x7ff8_0000_0000_0000_u64.to_le_bytes()),
            Self::Float(float) => return then(3, &float.to_le_bytes()),
            Self::Decimal(ref digits) => return then(4, digits.as_bytes()),
            Self::Date(days) => (5, i128::from(days) * time::DAY),
            Self::Timestamp(nanos) => (5, nanos),
            Self::Time(nanos) => (6, nanos),
            Self::Boolean(truth) => (7, truth.into()),
        };
        match i64::try_from(integer) {
            Ok(narrow) => then(tag, &narrow.to_le_bytes()),
            Err(_) => then(tag, &integer.to_le_bytes()),
        }
    }

    /// The [family](Kind::family) of kinds that take this value as it is.
    #[inline(always)]
    pub(crate) fn family(&self) -> Kind {
        match self {
            Self::Null => Kind::Null,
            Self::Text(_) | Self::Bytes(_) => Kind::Text,
            Self::Integer(_) | Self::Float(_) | Self::Decimal(_) => Kind::Number,
            Self::Date(_) | Self::Timestamp(_) => Kind::Timestamp,
            Self::Time(_) => Kind::Time,
            Self::Boolean(_) => Kind::Boolean,
        }
    }
}
