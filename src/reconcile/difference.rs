//! The answer of a comparison.

use super::{Format, Record, Traffic};
use crate::input::Recipe;

/// The side that has a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Origin {
    /// The first input.
    A,
    /// The second input.
    B,
    /// Sketches alone do not tell.
    Unknown,
}

/// A record that one side has more often than the other.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Item {
    /// The record, or its fingerprint if only a sketch has it.
    pub record: Record,
    /// The side that has more of it.
    pub origin: Origin,
    /// How many more.
    pub copies: u64,
}

/// What two inputs differ in. It has been checked against a checksum of each.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Difference {
    /// Sorted by record. Empty if the inputs are the same.
    pub items: Vec<Item>,
    /// The items paired by [`Options::key`](super::Options::key), if that is given.
    pub changes: Vec<Change>,
    /// How the first input was read.
    pub format: Format,
    /// The names of a row's fields.
    pub columns: Vec<String>,
    /// What a person should know: a likely cause of the differences, or what was passed over.
    pub notes: Vec<String>,
    /// What the comparison cost.
    pub traffic: Traffic,
}

impl Difference {
    pub(super) fn new(mut items: Vec<Item>, recipe: &Recipe) -> Self {
        items.sort_unstable();
        let columns = recipe.columns.iter().map(|column| column.name.clone()).collect();
        Self {
            items,
            changes: Vec::new(),
            format: recipe.format,
            columns,
            notes: Vec::new(),
            traffic: Traffic::default(),
        }
    }

    /// The copies of all items from one side.
    pub fn count(&self, origin: Origin) -> u64 {
        self.items
            .iter()
            .filter(|item| item.origin == origin)
            .fold(0, |sum, item| sum.saturating_add(item.copies))
    }
}

/// The differing rows that share one key.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// What became of the row.
    pub kind: ChangeKind,
    /// The key: each column's place, and its field.
    pub key: Vec<(usize, Option<String>)>,
    /// The rows, those of A first.
    pub items: Vec<Item>,
    /// The places of the columns that changed.
    pub columns: Vec<usize>,
}

/// What became of a row on the way from A to B.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChangeKind {
    /// Only A has the key among the differing rows.
    Removed,
    /// Only B has.
    Added,
    /// Each has one row with the key.
    Changed,
    /// One side has several, so they cannot be paired.
    Repeated,
}
