//! The spellings of option values.

use std::num::NonZeroUsize;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use xorsketch_tool::{ColumnType, Dialect, Duplicates, Format, Tolerance};

pub type Names = Vec<String>;
pub type Types = Vec<(String, ColumnType)>;
pub type Renames = Vec<(String, String)>;
pub type Tolerances = Vec<(String, Tolerance)>;

const MAX_THREADS: usize = 1024;

/// A whole number, as in `2e9`, `1.5M` or `1_000_000`.
pub fn count(text: &str) -> Result<u64, String> {
    let parse = |text: &str| {
        let suffixes = [('k', 3), ('m', 6), ('g', 9), ('b', 9), ('t', 12)];
        let suffixed =
            suffixes.into_iter().find_map(|(suffix, zeros)| Some((text.strip_suffix(suffix)?, zeros)));
        let (mantissa, zeros) = match text.split_once('e') {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<u32>().ok()?),
            None => suffixed.unwrap_or((text, 0)),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let fraction = fraction.trim_end_matches('0');
        let scale = 10_u64.checked_pow(zeros.checked_sub(fraction.len() as u32)?)?;
        [whole, fraction].concat().parse::<u64>().ok()?.checked_mul(scale)
    };
    parse(&text.replace('_', "").to_lowercase())
        .ok_or_else(|| "give a whole number below 2^64, as in 5000, 1_000_000, 10M or 2e9".to_owned())
}

pub fn size(text: &str) -> Result<usize, String> {
    count(text).map(|count| count.try_into().unwrap_or(usize::MAX))
}

/// As in `500M`, `2GB` or `128MiB`.
pub fn bytes(text: &str) -> Result<usize, String> {
    let text = text.to_lowercase();
    let binary = (1..)
        .zip(["kib", "mib", "gib", "tib"])
        .find_map(|(power, unit)| Some((text.strip_suffix(unit)?, power)));
    let (number, power) = binary.unwrap_or((text.strip_suffix('b').unwrap_or(&text), 0));
    Ok(size(number)?.saturating_mul(1024_usize.saturating_pow(power)))
}

pub fn format() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name())).try_map(|name| name.parse())
}

pub fn dialect() -> impl TypedValueParser<Value = Dialect> {
    PossibleValuesParser::new(Dialect::ALL.iter().map(|dialect| dialect.name())).try_map(|name| name.parse())
}

pub fn duplicates() -> impl TypedValueParser<Value = Duplicates> {
    PossibleValuesParser::new(["count", "ignore"]).try_map(|how| how.parse())
}

pub fn seed(text: &str) -> Result<u64, String> {
    text.strip_prefix("0x")
        .and_then(|digits| u64::from_str_radix(digits, 16).ok())
        .map_or_else(|| count(text), Ok)
}

pub fn threads(text: &str) -> Result<NonZeroUsize, String> {
    let threads = text.parse().ok().filter(|threads: &NonZeroUsize| threads.get() <= MAX_THREADS);
    threads.ok_or_else(|| format!("give a number from 1 to {MAX_THREADS}"))
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.trim_end_matches('s').parse().ok().filter(|&seconds| seconds > 0.0);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or_else(|| "give seconds above 0".to_owned())
}

pub fn skips(text: &str) -> Result<[u64; 2], String> {
    let (first, second) = text.split_once(',').unwrap_or((text, text));
    Ok([count(first)?, count(second)?])
}

pub fn delimiter(text: &str) -> Result<u8, String> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] => Ok(byte),
        _ => Err("give one ASCII character, or tab".to_owned()),
    }
}

/// Names between commas. One with a comma in it goes in double quotes.
pub fn names(text: &str) -> Result<Names, String> {
    let mut quoted = false;
    let names = text.split(|character| {
        quoted ^= character == '"';
        character == ',' && !quoted
    });
    let unquote = |name: &str| match name.strip_prefix('"').and_then(|name| name.strip_suffix('"')) {
        Some(inner) => inner.replace("\"\"", "\""),
        None => name.to_owned(),
    };
    Ok(names.map(unquote).collect())
}

pub fn types(text: &str) -> Result<Types, String> {
    settings(text, "give COLUMN=TYPE, as in price=number")
}

pub fn renames(text: &str) -> Result<Renames, String> {
    settings(text, "give OLD=NEW, as in cust_id=customer_id")
}

pub fn tolerances(text: &str) -> Result<Tolerances, String> {
    settings(text, "give COLUMN=AMOUNT, as in price=0.01 or price=1%")
}

/// One `COLUMN=VALUE`, or several between commas.
fn settings<T: FromStr<Err: ToString>>(text: &str, usage: &str) -> Result<Vec<(String, T)>, String> {
    let one = |text: &str| {
        let (column, value) = text.rsplit_once('=').filter(|(_, value)| !value.is_empty()).ok_or(usage)?;
        Ok((column.to_owned(), value.parse().map_err(|error: T::Err| error.to_string())?))
    };
    if text.split(',').all(|piece| piece.contains('=')) {
        text.split(',').map(one).collect()
    } else {
        Ok(vec![one(text)?])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_exact_or_refused() {
        for (text, value) in
            [("2e9", 2_000_000_000), ("10M", 10_000_000), ("1_000_000", 1_000_000), ("1.50k", 1500), ("0", 0)]
        {
            assert_eq!(count(text), Ok(value), "{text}");
        }
        assert_eq!(count("18446744073709551615"), Ok(u64::MAX));
        for text in ["", "1.5", "-1", "1e20", "1e-3", "k", "nan", "1,000", "1.2345k"] {
            assert!(count(text).is_err(), "{text}");
        }
    }

    #[test]
    fn quotes_keep_a_comma_in_a_name() {
        assert_eq!(names(r#"a,"b, c",d"#).unwrap(), ["a", "b, c", "d"]);
    }
}
