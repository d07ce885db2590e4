//! Ids as people export them: in a list, in a column, or under `--as`.

use super::kind::{Kind, Style};
use super::value::Value;
use super::{identifier, number};
use crate::compat::Rules;

/// Why something is no id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoId {
    Null,
    Fraction,
    /// A float that several whole numbers round to.
    Coarse,
    OutOfRange,
    /// A line of a list has several fields.
    Separated,
    Malformed,
}

/// The text without the white space and the quotes around it.
pub(crate) fn bare(text: &[u8]) -> &[u8] {
    match text.trim_ascii() {
        [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] => inner.trim_ascii(),
        text => text,
    }
}

/// The digits within `0x00ff`, `\x00ff` or `X'00ff'`.
pub(crate) fn marked_digits(text: &[u8]) -> Option<&[u8]> {
    match text {
        [b'0', b'x' | b'X', digits @ ..] | [b'\\', b'x', digits @ ..] | [b'\\', b'\\', b'x', digits @ ..] => {
            Some(digits)
        }
        [b'x' | b'X', b'\'', digits @ .., b'\''] => Some(digits),
        _ => None,
    }
}

/// The digits of a hexadecimal id, if it is one.
pub(crate) fn hex_digits(text: &[u8]) -> &[u8] {
    let text = bare(text);
    marked_digits(text).unwrap_or(text)
}

#[inline]
pub(crate) fn uuid(text: &[u8]) -> Option<u128> {
    identifier::uuid(text).or_else(|| identifier::uuid(hex_digits(text)))
}

#[inline(always)]
pub(crate) fn integer(text: &[u8]) -> Result<i128, NoId> {
    identifier::integer(text).map_or_else(|| respelt_integer(text), |integer| Ok(integer.into()))
}

#[inline(never)]
fn respelt_integer(text: &[u8]) -> Result<i128, NoId> {
    if let [b'-', b'0'..=b'9', ..] = text
        && let Some(magnitude) = identifier::integer(&text[1..])
    {
        return Ok(-i128::from(magnitude));
    }
    let text = bare(text);
    if let Some(digits) = marked_digits(text) {
        let key = identifier::hex(digits, 8).ok_or(NoId::Malformed)?;
        return Ok(u64::from_le_bytes(*key.first_chunk().expect("a key has 32 bytes")).into());
    }
    let text = str::from_utf8(text).map_err(|_| NoId::Malformed)?;
    if text.is_empty() {
        return Err(NoId::Null);
    }
    let value =
        number::read(text, Kind::Number, Style::Any, Rules::default()).map_err(|_| NoId::Malformed)?;
    let integer = whole(&value, f64::MANTISSA_DIGITS)?;
    let was_a_float = text.contains(['e', 'E']) || text.matches('.').count() == 1;
    if was_a_float && (integer.unsigned_abs() >> f64::MANTISSA_DIGITS != 0 || is_rounded(text)) {
        return Err(NoId::Coarse);
    }
    Ok(integer)
}

/// Spreadsheets and C's `%g` round to six digits, as in `1.23457E+11`. With fewer, as in R's `4e+05`, the number is
/// round itself. Java keeps all digits, and writes no `+`.
fn is_rounded(text: &str) -> bool {
    let Some((mantissa, exponent)) = text.split_once(['e', 'E']) else { return false };
    let places = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    places >= 4
        && exponent.starts_with('+')
        && exponent.parse().is_ok_and(|exponent: usize| exponent > places)
}

/// The whole number that a value is. A float has so many bits of `precision`.
#[inline]
pub(crate) fn whole(value: &Value<'_>, precision: u32) -> Result<i128, NoId> {
    match *value {
        Value::Integer(integer) => Ok(integer),
        Value::Null => Err(NoId::Null),
        Value::Float(float) if float.is_nan() => Err(NoId::Null),
        Value::Float(float) if float.abs() >= (1_u64 << precision) as f64 => Err(NoId::Coarse),
        Value::Float(float) if float.fract() == 0.0 => Ok(float as i128),
        Value::Float(_) | Value::Decimal(_) => Err(NoId::Fraction),
        _ => Err(NoId::Malformed),
    }
}

/// Whether a line has a separator outside quotes.
pub(crate) fn is_separated(line: &[u8]) -> bool {
    line.split(|&byte| byte == b'"').step_by(2).flatten().any(|byte| b",;\t|".contains(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_integer_is_read_in_each_spelling_or_refused_for_its_cause() {
        for (text, expected) in [
            ("90413", Ok(90413)),
            ("-9223372036854775808", Ok(i64::MIN.into())),
            ("\"-7\"", Ok(-7)),
            ("'7'", Ok(7)),
            ("90413.0", Ok(90413)),
            ("90413,00", Ok(90413)),
            ("4e+05", Ok(400_000)),
            ("1.23457E7", Ok(12_345_700)),
            ("9.041300000000000000e+04", Ok(90413)),
            ("0xff", Ok(255)),
            ("\\x00ff", Ok(255)),
            ("9007199254740991.0", Ok((1 << 53) - 1)),
            ("9007199254740992.0", Err(NoId::Coarse)),
            ("1.23457E+11", Err(NoId::Coarse)),
            ("1.5", Err(NoId::Fraction)),
            ("\"\"", Err(NoId::Null)),
            ("NaN", Err(NoId::Null)),
            ("-+1", Err(NoId::Malformed)),
            ("-", Err(NoId::Malformed)),
            ("7a", Err(NoId::Malformed)),
        ] {
            assert_eq!(integer(text.as_bytes()), expected, "{text}");
        }
    }
}
