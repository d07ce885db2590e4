//! What quotes and backslashes stand for in each dialect.

use std::borrow::Cow;

use crate::input::reading::Dialect;

/// The text between a field's quotes.
#[inline]
pub(super) fn unquote(mut inner: &[u8], dialect: Dialect) -> Cow<'_, [u8]> {
    let mut text = Vec::new();
    let escape = if dialect == Dialect::Spark { b'\\' } else { b'"' };
    while let Some(at) = memchr::memchr2(b'"', escape, inner) {
        let escaped = inner.get(at + 1).filter(|&&next| next == b'"' || next == inner[at]);
        text.extend_from_slice(&inner[..at]);
        text.push(*escaped.unwrap_or(&inner[at]));
        inner = &inner[at + 1 + usize::from(escaped.is_some())..];
    }
    joined(text, inner)
}

/// The text of a field of PostgreSQL or MySQL. Only the former's can be other than UTF-8.
#[inline]
pub(super) fn unescape(mut raw: &[u8], dialect: Dialect) -> Cow<'_, [u8]> {
    let mut text = Vec::new();
    while let Some(at) = memchr::memchr(b'\\', raw) {
        text.extend_from_slice(&raw[..at]);
        let (byte, len) = match (dialect, &raw[at + 1..]) {
            (_, []) => (b'\\', 0),
            (_, [b'b', ..]) => (8, 1),
            (_, [b'n', ..]) => (b'\n', 1),
            (_, [b'r', ..]) => (b'\r', 1),
            (_, [b't', ..]) => (b'\t', 1),
            (Dialect::Mysql, [b'0', ..]) => (0, 1),
            (Dialect::Mysql, [b'Z', ..]) => (26, 1),
            (Dialect::Postgres, [b'f', ..]) => (12, 1),
            (Dialect::Postgres, [b'v', ..]) => (11, 1),
            (Dialect::Postgres, digits @ [b'0'..=b'7', ..]) => number(digits, 8, 3),
            (Dialect::Postgres, [b'x', digits @ ..]) if digits.first().is_some_and(u8::is_ascii_hexdigit) => {
                let (byte, len) = number(digits, 16, 2);
                (byte, len + 1)
            }
            (_, [other, ..]) => (*other, 1),
        };
        text.push(byte);
        raw = &raw[at + 1 + len..];
    }
    joined(text, raw)
}

/// The byte that up to `most` digits spell, and their count.
fn number(digits: &[u8], radix: u32, most: usize) -> (u8, usize) {
    let digits = digits.iter().take(most).map_while(|&digit| char::from(digit).to_digit(radix));
    digits.fold((0, 0), |(byte, len), digit| ((u32::from(byte) * radix + digit) as u8, len + 1))
}

#[inline]
fn joined(mut text: Vec<u8>, rest: &[u8]) -> Cow<'_, [u8]> {
    if text.is_empty() {
        return rest.into();
    }
    text.extend_from_slice(rest);
    text.into()
}
