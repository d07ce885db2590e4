//! From text to values, and back.

use std::borrow::Cow;

use super::kind::{Kind, Style, Unreadable};
use super::value::Value;
use super::{identifier, number, time};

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
            Kind::Uuid => identifier::uuid(trimmed.as_bytes())
                .map(|uuid| Self::Text(identifier::uuid_text(uuid).into())),
        };
        value.ok_or(Unreadable::Malformed)
    }

    /// A spelling that a column of `kind` reads back as this value; `None` is null.
    pub(crate) fn spell(self, kind: Kind) -> Option<Cow<'a, str>> {
        Some(Cow::Owned(match self {
            Self::Null => return None,
            Self::Text(text) => return Some(text),
            Self::Bytes(bytes) => match (str::from_utf8(&bytes), <[u8; 16]>::try_from(&*bytes)) {
                (_, Ok(uuid)) if kind == Kind::Uuid => identifier::uuid_text(u128::from_be_bytes(uuid)),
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
