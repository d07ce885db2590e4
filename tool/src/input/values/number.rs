//! Numbers: every spelling, width and scale of one value gives one [`Value`].

use std::fmt::Write;

use super::kind::{Kind, Style, Unreadable};
use super::value::Value;
use crate::compat::Rules;

/// A double tells apart all decimals of this many digits.
const EXACT_DIGITS: usize = 15;

const POWERS: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

#[inline]
pub(super) fn read(text: &str, kind: Kind, style: Style, rules: Rules) -> Result<Value<'static>, Unreadable> {
    if style == Style::Comma && rules.keeps_values_whole() && could_be_thousands(text) {
        return read(&text.replace('.', ""), kind, style, rules);
    }
    let faithful = |text: &str| match plain(text, kind)? {
        Value::Float(float)
            if kind != Kind::Number && rules.reads_all_spellings() && !spells(text, float, kind) =>
        {
            plain(text, Kind::Number)
        }
        value => Some(value),
    };
    if let Some(value) = faithful(text) {
        return Ok(value);
    }
    match with_plain_sign(text).filter(|_| rules.reads_all_spellings()) {
        Some(text) => read(&text, kind, style, rules),
        None => faithful(&with_decimal_point(text, style)?).ok_or(Unreadable::Malformed),
    }
}

/// The float of `kind` that is nearest to the number, whatever its digits.
pub(super) fn rounded(
    text: &str,
    kind: Kind,
    style: Style,
    rules: Rules,
) -> Result<Value<'static>, Unreadable> {
    let exact = read(text, Kind::Number, style, rules)?.spell(Kind::Number);
    exact.and_then(|digits| plain(&digits, kind)).ok_or(Unreadable::Malformed)
}

/// Whether this is like `1.000`, which is a thousand where the comma is the decimal mark.
pub(crate) fn could_be_thousands(text: &str) -> bool {
    let unsigned = text.trim_ascii().trim_start_matches(['+', '-']);
    unsigned.split_once('.').is_some_and(|(whole, rest)| could_group(whole, rest))
}

