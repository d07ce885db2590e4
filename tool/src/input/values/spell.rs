//! From values to text.

use std::borrow::Cow;

use super::kind::Kind;
use super::value::Value;
use super::{identifier, number, time};

impl<'a> Value<'a> {
    /// A spelling that a column of `kind` reads back as this value; `None` is null.
    pub(crate) fn spell(self, kind: Kind) -> Option<Cow<'a, str>> {
        match self {
            Self::Text(text) => Some(text),
            _ => self.spell_in(kind, &mut String::new()).map(|text| text.to_owned().into()),
        }
    }

    /// [`spell`](Self::spell), with a buffer to reuse.
    #[inline]
    pub(crate) fn spell_in<'b>(&'b self, kind: Kind, out: &'b mut String) -> Option<&'b str> {
        out.clear();
        match *self {
            Self::Null => return None,
            Self::Text(ref text) => return Some(text),
            Self::Decimal(ref digits) => return Some(digits),
            Self::Boolean(truth) => return Some(if truth { "true" } else { "false" }),
            Self::Bytes(ref bytes) => match (str::from_utf8(bytes), <[u8; 16]>::try_from(&**bytes)) {
                (_, Ok(uuid)) if kind == Kind::Uuid => {
                    *out = identifier::uuid_text(u128::from_be_bytes(uuid))
                }
                (Ok(text), _) if kind != Kind::Bytes || reads_as_itself(text) => return Some(text),
                _ => {
                    out.push_str("\\x");
                    out.push_str(&const_hex::encode(bytes));
                }
            },
            Self::Integer(integer) => out.push_str(itoa::Buffer::new().format(integer)),
            Self::Float(float) => number::spell(float, kind, out),
            Self::Date(days) => time::spell_date(days, out),
            Self::Timestamp(nanos) => time::spell_timestamp(nanos, out),
            Self::Time(nanos) => time::spell_time(nanos, out),
        }
        Some(out)
    }
}

/// PostgreSQL would load a backslash as the start of an escape.
fn reads_as_itself(bytes: &str) -> bool {
    !bytes.contains('\\') && !bytes.contains(char::is_control) && identifier::bytes(bytes).is_none()
}
