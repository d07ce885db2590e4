//! Gathering ids, from the lines of a list or from one column of a table.

use super::batch::{Batch, Passed};
use super::packed::KeyBatch;
use crate::input::keys::{Recipe, Signs};
use crate::input::reading::Format;
use crate::input::values::id::{self, NoId};
use crate::input::values::{Value, identifier};
use crate::support::job::{Error, Result};

/// The keys of one batch.
pub(crate) struct Ids<'a> {
    /// How this side spells them, which may differ from the recipe.
    format: Format,
    recipe: &'a Recipe,
    keys: Vec<u8>,
    signs: Signs,
}

impl<'a> Ids<'a> {
    pub(crate) fn new(format: Format, recipe: &'a Recipe, count: usize) -> Self {
        Self {
            format,
            recipe,
            keys: Vec::with_capacity(count * recipe.record_bytes),
            signs: Signs::default(),
        }
    }

    /// Adds a line of a list.
    #[inline]
    pub(crate) fn push_line(&mut self, line: &[u8]) -> Result<()> {
        // As a number, `7,0` would be seven.
        let pushed = match identifier::integer(line) {
            Some(integer) if self.format == Format::Int => self.push_integer(integer.into()),
            _ if self.format == Format::Int && id::is_separated(line) => Err(NoId::Separated),
            _ => self.push_text(line),
        };
        pushed.map_err(|why| {
            let why = if id::is_separated(line) { NoId::Separated } else { why };
            self.refusal(
                why,
                line,
                "skip a heading with --skip-rows, name its column with --ids, or use --format lines",
            )
        })
    }

    /// Adds a field of a text table; `None` is null.
    #[inline(always)]
    pub(crate) fn push_field(&mut self, field: Option<&[u8]>) -> Result<()> {
        let pushed = match field {
            Some(text) => self.push_text(text),
            None => Err(NoId::Null),
        };
        pushed.map_err(|why| self.refusal(why, field.unwrap_or_default(), COLUMN_REMEDY))
    }

    /// Adds a typed value. A float has so many bits of `precision`.
    #[inline]
    pub(crate) fn push_value(&mut self, value: &Value<'_>, precision: u32) -> Result<()> {
        let pushed = match value {
            Value::Bytes(bytes) if self.are_binary(bytes.len()) => {
                self.push_binary(bytes);
                Ok(())
            }
            Value::Bytes(text) => self.push_text(text),
            Value::Text(text) => self.push_text(text.as_bytes()),
            Value::Null => Err(NoId::Null),
            _ if self.format != Format::Int => Err(NoId::Malformed),
            number => id::whole(number, precision).and_then(|integer| self.push_integer(integer)),
        };
        pushed.map_err(|why| {
            let text = value.clone().spell(value.family()).unwrap_or_default();
            self.refusal(why, text.as_bytes(), COLUMN_REMEDY)
        })
    }

    /// Whether so many bytes are an id as they are, and not its text.
    pub(crate) fn are_binary(&self, len: usize) -> bool {
        len == self.recipe.record_bytes && len >= 16
    }

    /// Adds packed ids of 16 or 32 bytes, each from its most significant byte down.
    pub(crate) fn push_binary(&mut self, packed: &[u8]) {
        if self.recipe.record_bytes == 32 {
            return self.keys.extend_from_slice(packed);
        }
        let start = self.keys.len();
        self.keys.extend_from_slice(packed);
        for key in self.keys[start..].as_chunks_mut().0 {
            *key = u128::from_be_bytes(*key).to_le_bytes();
        }
    }

    #[inline(always)]
    fn push_text(&mut self, text: &[u8]) -> std::result::Result<(), NoId> {
        if self.format == Format::Int {
            self.push_integer(id::integer(text)?)
        } else {
            self.push_digits(text)
        }
    }

    /// Adds a UUID or a hexadecimal id.
    fn push_digits(&mut self, text: &[u8]) -> std::result::Result<(), NoId> {
        let width = self.recipe.record_bytes;
        let digits = id::hex_digits(text);
        // Short keys are numbers. Longer ones are digests, where another length is a fault.
        let has_the_length = self.format == Format::Hex && (width <= 8 || digits.len() == self.recipe.digits);
        if has_the_length && let Some(key) = identifier::hex(digits, width) {
            self.keys.extend_from_slice(&key[..width]);
        } else if let Some(uuid) = id::uuid(text).filter(|_| width == 16) {
            self.keys.extend(uuid.to_le_bytes());
        } else {
            return Err(if digits.is_empty() { NoId::Null } else { NoId::Malformed });
        }
        Ok(())
    }

    /// A negative id is its two's complement.
    #[inline]
    fn push_integer(&mut self, integer: i128) -> std::result::Result<(), NoId> {
        if self.recipe.record_bytes == 4 {
            self.keys.extend(u32::try_from(integer).map_err(|_| NoId::OutOfRange)?.to_le_bytes());
            return Ok(());
        }
        if !(i64::MIN.into()..=u64::MAX.into()).contains(&integer) {
            return Err(NoId::OutOfRange);
        }
        self.signs.has_negative |= integer < 0;
        self.signs.has_huge |= integer > i64::MAX.into();
        self.keys.extend_from_slice(&(integer as u64).to_le_bytes());
        Ok(())
    }

    pub(crate) fn finish(self, passed: Passed) -> Box<dyn Batch> {
        Box::new(KeyBatch::new(self.keys, Passed { signs: self.signs, ..passed }, self.recipe))
    }

    #[cold]
    fn refusal(&self, why: NoId, text: &[u8], remedy: &str) -> Error {
        let Recipe { record_bytes, digits, .. } = *self.recipe;
        let expected = match (self.format, record_bytes) {
            (Format::Int, 4) => format!("an integer from 0 to {}", u32::MAX),
            (Format::Int, _) => format!("an integer from {} to {}", i64::MIN, u64::MAX),
            (Format::Uuid, _) => "a UUID".to_owned(),
            (_, ..=8) => format!("a key of up to {} hexadecimal digits", 2 * record_bytes),
            _ => format!("a key of {digits} hexadecimal digits"),
        };
        let shown = String::from_utf8_lossy(&text[..text.len().min(80)]);
        Error::input(match why {
            NoId::Null => "the id is null or empty; export only the rows that have one".to_owned(),
            NoId::Fraction => format!("{shown:?} has a fraction, and is no id; correct it, {remedy}"),
            NoId::Coarse => format!(
                "{shown:?} is a float that is too coarse to hold an id exactly; export the ids as integers or as text"
            ),
            NoId::Separated => {
                format!(
                    "{shown:?} has separators, and is not {expected}; if this is a table, name its column with --ids"
                )
            }
            NoId::OutOfRange | NoId::Malformed => {
                format!("{shown:?} is not {expected}; correct it, {remedy}")
            }
        })
    }
}

const COLUMN_REMEDY: &str = "or compare that column as rows with --columns";
