//! Changes that are too small to count.

use std::str::FromStr;

use bigdecimal::{BigDecimal, Signed};

use crate::input::values::{Grammar, Kind, Style, Value};
use crate::support::job::{Error, Result};

/// Subtraction takes as many digits as two numbers' exponents are apart.
const MAX_SCALE: u64 = 2000;

/// How far a value may change. It parses from an amount such as `0.01`, which is
/// in seconds for times, or from a share of A's value such as `1%`. The arithmetic is exact.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tolerance {
    amount: BigDecimal,
    is_percent: bool,
}

impl FromStr for Tolerance {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let percent = text.trim().strip_suffix('%');
        let amount = decimal(percent.unwrap_or(text).trim()).filter(|amount| !amount.is_negative());
        let amount = amount
            .ok_or_else(|| Error::usage(format!("{text:?} is not a tolerance; give one like 0.01 or 1%")))?;
        Ok(Self { amount, is_percent: percent.is_some() })
    }
}

impl Tolerance {
    pub(crate) fn check_applies(&self, column: &str, kind: Kind) -> Result<()> {
        match kind.family() {
            Kind::Timestamp if self.is_percent => Err(Error::usage(format!(
                "--tolerance gives {column:?} a percentage, and a point in time has none; give seconds"
            ))),
            Kind::Text | Kind::Null | Kind::Json | Kind::Number | Kind::Timestamp | Kind::Time => Ok(()),
            _ => Err(Error::usage(format!(
                "--tolerance needs numbers or times, and {column:?} is {}; drop it",
                kind.name()
            ))),
        }
    }

    /// Text is taken for whichever of a number or a time both fields are.
    pub(crate) fn allows(&self, grammar: Grammar, old: &str, new: &str) -> bool {
        let guesses = [Kind::Number, Kind::Timestamp, Kind::Time].map(|kind| Grammar::new(kind, Style::Any));
        let grammars =
            if matches!(grammar.kind.family(), Kind::Text | Kind::Json) { &guesses[..] } else { &[grammar] };
        let amounts = |&grammar: &Grammar| {
            let applies = !(self.is_percent && grammar.kind == Kind::Timestamp);
            amount(grammar, old).zip(amount(grammar, new)).filter(|_| applies)
        };
        grammars.iter().find_map(amounts).is_some_and(|(old, new)| match (&old - new).abs() {
            change if self.is_percent => change * BigDecimal::from(100) <= &self.amount * old.abs(),
            change => change <= self.amount,
        })
    }
}

fn amount(grammar: Grammar, text: &str) -> Option<BigDecimal> {
    match grammar.read(text).ok()? {
        Value::Timestamp(nanos) | Value::Time(nanos) => Some(BigDecimal::new(nanos.into(), 9)),
        number => decimal(&number.spell(grammar.kind)?),
    }
}

fn decimal(text: &str) -> Option<BigDecimal> {
    let number: BigDecimal = Some(text).filter(|text| text.len() as u64 <= MAX_SCALE)?.parse().ok()?;
    (number.fractional_digit_count().unsigned_abs() <= MAX_SCALE).then_some(number)
}
