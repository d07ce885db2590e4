//! Why two fields differ.

use std::sync::LazyLock;

use crate::input::keys::Tidying;
use crate::input::values::{ColumnType, Detail, Grammar, Kind, Style, Value, identifier, time};
use crate::note::Cause;

const NULL_WORDS: [&str; 11] =
    ["null", "\\n", "na", "n/a", "#n/a", "<na>", "nan", "nat", "none", "nil", "(null)"];
/// Longer fields are not tried as every type.
const MAX_FIELD_BYTES: usize = 16 << 10;
const MINUTE: i128 = 60 * time::SECOND;

const EPOCH_UNITS: [(&str, i128); 5] = [
    ("days", time::DAY),
    ("seconds", time::SECOND),
    ("milliseconds", 1_000_000),
    ("microseconds", 1000),
    ("nanoseconds", 1),
];

/// The two years from which spreadsheets count, each beside its number for 1970-01-01.
const DAY_NUMBERS: [(u16, f64); 2] = [(1900, 25_569.0), (1904, 24_107.0)];

static TYPES: LazyLock<Vec<ColumnType>> = LazyLock::new(|| ColumnType::all().collect());

/// Each cause that would make two fields the same.
pub(super) fn all(ours: Option<&str>, theirs: Option<&str>) -> Vec<Cause> {
    let mut causes = vec![Cause::WhiteSpace];
    match (ours, theirs) {
        (Some(ours), Some(theirs)) => {
            causes.extend([Cause::Trim, Cause::Normalize, Cause::TrimAndNormalize, Cause::Escapes]);
            causes.extend([Cause::EscapedBytes, Cause::Rounding, Cause::Infinity, Cause::Bit]);
            causes.extend(TYPES.iter().enumerate().map(|(place, kind)| Cause::Type(place, kind.to_string())));
            causes.extend(EPOCH_UNITS.map(|(unit, _)| Cause::Epoch(unit)));
            causes.extend(DAY_NUMBERS.map(|(year, _)| Cause::DayNumbers(year)));
            causes.push(Cause::Units);
            causes.extend(zone_between(ours, theirs).map(Cause::Zone));
        }
        (text, None) | (None, text) => {
            let is_null_word = |text: &&str| NULL_WORDS.iter().any(|word| text.eq_ignore_ascii_case(word));
            causes.extend(text.filter(is_null_word).map(|word| Cause::NullWord(word.to_owned())));
        }
    }
    causes.retain(|cause| fits(cause, ours, theirs));
    causes
}

/// Whether two fields are one value in two spellings. Two that are only near may be of different rows.
pub(super) fn is_respelt(ours: Option<&str>, theirs: Option<&str>) -> bool {
    all(ours, theirs).iter().any(|cause| !matches!(cause, Cause::Zone(_) | Cause::Rounding))
}

/// A column is read by one type, and is in one zone.
pub(super) fn exclude(ours: &Cause, theirs: &Cause) -> bool {
    matches!((ours, theirs), (Cause::Type(..), Cause::Type(..)) | (Cause::Zone(_), Cause::Zone(_)))
}

/// Whether undoing `cause` makes two fields the same.
pub(super) fn fits(cause: &Cause, ours: Option<&str>, theirs: Option<&str>) -> bool {
    let (Some(ours), Some(theirs)) = (ours, theirs) else {
        let text = ours.or(theirs).unwrap_or_default();
        return match cause {
            Cause::NullWord(word) => word == text,
            Cause::WhiteSpace => text.trim().is_empty(),
            _ => false,
        };
    };
    if ours == theirs || ours.len().max(theirs.len()) > MAX_FIELD_BYTES {
        return false;
    }
    let either_way = |test: &dyn Fn(&str, &str) -> bool| test(ours, theirs) || test(theirs, ours);
    let tidying = Tidying { trim: *cause != Cause::Normalize, normalize: *cause != Cause::Trim };
    match cause {
        Cause::NullWord(_) => false,
        Cause::Trim | Cause::Normalize | Cause::TrimAndNormalize => {
            tidying.apply(ours) == tidying.apply(theirs)
        }
        Cause::Escapes => unescaped(ours) == unescaped(theirs),
        Cause::WhiteSpace => squeezed(ours) == squeezed(theirs),
        Cause::Type(place, _) => are_one_value(TYPES[*place], ours, theirs),
        Cause::Zone(minutes) => zone_between(ours, theirs) == Some(*minutes),
        Cause::Epoch(unit) => either_way(&|count, time| counts_to(count, unit, time)),
        Cause::DayNumbers(year) => either_way(&|days, time| counts_days_to(days, *year, time)),
        Cause::Units => differ_by_unit(ours, theirs),
        Cause::EscapedBytes => either_way(&escapes_each_byte_of),
        Cause::Rounding => either_way(&is_rounding_of),
        Cause::Infinity => either_way(&stands_for_infinity),
        Cause::Bit => either_way(&is_bit_of),
    }
}

