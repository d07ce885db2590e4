//! From one file's fields to the fingerprints of its rows.
//!
//! A row's fingerprint is the hash of the sum of its fields' hashes. So the order
//! of columns cannot matter, and a batch can be hashed a column at a time.

use xxhash_rust::xxh3::xxh3_64;

use super::column::{Column, Field};
use super::hasher::FieldHasher;
use super::names::{self, select};
use super::parts::{self, Named};
use super::recipe::Recipe;
use super::table::{column_keys, keys};
use crate::input::marks::{Leniency, Marks};
use crate::input::reading::{Format, Reading};
use crate::input::source::FolderValues;
use crate::input::values::{Grammar, Kind, Style};
use crate::support::job::{Error, Result};

/// All that a reader needs to turn any part of one side into keys.
#[derive(Clone)]
pub(crate) struct Binder {
    pub(crate) reading: Reading,
    pub(crate) recipe: Recipe,
    /// The columns of all parts.
    pub(crate) fields: Vec<Field>,
    pub(crate) ids: Option<IdColumn>,
}

/// Says that the one column's values are the keys.
#[derive(Clone)]
pub(crate) struct IdColumn {
    /// How they are spelt.
    pub(crate) format: Format,
    /// The recipe of the keys, in place of that of the rows.
    pub(crate) recipe: Recipe,
}

/// Where a part has a column's values.
pub(crate) enum Slot {
    Field(usize),
    /// From the name of a folder, or null in a column that the part lacks.
    Constant(Option<String>),
}

/// A recipe's columns, as one part has them.
#[derive(Default)]
pub(crate) struct Binding {
    pub(crate) columns: Vec<(FieldHasher, Slot)>,
    pub(crate) ids: Option<IdColumn>,
    /// The sum of the constant fields' hashes.
    constant: u64,
    echoes: Vec<Echo>,
}

/// A column that a folder's name gives too. Readers take either, so the two must agree.
struct Echo {
    column: usize,
    hasher: FieldHasher,
    /// The hashes of the values that could have given the folder its name.
    fitting: Vec<u64>,
}

impl Binder {
    pub(crate) fn bind(&self, own: Vec<Field>, partition: &FolderValues) -> Result<Binding> {
        let (count, recipe) = (own.len(), &self.recipe);
        let Named { fields, folders, .. } = Named::new(own, partition, &self.reading)?;
        let mut indices = vec![None; self.fields.len()];
        for (index, place) in parts::places(&self.fields, &fields).into_iter().enumerate() {
            indices[place.ok_or_else(Error::changed)?] = Some(index);
        }
        let selected = select(&self.fields, &self.reading)?;
        let places =
            names::match_up(("the table", &column_keys(&recipe.columns)), ("this file", &keys(&selected)))?;

        let mut binding = Binding { ids: self.ids.clone(), ..Binding::default() };
        for (column, index) in
            recipe.columns.iter().zip(places.into_iter().map(|at| indices[selected[at].index]))
        {
            // A typed column is in its canonical text already.
            let is_typed =
                index.is_some_and(|index| fields[index].nesting.is_some()) && column.kind == Kind::Text;
            let nesting = column.nesting.clone().filter(|_| !is_typed);
            let hasher = FieldHasher::new(&Column { nesting, ..column.clone() }, recipe);
            let mut values = folders
                .iter()
                .zip(partition)
                .filter(|(at, _)| Some(**at) == index)
                .map(|(_, (_, value))| value);
            let source = match index {
                Some(index) if index < count => {
                    let echo = |value: &Option<String>| {
                        Echo::new(binding.columns.len(), column, value.as_deref(), recipe)
                    };
                    let echoes: Vec<_> = values.filter(|_| recipe.rules.checks_files()).map(echo).collect();
                    binding.echoes.extend(echoes);
                    Slot::Field(index)
                }
                _ => {
                    let value = values.next().cloned().flatten();
                    if recipe.rules.checks_files() && values.any(|other| *other != value) {
                        return Err(disagreement(column));
                    }
                    binding.constant = binding.constant.wrapping_add(hasher.of_field(value.as_deref())?);
                    Slot::Constant(value)
                }
            };
            binding.columns.push((hasher, source));
        }
        for (hasher, _) in binding.columns.iter().rev().take(recipe.new_members) {
            binding.constant = binding.constant.wrapping_sub(hasher.of_null());
        }
        Ok(binding)
    }
}