fn could_group(whole: &str, rest: &str) -> bool {
    let digits = whole.bytes().chain(rest.bytes()).all(|byte| byte.is_ascii_digit());
    (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3 && digits
}

/// Whether `text`, which is nearer to `float` than to any other of its `kind`, is its shortest
/// spelling, or its exact value rounded to as many digits.
#[inline]
fn spells(text: &str, float: f64, kind: Kind) -> bool {
    let mantissa = text.split(['e', 'E']).next().unwrap_or(text);
    let exact = kind != Kind::Float32;
    if text.len() <= if exact { EXACT_DIGITS } else { 6 } && mantissa == text
        || text.ends_with(char::is_alphabetic)
    {
        return true;
    }
    let digits =
        |text: &str| text.bytes().take_while(|&byte| byte != b'e').filter(u8::is_ascii_digit).collect();
    let written: Vec<u8> = digits(mantissa.trim_start_matches(['+', '-', '0', '.']));
    if written.is_empty() || float == 0.0 || float.is_infinite() {
        return written.is_empty();
    }
    let shortest = digits(&if exact { format!("{float:e}") } else { format!("{:e}", float as f32) });
    written.strip_prefix(&shortest[..]).is_some_and(|rest| rest.iter().all(|&digit| digit == b'0'))
        || written.len() < 2000 && written == digits(&format!("{float:.*e}", written.len() - 1))
}

/// Rewrites `(12.50)`, `12.50-`, a typeset minus and full-width digits. `None` if there is no such thing.
fn with_plain_sign(text: &str) -> Option<String> {
    if !text.is_ascii() {
        let narrow = |character: char| match character {
            '\u{2212}' => '-',
            '！'..='～' => char::from((u32::from(character) - 0xfee0) as u8),
            _ => character,
        };
        let narrowed: String = text.chars().map(narrow).collect();
        if narrowed != text {
            return Some(narrowed);
        }
    }
    let unsigned =
        text.strip_prefix('(').and_then(|text| text.strip_suffix(')')).or(text.strip_suffix('-'))?;
    let is_unsigned = unsigned.starts_with(|first: char| first.is_ascii_digit() || ".,".contains(first));
    (is_unsigned && !unsigned.ends_with('-')).then(|| format!("-{unsigned}"))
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
            let could_group = could_group(whole, &rest[1..]);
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
pub(super) fn spell(float: f64, kind: Kind, out: &mut String) {
    let (float, narrow) = (float + 0.0, float as f32 + 0.0);
    let is_narrow = kind == Kind::Float32 && f64::from(narrow) == float;
    // Amounts of money are most floats, and need no search for their digits.
    let scaled = (float * 1e4).round();
    if !is_narrow && scaled.abs() < 1e15 && scaled / 1e4 == float {
        let whole = scaled.abs() as u64 / 10_000;
        let fraction = scaled.abs() as u64 % 10_000;
        out.extend([if float < 0.0 { "-" } else { "" }, itoa::Buffer::new().format(whole)]);
        if fraction > 0 {
            out.extend([".", itoa::Buffer::new().format(10_000 + fraction)[1..].trim_end_matches('0')]);
        }
        return;
    }
    let written = match (is_narrow, float == 0.0 || (1e-5..1e16).contains(&float.abs())) {
        (true, true) => write!(out, "{narrow}"),
        (true, false) => write!(out, "{narrow:e}"),
        (false, true) => write!(out, "{float}"),
        (false, false) => write!(out, "{float:e}"),
    };
    written.expect("a string takes every write");
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, kind: Kind, style: Style) -> Result<Value<'static>, Unreadable> {
        super::read(text, kind, style, Rules::default())
    }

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
            &["-7.25", "(7.25)", "7.2500-", "−7,25", "－７．２５"],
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
        for text in
            ["1,2,3", "1.2.3", "12 34", "--1", "1e", ",", "é,é", "0x10", "(-1)", "-1-", "1--", "((1))"]
        {
            assert_eq!(read(text, Kind::Number, Style::Any), Err(Unreadable::Malformed), "{text}");
        }
    }

    #[test]
    fn text_equals_a_float_only_if_it_spells_it() {
        let equals = |text: &str, float: f64, kind| {
            encoded(read(text, kind, Style::Any).unwrap()) == encoded(Value::Float(float))
        };
        let mut rng = fastrand::Rng::with_seed(1);
        for float in (0..5000).map(|_| f64::from_bits(rng.u64(..))).filter(|float| float.is_normal()) {
            for text in [format!("{float}"), format!("{float:.16e}"), format!("{float:.30e}")] {
                assert!(equals(&text, float, Kind::Float64), "{text}");
            }
        }
        for (text, kind) in [
            ("9007199254740993", Kind::Float64),
            ("0.300000000000000001", Kind::Float64),
            ("2e308", Kind::Float64),
            ("1e-400", Kind::Float64),
            ("3e-324", Kind::Float64),
            ("16777217", Kind::Float32),
            ("0.700000001", Kind::Float32),
            ("4e38", Kind::Float32),
        ] {
            let nearest = plain(text, kind).map(encoded);
            assert_ne!(read(text, kind, Style::Any).ok().map(encoded), nearest, "{text}");
        }
        assert!(
            equals("0.7", 0.7_f32.into(), Kind::Float32)
                && equals("0.699999988", 0.7_f32.into(), Kind::Float32)
        );
    }

    #[test]
    fn short_floats_are_spelt_as_the_standard_library_has_them() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let float = (rng.i64(..) >> rng.u32(12..64)) as f64 / POWERS[rng.usize(..6)];
            let mut text = String::new();
            spell(float, Kind::Number, &mut text);
            assert_eq!(text, float.to_string());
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