pub(super) fn squeezed(text: &str) -> String {
    text.split_whitespace().collect()
}

fn unescaped(text: &str) -> String {
    text.replace(r"\t", "\t").replace(r"\n", "\n").replace(r"\r", "\r").replace('\\', "")
}

fn are_one_value(ColumnType { kind, style }: ColumnType, ours: &str, theirs: &str) -> bool {
    let either_has = |marks: &[char]| ours.contains(marks) || theirs.contains(marks);
    let applies = match kind {
        // Two long whole numbers may be one float, and are different ids.
        Kind::Float64 => either_has(&['.', 'e', 'E']),
        // A database prints bytes so, and a number would lose their leading zeros.
        Kind::Number => !either_has(&['\\']),
        // It is read as a timestamp is, but its name would say that the time is dropped.
        Kind::Date => !either_has(&[':', 'T']),
        _ => true,
    };
    let grammar = Grammar { detail: Detail::Declared, has_rare_spellings: true, ..Grammar::new(kind, style) };
    applies && grammar.equates(ours, theirs)
}

fn instant(text: &str) -> Option<i128> {
    match Grammar::new(Kind::Timestamp, Style::Any).read(text) {
        Ok(Value::Timestamp(nanos)) => Some(nanos),
        _ => None,
    }
}

fn counts_to(count: &str, unit: &str, time: &str) -> bool {
    let nanos = EPOCH_UNITS.iter().find(|(name, _)| *name == unit).map_or(0, |&(_, nanos)| nanos);
    count
        .parse::<i64>()
        .is_ok_and(|count| instant(time).is_some_and(|time| time.div_euclid(nanos) == count.into()))
}

/// A fraction is the time of day, which spreadsheets print to about a second.
fn counts_days_to(days: &str, year: u16, time: &str) -> bool {
    let Ok(days) = days.replace(',', ".").parse::<f64>() else { return false };
    let origin = DAY_NUMBERS.iter().find(|(own, _)| *own == year).map_or(0.0, |&(_, origin)| origin);
    let reads = |style| match Grammar::new(Kind::Timestamp, style).read(time) {
        Ok(Value::Timestamp(nanos)) => (nanos as f64 / time::DAY as f64 + origin - days).abs() < 2e-5,
        _ => false,
    };
    [Style::Any, Style::DayFirst, Style::MonthFirst].into_iter().any(reads)
}

/// As `12.50 kg`, `€12,5` and `1250%` do from `12.5`. Two different units are a real change.
fn differ_by_unit(ours: &str, theirs: &str) -> bool {
    let (Some((our_unit, ours)), Some((their_unit, theirs))) =
        (unit_and_number(ours), unit_and_number(theirs))
    else {
        return false;
    };
    let is_percent_of = |unit: &str, percent: &str, share: &str| {
        unit == "%" && are_one_number(&format!("{percent}e-2"), share)
    };
    match (our_unit.is_empty(), their_unit.is_empty()) {
        (true, true) => false,
        (false, false) => our_unit == their_unit && are_one_number(&ours, &theirs),
        _ => {
            are_one_number(&ours, &theirs)
                || is_percent_of(&our_unit, &ours, &theirs)
                || is_percent_of(&their_unit, &theirs, &ours)
        }
    }
}