impl Echo {
    fn new(at: usize, column: &Column, value: Option<&str>, recipe: &Recipe) -> Self {
        // `month=01` may stand over a field `1`.
        let reads =
            |kind: &Kind| value.is_some_and(|text| Grammar::new(*kind, Style::Any).read(text).is_ok());
        let kind = [Kind::Number, Kind::Timestamp, Kind::Boolean]
            .into_iter()
            .filter(|_| column.kind == Kind::Text)
            .find(reads);
        let hasher = FieldHasher::new(
            &Column { kind: kind.unwrap_or(column.kind), declared: false, ..column.clone() },
            recipe,
        );
        let spellings = if value.is_some() { vec![value] } else { vec![None, Some(""), Some("NULL")] };
        Self {
            column: at,
            fitting: spellings.into_iter().flat_map(|text| hasher.of_field(text)).collect(),
            hasher,
        }
    }
}

fn disagreement(column: &Column) -> Error {
    Error::input(format!(
        "its folder's name and its rows, or two folders' names, disagree on {:?}; correct one, or leave the column \
         out with --ignore-columns",
        column.name
    ))
}

impl Binding {
    /// Whether some field must be checked against the name of a folder.
    pub(crate) fn has_echoes(&self) -> bool {
        !self.echoes.is_empty()
    }

    /// The sum of a row whose own fields are all null.
    pub(crate) fn nulls(&self) -> u64 {
        let own = self.columns.iter().filter(|(_, slot)| matches!(slot, Slot::Field(_)));
        own.fold(self.constant, |sum, (hasher, _)| sum.wrapping_add(hasher.of_null()))
    }

    /// The place in the recipe of each of a part's `width` fields that is compared.
    pub(crate) fn places(&self, width: usize) -> Vec<Option<usize>> {
        let mut places = vec![None; width];
        for (column, (_, slot)) in self.columns.iter().enumerate() {
            if let Slot::Field(index) = *slot {
                places[index] = Some(column);
            }
        }
        places
    }

    /// Marks the folders' values that their columns' types would not print so.
    pub(crate) fn mark_constants(&self, keys: &[u64], marks: &mut Marks) {
        for (column, (hasher, slot)) in self.columns.iter().enumerate() {
            if let Slot::Constant(Some(text)) = slot
                && matches!(hasher.judge_field(Some(text)), Ok((_, true)))
            {
                let mark = marks.of_column(Leniency::Spelling, column);
                keys.iter().for_each(|&key| mark.add(key, text));
            }
        }
    }

    /// The little-endian fingerprints of `rows` rows. `add` adds one field's hashes to their sums.
    pub(crate) fn fingerprints(
        &self,
        rows: usize,
        mut add: impl FnMut(&FieldHasher, usize, &mut [u64]) -> Result<()>,
    ) -> Result<Vec<u64>> {
        for Echo { column, hasher, fitting } in &self.echoes {
            let mut hashes = vec![0; rows];
            if let Slot::Field(index) = self.columns[*column].1 {
                add(hasher, index, &mut hashes)?;
            }
            if !hashes.iter().all(|hash| fitting.contains(hash)) {
                return Err(disagreement(&hasher.column));
            }
        }
        let mut sums = vec![self.constant; rows];
        for (hasher, source) in &self.columns {
            if let Slot::Field(index) = *source {
                add(hasher, index, &mut sums)?;
            }
        }
        sums.iter_mut().for_each(|sum| *sum = fingerprint(*sum).to_le());
        Ok(sums)
    }
}

/// A row's fingerprint, from the sum of its fields' hashes.
#[inline(always)]
pub(crate) fn fingerprint(sum: u64) -> u64 {
    xxh3_64(&sum.to_le_bytes())
}
