//! Numbers: every spelling, width and scale of one value gives one [`Value`].

use super::kind::{Kind, Style, Unreadable};
use super::value::Value;

/// A double tells apart all decimals of this many digits.
const EXACT_DIGITS: usize = 15;

#[inline]
pub(super) fn read(text: &str, kind: Kind, style: Style) -> Result<Value<'static>, Unreadable> {
    match plain(text, kind) {
        Some(value) => Ok(value),
        None => plain(&with_decimal_point(text, style)?, kind).ok_or(Unreadable::Malformed),
    }
}

/// A number as programs write it.
#[inline]
fn plain(text: &str, kind: Kind) -> Option<Value<'static>> {
    if let (Kind::Number, Ok(integer)) = (kind, text.parse::<i64>()) {
        return Some(Value::Integer(integer.into()));
    }
    let float =
        if kind == Kind::Float32 { text.parse::<f32>().ok()?.into() } else { text.parse::<f64>().ok()? };
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        _ if kind != Kind::Number || text.ends_with(char::is_alphabetic) => return Some(Value::Float(float)),
        None if text.len() <= EXACT_DIGITS => return Some(Value::Float(float)),
        None => (text, 0),
        Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().ok()?),
    };
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    Some(decimal(&[whole, fraction].concat(), i64::from(exponent) - fraction.len() as i64))
}

/// Drops the marks between thousands, and makes a decimal comma a point.
fn with_decimal_point(text: &str, style: Style) -> Result<String, Unreadable> {
    const GROUPING: [char; 7] = [',', '.', '\'', '’', ' ', '\u{a0}', '\u{202f}'];
    let unsigned = text.trim_start_matches(['+', '-']);
    let sign = &text[..text.len() - unsigned.len()];
    let (whole, fraction) = match unsigned.rfind([',', '.']).map(|at| unsigned.split_at(at)) {
        Some((whole, rest)) if !whole.contains(&rest[..1]) => {
            let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
            let could_group = (1..=3).contains(&whole.len())
                && !whole.starts_with('0')
                && rest.len() == 4
                && digits(&rest[1..]);
            match style {
                Style::Point if could_group => (unsigned, ""),
                Style::Any if could_group => return Err(Unreadable::Ambiguous),
                _ => (whole, &rest[1..]),
            }
        }
        _ => (unsigned, ""),
    };
    // Groups have three digits, or two as in India, and the last always three.
    let groups: Vec<&str> = whole.split(GROUPING).collect();
    if let [first, middle @ .., last] = &groups[..]
        && !((1..=3).contains(&first.len())
            && middle.iter().all(|group| (2..=3).contains(&group.len()))
            && last.len() == 3)
    {
        return Err(Unreadable::Malformed);
    }
    Ok(format!("{sign}{}.{fraction}", groups.concat()))
}

/// `mantissa / 10^scale`.
#[inline]
pub(crate) fn scaled(mantissa: i128, scale: i8) -> Value<'static> {
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    match POWERS.get(scale as usize) {
        // Both are exact as doubles, so their quotient is the nearest double.
        Some(power) if mantissa.unsigned_abs() < 10_u128.pow(EXACT_DIGITS as u32) => {
            Value::Float(mantissa as i64 as f64 / power)
        }
        _ => decimal(&mantissa.to_string(), -i64::from(scale)),
    }
}

/// Digits with an optional sign, times `10^exponent`.
pub(crate) fn decimal(signed: &str, exponent: i64) -> Value<'static> {
    let sign = if signed.starts_with('-') { "-" } else { "" };
    let padded = signed.trim_start_matches(['+', '-', '0']);
    let digits = padded.trim_end_matches('0');
    let exponent = exponent + (padded.len() - digits.len()) as i64;
    if digits.is_empty() {
        return Value::Integer(0);
    }
    if let (0..=38, ..=39) = (exponent, digits.len())
        && let Ok(integer) = format!("{sign}{digits}{}", "0".repeat(exponent as usize)).parse()
    {
        return Value::Integer(integer);
    }
    let (first, rest) = digits.split_at(1);
    let point = if rest.is_empty() { "" } else { "." };
    let scientific = format!("{sign}{first}{point}{rest}e{}", exponent + rest.len() as i64);
    match (scientific.parse::<f64>(), usize::try_from(digits.len() as i64 + exponent)) {
        (Ok(float), _) if format!("{float:e}") == scientific => Value::Float(float),
        (_, Ok(0)) => Value::Decimal(format!("{sign}0.{digits}")),
        (_, Ok(whole)) if exponent < 0 => {
            Value::Decimal(format!("{sign}{}.{}", &digits[..whole], &digits[whole..]))
        }
        _ => Value::Decimal(scientific),
    }
}

/// The fewest digits that a column of `kind` reads back as `float`.
pub(super) fn spell(float: f64, kind: Kind) -> String {
    let (float, narrow) = (float + 0.0, float as f32 + 0.0);
    let plain = float == 0.0 || (1e-5..1e16).contains(&float.abs());
    match (kind == Kind::Float32 && f64::from(narrow) == float, plain) {
        (true, true) => narrow.to_string(),
        (true, false) => format!("{narrow:e}"),
        (false, true) => float.to_string(),
        (false, false) => format!("{float:e}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn encoded(value: Value<'_>) -> (usize, Vec<u8>) {
        value.encode(|tag, payload| (tag, payload.to_vec()))
    }

    #[test]
    fn spellings_of_one_number_agree_and_those_of_two_do_not() {
        let groups: &[&[&str]] = &[
            &["0", "-0.0", "0e99", "+000", "0,00"],
            &["1234.5", "1,234.50", "1.234,5", "1 234,5", "1'234.5", "12345e-1", "1234,5000000000000000000"],
            &["1234567", "1,234,567", "1.234.567", "12,34,567", "1234567.000000000000000"],
            &["0.1", "0,100", ".1", "1e-1"],
            &["0.10000000000000001", "0.100000000000000010"],
            &["9007199254740993", "9007199254740993.0"],
            &["9007199254740992"],
            &["1e400", "10e399"],
            &["1e401"],
            &["inf", "Infinity"],
            &["nan", "NaN"],
        ];
        let value = |text| encoded(read(text, Kind::Number, Style::Any).unwrap());
        for (i, group) in groups.iter().enumerate() {
            for (j, other) in groups.iter().enumerate() {
                group
                    .iter()
                    .for_each(|text| assert_eq!(value(text) == value(other[0]), i == j, "{text} {other:?}"));
            }
        }
    }

    #[test]
    fn a_comma_before_three_digits_needs_a_style() {
        assert_eq!(read("1,234", Kind::Number, Style::Any), Err(Unreadable::Ambiguous));
        assert_eq!(read("1,234", Kind::Number, Style::Comma), Ok(Value::Float(1.234)));
        assert_eq!(read("-1,234", Kind::Number, Style::Point), Ok(Value::Float(-1234.0)));
        for text in ["1,2,3", "1.2.3", "12 34", "--1", "1e", ",", "é,é", "0x10"] {
            assert_eq!(read(text, Kind::Number, Style::Any), Err(Unreadable::Malformed), "{text}");
        }
    }

    #[test]
    fn scaled_integers_equal_their_text() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let (mantissa, scale) = (rng.i128(..) >> rng.u32(..128), rng.i8(-5..30));
            let text = format!("{mantissa}e{}", -scale);
            assert_eq!(
                encoded(scaled(mantissa, scale)),
                encoded(plain(&text, Kind::Number).unwrap()),
                "{text}"
            );
        }
    }
}
