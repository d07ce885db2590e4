//! What a type says beyond its [`Kind`], and which spellings it therefore keeps.

use super::kind::Kind;
use super::value::Value;
use crate::support::wire::wire_enum;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Detail {
    #[default]
    None,
    /// A decimal, which prints with so many places.
    Scale(u8),
    /// A point in time, as opposed to a reading of a clock.
    Instant,
    /// A length of time, as opposed to a time of day.
    Duration,
    /// A float of 16 bits.
    Half,
    /// A boolean that is stored as a number.
    Boolean,
    /// A nested type whose bytes may be UUIDs.
    Uuids,
    /// The user named the type: text is rounded to a float, and bare hexadecimal digits are bytes.
    Declared,
}

wire_enum!(Detail {
    0 => None, 1 => Scale(places), 2 => Instant, 3 => Duration, 4 => Half, 5 => Boolean, 6 => Uuids, 7 => Declared,
});

impl Detail {
    /// Whether an export of `value` from a column of this type could be `text`. If not, the text says more.
    #[inline]
    pub(crate) fn prints(self, kind: Kind, value: &Value<'_>, text: &str) -> bool {
        match (kind, value) {
            (_, Value::Null) => false,
            (Kind::Number | Kind::Float32 | Kind::Float64, _) => self.prints_number(kind, text),
            (Kind::Date, _) => text.len() == 10 && fits(text, "0000-00-00"),
            (Kind::Timestamp, _) => self.prints_timestamp(text),
            (Kind::Time, _) => self == Self::Duration || after_time(text) == Some(""),
            (Kind::Boolean, _) => {
                ["true", "false", "t", "f", "1", "0"].iter().any(|word| text.eq_ignore_ascii_case(word))
            }
            (Kind::Uuid, Value::Text(canonical)) => canonical == text,
            _ => true,
        }
    }

    #[inline]
    fn prints_number(self, kind: Kind, text: &str) -> bool {
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        let (whole, rest) = split_digits(unsigned);
        if whole.is_empty() {
            // Infinities and NaN have no digits to lose.
            return unsigned.bytes().all(|byte| byte.is_ascii_alphabetic());
        }
        let (fraction, exponent) = rest.strip_prefix('.').map_or(("", rest), split_digits);
        let is_float = kind != Kind::Number;
        let has_fitting_end = match self {
            Self::Scale(places) if fraction.len() == usize::from(places) => true,
            _ => !fraction.ends_with('0') || is_float && fraction == "0",
        };
        let has_fitting_exponent = exponent.is_empty() || is_float && is_printed_exponent(whole, exponent);
        (whole == "0" || !whole.starts_with('0')) && has_fitting_end && has_fitting_exponent
    }

    fn prints_timestamp(self, text: &str) -> bool {
        let has_date = fits(text, "0000-00-00 ") || fits(text, "0000-00-00T");
        match has_date.then(|| after_time(&text[11..])).flatten() {
            Some("") => self != Self::Instant,
            Some("Z" | "+00" | "+0000" | "+00:00" | " UTC") => self == Self::Instant,
            _ => false,
        }
    }
}

/// Printers use an exponent only far from 1. A code such as `12E3` or `1e2` is no float's spelling.
fn is_printed_exponent(whole: &str, exponent: &str) -> bool {
    let power = exponent.strip_prefix(['e', 'E']).and_then(|power| power.parse::<i32>().ok());
    whole.len() == 1 && power.is_some_and(|power| !(-3..6).contains(&power))
}

#[inline]
fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// Whether `text` starts like `pattern`, in which 0 stands for any digit.
fn fits(text: &str, pattern: &str) -> bool {
    let is_like = |(byte, wanted): (u8, u8)| byte == wanted || wanted == b'0' && byte.is_ascii_digit();
    text.len() >= pattern.len() && text.bytes().zip(pattern.bytes()).all(is_like)
}

/// What follows a time of day and its fraction, if `text` starts with one.
fn after_time(text: &str) -> Option<&str> {
    let rest = fits(text, "00:00:00").then(|| &text[8..])?;
    Some(rest.strip_prefix('.').map_or(rest, |fraction| split_digits(fraction).1))
}

/// The float of 16 bits that `text` spells, if it spells one.
pub(super) fn half(text: &str) -> Option<f64> {
    let number: f64 = text.parse().ok().filter(|number: &f64| number.is_normal())?;
    let step = 2_f64.powi((number.abs().log2().floor() as i32).max(-14) - 10);
    let half = (number / step).round_ties_even() * step;
    let mantissa = text.split(['e', 'E']).next()?.replace('.', "");
    let digits = mantissa.trim_start_matches(['+', '-']).trim_matches('0').len().clamp(1, 30);
    (format!("{half:.*e}", digits - 1).parse() == Ok(number)).then_some(half)
}
