//! From text to values.

use std::borrow::Cow;

use super::detail::{self, Detail};
use super::interval::Interval;
use super::kind::{Kind, Style, Unreadable};
use super::value::Value;
use super::{id, identifier, json, number, time};
use crate::compat::Rules;

/// How the text of one column is read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grammar {
    pub(crate) kind: Kind,
    pub(crate) style: Style,
    pub(crate) detail: Detail,
    pub(crate) rules: Rules,
    /// Whether to try the spellings that stored sketches have as text.
    pub(crate) has_rare_spellings: bool,
}

impl Grammar {
    pub(crate) fn new(kind: Kind, style: Style) -> Self {
        Self { kind, style, detail: Detail::None, rules: Rules::default(), has_rare_spellings: false }
    }

    #[inline]
    pub(crate) fn read(self, text: &str) -> Result<Value<'_>, Unreadable> {
        let trimmed = text.trim_ascii();
        let extended = self.rules.reads_all_spellings();
        let value = match self.kind {
            Kind::Text | Kind::Null => Some(Value::Text(text.into())),
            // Through upper case, so that "ß" meets "SS" and the two sigmas meet.
            Kind::IgnoreCase => Some(Value::Text(text.to_uppercase().to_lowercase().into())),
            Kind::Bytes if self.detail == Detail::Declared => {
                let digits = identifier::hex_digits(text.as_bytes());
                let bytes = identifier::bytes(text).or_else(|| identifier::hex_bytes(digits));
                Some(Value::Bytes(bytes.map_or(text.as_bytes().into(), Cow::Owned)))
            }
            Kind::Bytes => {
                let bytes = identifier::bytes(text).filter(|_| extended || text.starts_with('\\'));
                Some(Value::Bytes(bytes.map_or(text.as_bytes().into(), Cow::Owned)))
            }
            _ if trimmed.is_empty() => Some(Value::Null),
            Kind::Float32 if self.detail == Detail::Half => {
                let as_float = || number::read(trimmed, self.kind, self.style, self.rules);
                return detail::half(trimmed).map_or_else(as_float, |half| Ok(Value::Float(half)));
            }
            Kind::Float32 | Kind::Float64 if self.detail == Detail::Declared => {
                return number::rounded(trimmed, self.kind, self.style, self.rules);
            }
            Kind::Number | Kind::Float32 | Kind::Float64 => {
                let number = number::read(trimmed, self.kind, self.style, self.rules);
                return number.or_else(|why| {
                    self.read_rare(trimmed).filter(|_| why == Unreadable::Malformed).ok_or(why)
                });
            }
            Kind::Date | Kind::Timestamp => match time::read_timestamp(trimmed, self.style, extended) {
                Err(Unreadable::Malformed) => None,
                nanos => return nanos.map(Value::Timestamp),
            },
            Kind::Time => time::read_time(trimmed, extended)
                .or_else(|| Interval::read(trimmed).filter(|_| extended)?.duration())
                .map(Value::Time),
            Kind::Boolean => boolean(trimmed).map(Value::Boolean),
            Kind::Uuid => identifier::uuid(trimmed.as_bytes())
                .or_else(|| Some(u128::from_be_bytes(identifier::bytes(trimmed)?.try_into().ok()?)))
                .map(|uuid| Value::Text(identifier::uuid_text(uuid).into())),
            Kind::Json => json::canonical(trimmed).map(|json| Value::Text(json.into())),
        };
        value.or_else(|| self.read_rare(trimmed)).ok_or(Unreadable::Malformed)
    }

    #[cold]
    fn read_rare(self, text: &str) -> Option<Value<'static>> {
        match (self.kind, text) {
            _ if !self.has_rare_spellings => None,
            // PostgreSQL's open ends are no instants, and equal only themselves.
            (Kind::Date | Kind::Timestamp, "infinity" | "-infinity") => {
                Some(Value::Text(text.to_owned().into()))
            }
            (Kind::Date | Kind::Timestamp, _) => time::read_basic_timestamp(text).map(Value::Timestamp),
            (Kind::Time, _) => {
                let designated = text.strip_prefix('-').filter(|rest| rest.starts_with('P'))?;
                Some(Value::Time(-Interval::read(designated)?.duration()?))
            }
            (Kind::Number, _) => id::integer(text.as_bytes()).ok().map(Value::Integer),
            (Kind::Uuid, _) => Some(Value::Text(identifier::uuid_text(id::uuid(text.as_bytes())?).into())),
            // MySQL prints BIT(1) as a byte.
            (Kind::Boolean, "\0" | "\u{1}") => Some(Value::Boolean(text != "\0")),
            (Kind::Boolean, _) if self.detail == Detail::Boolean => {
                Some(Value::Boolean(text.parse::<i8>().ok()? != 0))
            }
            _ => None,
        }
    }

    /// Whether both texts are values, and the same one.
    pub(crate) fn equates(self, ours: &str, theirs: &str) -> bool {
        let (Ok(ours), Ok(theirs)) = (self.read(ours), self.read(theirs)) else { return false };
        ours.encode(|our_tag, ours| theirs.encode(|tag, theirs| (our_tag, ours) == (tag, theirs)))
    }
}

fn boolean(text: &str) -> Option<bool> {
    let among = |words: [&str; 6]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    if among(["true", "t", "1", "yes", "y", "on"]) {
        return Some(true);
    }
    among(["false", "f", "0", "no", "n", "off"]).then_some(false)
}
