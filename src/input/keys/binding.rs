//! From one file's fields to the fingerprints of its rows.
//!
//! A row's fingerprint is the hash of the sum of its fields' hashes. So the order
//! of columns cannot matter, and a batch can be hashed a column at a time.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::column::{Column, Field};
use super::names::{self, select};
use super::recipe::Recipe;
use super::table::{Partition, column_keys, keys, with_partition};
use crate::input::reading::Reading;
use crate::input::values::{Kind, Style, TAGS, Unreadable, Value};
use crate::job::{Error, Result};

/// Where a part has a column's values.
pub(crate) enum Source {
    Field(usize),
    /// From the name of a folder.
    Constant(Option<String>),
}

/// A recipe's columns, as one part has them.
#[derive(Default)]
pub(crate) struct Binding {
    pub(crate) columns: Vec<(FieldHasher, Source)>,
    /// The sum of the constant fields' hashes.
    constant: u64,
}

impl Binding {
    pub(crate) fn new(
        fields: Vec<Field>,
        partition: &Partition,
        reading: &Reading,
        recipe: &Recipe,
    ) -> Result<Self> {
        let own = fields.len();
        let fields = with_partition(fields, partition);
        let selected = select(&fields, reading)?;
        let places =
            names::match_up(("the table", &column_keys(&recipe.columns)), ("this file", &keys(&selected)))?;
        let mut binding = Self::default();
        for (column, selected) in recipe.columns.iter().zip(places.into_iter().map(|at| &selected[at])) {
            let hasher = FieldHasher::new(column, recipe);
            let source = match partition
                .iter()
                .find(|(name, _)| selected.index >= own && *name == selected.field.name)
            {
                Some((_, text)) => {
                    binding.constant = binding.constant.wrapping_add(hasher.of_field(text.as_deref())?);
                    Source::Constant(text.clone())
                }
                None => Source::Field(selected.index),
            };
            binding.columns.push((hasher, source));
        }
        Ok(binding)
    }

    /// The little-endian fingerprints of `rows` rows. `add` adds one field's hashes to their sums.
    pub(crate) fn fingerprints(
        &self,
        rows: usize,
        mut add: impl FnMut(&FieldHasher, usize, &mut [u64]) -> Result<()>,
    ) -> Result<Vec<u64>> {
        let mut sums = vec![self.constant; rows];
        for (hasher, source) in &self.columns {
            if let Source::Field(index) = *source {
                add(hasher, index, &mut sums)?;
            }
        }
        sums.iter_mut().for_each(|sum| *sum = xxh3_64(&sum.to_le_bytes()).to_le());
        Ok(sums)
    }
}

/// Hashes the values of one column.
pub(crate) struct FieldHasher {
    pub(crate) column: Column,
    family: Kind,
    seeds: [u64; TAGS],
    strict_nulls: bool,
}

impl FieldHasher {
    pub(crate) fn new(column: &Column, recipe: &Recipe) -> Self {
        let seed =
            |tag: usize| xxh3_64_with_seed(&[column.key.as_bytes(), &[tag as u8]].concat(), recipe.salt);
        let (seeds, strict_nulls) = (std::array::from_fn(seed), recipe.strict_nulls);
        Self { column: column.clone(), family: column.kind.family(), seeds, strict_nulls }
    }

    #[inline(always)]
    fn hash(&self, value: &Value<'_>) -> u64 {
        value.encode(
            #[inline(always)]
            |tag, payload| {
                // Of all values but null, only empty text has no payload.
                let tag = if payload.is_empty() && !self.strict_nulls { 0 } else { tag };
                xxh3_64_with_seed(payload, self.seeds[tag])
            },
        )
    }

    pub(crate) fn of_null(&self) -> u64 {
        self.hash(&Value::Null)
    }

    /// The hash of a field in a column of [`Kind::Text`].
    #[inline(always)]
    pub(crate) fn of_text(&self, text: &[u8]) -> u64 {
        self.hash(&Value::Bytes(text.into()))
    }

    /// [`of_text`](Self::of_text) for text that is not empty, with its seed in a register.
    #[inline(always)]
    pub(crate) fn of_plain_text(&self) -> impl Fn(&[u8]) -> u64 {
        let seed = Value::Text("".into()).encode(|tag, _| self.seeds[tag]);
        #[inline(always)]
        move |text| xxh3_64_with_seed(text, seed)
    }

    /// The hash of text, read by the column's type.
    #[inline]
    pub(crate) fn of_field(&self, text: Option<&str>) -> Result<u64> {
        let Some(text) = text else { return Ok(self.of_null()) };
        match Value::read(text, self.column.kind, self.column.style) {
            Ok(value) => Ok(self.hash(&value)),
            Err(why) if self.column.declared => Err(self.unreadable(text, why)),
            Err(_) => Ok(self.hash(&Value::Text(text.into()))),
        }
    }

    /// The hash of a typed value. One of another type goes by its spelling.
    #[inline(always)]
    pub(crate) fn of_value(&self, value: Value<'_>) -> Result<u64> {
        if value.family() == self.family || value.family() == Kind::Null {
            return Ok(self.hash(&value));
        }
        self.of_field(value.spell(self.column.kind).as_deref())
    }

    #[cold]
    fn unreadable(&self, text: &str, why: Unreadable) -> Error {
        let (name, kind, shown) =
            (&self.column.name, self.column.kind.name(), text.chars().take(80).collect::<String>());
        let problem = match (why, self.family) {
            (Unreadable::Malformed, _) => {
                format!("is not a {kind}; correct it, name it with --null, or drop the --as")
            }
            (_, Kind::Number) => {
                format!("is ambiguous; name the decimal mark with --as {name}=number:comma or :point")
            }
            _ => format!("is ambiguous; give the order with --as {name}={kind}:dmy or :mdy"),
        };
        Error::input(format!("{shown:?} in column {name:?} {problem}"))
    }

    /// Takes a comma in doubt for a decimal mark.
    pub(crate) fn prefer_decimal_comma(&mut self) {
        if self.family == Kind::Number && self.column.style == Style::Any {
            self.column.style = Style::Comma;
        }
    }
}
