//! A field's value, apart from any spelling, width or unit.

use std::borrow::Cow;

use super::{Kind, Style, number, time};
use crate::input::keys;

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

/// Why text is no value of a kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unreadable {
    Malformed,
    /// It takes a [`Style`] to tell.
    Ambiguous,
}

/// The number of tags that [`Value::encode`] uses.
pub(super) const TAGS: usize = 8;

impl<'a> Value<'a> {
    #[inline]
    pub(crate) fn read(text: &'a str, kind: Kind, style: Style) -> Result<Self, Unreadable> {
        let trimmed = text.trim_ascii();
        let value = match kind {
            Kind::Text | Kind::Null => Some(Self::Text(text.into())),
            // Through upper case, so that "ß" meets "SS" and the two sigmas meet.
            Kind::IgnoreCase => Some(Self::Text(text.to_uppercase().to_lowercase().into())),
            Kind::Bytes => Some(Self::Bytes(unhex(text).map_or(text.as_bytes().into(), Cow::Owned))),
            _ if trimmed.is_empty() => Some(Self::Null),
            Kind::Number | Kind::Float32 | Kind::Float64 => return number::read(trimmed, kind, style),
            Kind::Date | Kind::Timestamp => return time::read_timestamp(trimmed, style).map(Self::Timestamp),
            Kind::Time => time::read_time(trimmed).map(Self::Time),
            Kind::Boolean => boolean(trimmed).map(Self::Boolean),
            Kind::Uuid => keys::uuid(trimmed.as_bytes()).map(|uuid| Self::Text(keys::uuid_text(uuid).into())),
        };
        value.ok_or(Unreadable::Malformed)
    }

    /// Shows `then` the tag and payload that `docs/format.md` gives this value.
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

    /// A spelling that a column of `kind` reads back as this value; `None` is null.
    pub(crate) fn spell(self, kind: Kind) -> Option<Cow<'a, str>> {
        Some(Cow::Owned(match self {
            Self::Null => return None,
            Self::Text(text) => return Some(text),
            Self::Bytes(bytes) => match (str::from_utf8(&bytes), <[u8; 16]>::try_from(&*bytes)) {
                (_, Ok(uuid)) if kind == Kind::Uuid => keys::uuid_text(u128::from_be_bytes(uuid)),
                (Ok(text), _)
                    if kind != Kind::Bytes
                        || !text.starts_with("\\x") && !text.contains(char::is_control) =>
                {
                    text.to_owned()
                }
                _ => bytes.iter().fold("\\x".to_owned(), |text, byte| text + &format!("{byte:02x}")),
            },
            Self::Integer(integer) => integer.to_string(),
            Self::Float(float) => number::spell(float, kind),
            Self::Decimal(digits) => digits,
            Self::Date(days) => time::spell_date(days),
            Self::Timestamp(nanos) => time::spell_timestamp(nanos),
            Self::Time(nanos) => time::spell_time(nanos),
            Self::Boolean(truth) => truth.to_string(),
        }))
    }

    /// The [family](Kind::family) of kinds that take this value as it is.
    #[inline(always)]
    pub(super) fn family(&self) -> Kind {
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

fn boolean(text: &str) -> Option<bool> {
    let among = |words: [&str; 6]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    if among(["true", "t", "1", "yes", "y", "on"]) {
        return Some(true);
    }
    among(["false", "f", "0", "no", "n", "off"]).then_some(false)
}

/// PostgreSQL's spelling of bytes: `\x` and two digits for each.
fn unhex(text: &str) -> Option<Vec<u8>> {
    let (pairs, []) = text.strip_prefix("\\x")?.as_bytes().as_chunks() else { return None };
    let digit = |byte: u8| char::from(byte).to_digit(16);
    pairs.iter().map(|&[high, low]| Some((digit(high)? << 4 | digit(low)?) as u8)).collect()
}
