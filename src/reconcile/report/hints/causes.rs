//! Why two fields differ.

use super::squeezed;
use crate::reconcile::input::keys::Tidying;
use crate::reconcile::input::values::{ColumnType, Detail, Grammar, Kind, Style, Value, time};
use crate::reconcile::note::Hint;

const NULL_WORDS: [&str; 11] =
    ["null", "\\n", "na", "n/a", "#n/a", "<na>", "nan", "nat", "none", "nil", "(null)"];
/// Longer fields are not tried as every type.
const MAX_FIELD_BYTES: usize = 16 << 10;
const MINUTE: i128 = 60 * time::SECOND;

/// What would make two fields the same, the simplest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cause<'a> {
    NullWord(&'a str),
    Trim,
    Normalize,
    Escapes,
    /// By its place in [`ColumnType::all`].
    Type(usize),
    WhiteSpace,
    /// The minutes between two times.
    Zone(i64),
    FewDigits,
    Infinity,
    Bit,
}

impl<'a> Cause<'a> {
    pub(super) fn all(ours: Option<&'a str>, theirs: Option<&'a str>) -> Vec<Self> {
        match (ours, theirs) {
            (Some(ours), Some(theirs)) if ours.len().max(theirs.len()) > MAX_FIELD_BYTES => Vec::new(),
            (Some(ours), Some(theirs)) => between_texts(ours, theirs),
            (Some(text), None) | (None, Some(text))
                if NULL_WORDS.iter().any(|word| text.eq_ignore_ascii_case(word)) =>
            {
                vec![Self::NullWord(text)]
            }
            (text, None) | (None, text) if text.unwrap_or_default().trim().is_empty() => {
                vec![Self::WhiteSpace]
            }
            _ => Vec::new(),
        }
    }

    /// A column is read by one type, and is in one zone.
    pub(super) fn excludes(self, other: Self) -> bool {
        matches!((self, other), (Self::Type(_), Self::Type(_)) | (Self::Zone(_), Self::Zone(_)))
    }

    pub(super) fn hint(self, column: &str) -> Option<Hint> {
        let column = column.to_owned();
        Some(match self {
            Self::NullWord(word) => Hint::NullWord(word.to_owned()),
            Self::Trim => Hint::Trim,
            Self::Normalize => Hint::Normalize,
            Self::Escapes => Hint::Escapes,
            Self::Type(place) => Hint::Spelling { column, kind: ColumnType::all().nth(place)?.to_string() },
            Self::WhiteSpace => Hint::WhiteSpace,
            Self::Zone(minutes) => Hint::Zone { column, minutes },
            Self::FewDigits => Hint::FewDigits { column },
            Self::Infinity => Hint::Infinity { column },
            Self::Bit => Hint::Bit { column },
        })
    }
}

fn between_texts(ours: &str, theirs: &str) -> Vec<Cause<'static>> {
    let are_alike = |tidy: &dyn Fn(&str) -> String| ours != theirs && tidy(ours) == tidy(theirs);
    let tidied = |trim, normalize| are_alike(&|text| Tidying { trim, normalize }.apply(text).into_owned());
    let unescaped =
        |text: &str| text.replace(r"\t", "\t").replace(r"\n", "\n").replace(r"\r", "\r").replace('\\', "");
    let either_way = |test: fn(&str, &str) -> bool| test(ours, theirs) || test(theirs, ours);
    let plain = [
        (Cause::Trim, tidied(true, false)),
        (Cause::Normalize, tidied(false, true)),
        (Cause::Escapes, are_alike(&unescaped)),
        (Cause::WhiteSpace, are_alike(&squeezed)),
        (Cause::FewDigits, either_way(is_rounding_of)),
        (Cause::Infinity, either_way(stands_for_infinity)),
        (Cause::Bit, either_way(is_bit_of)),
    ];
    let types = ColumnType::all().enumerate().map(|(place, ColumnType { kind, style })| {
        // Two long whole numbers may be one float, and are different ids.
        let applies =
            kind != Kind::Float64 || [ours, theirs].iter().any(|text| text.contains(['.', 'e', 'E']));
        let grammar = Grammar { detail: Detail::Declared, ..Grammar::new(kind, style) };
        (Cause::Type(place), applies && grammar.equates(ours, theirs))
    });
    let fitting = plain.into_iter().chain(types).filter_map(|(cause, fits)| fits.then_some(cause));
    fitting.chain(zone_between(ours, theirs).map(Cause::Zone)).collect()
}

/// Zones are whole quarters of an hour from UTC, and at most 14 hours.
fn zone_between(ours: &str, theirs: &str) -> Option<i64> {
    let read = |text| match Grammar::new(Kind::Timestamp, Style::Any).read(text) {
        Ok(Value::Timestamp(nanos)) => Some(nanos),
        _ => None,
    };
    let offset = read(ours)? - read(theirs)?;
    (offset != 0 && offset % (15 * MINUTE) == 0 && offset.abs() <= 14 * 60 * MINUTE)
        .then_some((offset / MINUTE) as i64)
}

/// Clients print a float to 6 digits, or a double to 15.
fn is_rounding_of(short: &str, long: &str) -> bool {
    let (Ok(short_value), Ok(long_value)) = (short.parse::<f64>(), long.parse::<f64>()) else { return false };
    let rounds_to = |digits: usize| format!("{long_value:.*e}", digits - 1).parse() == Ok(short_value);
    long.contains(['.', 'e', 'E']) && short_value != long_value && (rounds_to(6) || rounds_to(15))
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