/// What stands around the digits of a field, and those with their sign.
fn unit_and_number(text: &str) -> Option<(String, String)> {
    let is_digit = |character: char| character.is_ascii_digit();
    let (first, last) = (text.find(is_digit)?, text.rfind(is_digit)?);
    let (before, after) = (&text[..first], &text[last + 1..]);
    let sign = if before.contains('-') { "-" } else { "" };
    let unit = squeezed(&format!("{}{after}", before.replace(['-', '+'], "")));
    (!before.ends_with(['.', ','])).then(|| (unit, format!("{sign}{}", &text[first..=last])))
}

fn are_one_number(ours: &str, theirs: &str) -> bool {
    let is_number = |grammar: &Grammar| grammar.read(ours).is_ok() && grammar.equates(ours, theirs);
    [Style::Any, Style::Point, Style::Comma]
        .map(|style| Grammar::new(Kind::Number, style))
        .iter()
        .any(is_number)
}

/// As `a\xFF\x00b` does those of `\x61ff0062`.
fn escapes_each_byte_of(escaped: &str, other: &str) -> bool {
    let mut pieces = escaped.split(r"\x");
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        let Some((digits, rest)) = piece.split_at_checked(2) else { return false };
        let Ok(byte) = u8::from_str_radix(digits, 16) else { return false };
        bytes.push(byte);
        bytes.extend(rest.bytes());
    }
    escaped.contains(r"\x") && (bytes == other.as_bytes() || identifier::bytes(other) == Some(bytes))
}

/// Zones are whole quarters of an hour from UTC, and at most 14 hours.
fn zone_between(ours: &str, theirs: &str) -> Option<i64> {
    let offset = instant(ours)? - instant(theirs)?;
    (offset != 0 && offset % (15 * MINUTE) == 0 && offset.abs() <= 14 * 60 * MINUTE)
        .then_some((offset / MINUTE) as i64)
}

/// Clients print a float to 6 digits, or a double to 15.
fn is_rounding_of(short: &str, long: &str) -> bool {
    // Counting digits rules out most pairs, at a fraction of the cost of printing a float.
    let lost_digits = significant_digits(short)..significant_digits(long);
    let rounds_to = |digits: usize| {
        let (Ok(short), Ok(long)) = (short.parse::<f64>(), long.parse::<f64>()) else { return false };
        short != long && format!("{long:.*e}", digits - 1).parse() == Ok(short)
    };
    let mut precisions = [6, 15].into_iter().filter(|digits| lost_digits.contains(digits));
    precisions.any(rounds_to) && long.contains(['.', 'e', 'E'])
}

/// The digits of a decimal number from the first that is not 0 to the last, without its exponent.
fn significant_digits(number: &str) -> usize {
    let mantissa = number.bytes().take_while(|byte| !byte.eq_ignore_ascii_case(&b'e'));
    let digits = mantissa.filter(u8::is_ascii_digit).skip_while(|&digit| digit == b'0');
    digits.enumerate().filter(|&(_, digit)| digit != b'0').last().map_or(0, |(at, _)| at + 1)
}

/// Writers store an infinite time as the largest count that fits, far outside the years of four digits.
fn stands_for_infinity(word: &str, time: &str) -> bool {
    let is_extreme = time.starts_with(['+', '-'])
        || ["day ", "2262-04-11", "1677-09-21"].iter().any(|start| time.starts_with(start));
    word.trim_start_matches('-') == "infinity" && is_extreme
}

fn is_bit_of(raw: &str, value: &str) -> bool {
    let is_raw = (1..=8).contains(&raw.len()) && raw.bytes().any(|byte| byte < b'\t');
    is_raw && (value.parse::<u64>().is_ok() || Grammar::new(Kind::Boolean, Style::Any).read(value).is_ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_six_or_fifteen_digits_of_a_longer_float_are_a_rounding() {
        for (short, long, expected) in [
            ("12345.7", "12345.69", true),
            ("-0.000123457000", "-1.234567E-04", true),
            ("1e+06", "999999.7", true),
            ("0.3", "0.30000000000000004", true),
            ("0.123456789012346", "0.1234567890123456", true),
            ("12345.7", "12345.64", false),
            ("1.23", "1.234", false),
            ("0.1", "0.10000000000000001", false),
            ("1234570", "1234567", false),
        ] {
            assert_eq!(is_rounding_of(short, long), expected, "{short} of {long}");
        }
    }
}
