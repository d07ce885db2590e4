//! The answer of a comparison.

use super::basis::Basis;
use crate::input::{Format, Recipe};
use crate::side::Traffic;
use crate::support::record::{Origin, Record};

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

impl Item {
    /// Takes the top bit of an integer for its sign, if it `is_signed`.
    pub(crate) fn with_sign(self, is_signed: bool) -> Self {
        match self.record {
            Record::Integer(key) if is_signed && key >> 63 == 1 => {
                Self { record: Record::Negative(key as i64), ..self }
            }
            _ => self,
        }
    }
}

/// What two inputs differ in. It has been checked against a checksum of each.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Difference {
    /// Sorted by record. Empty if the inputs are the same.
    pub items: Vec<Item>,
    /// The items paired by [`Options::key`](crate::Options::key), if that is given.
    pub changes: Vec<Change>,
    /// How the first input was read.
    pub format: Format,
    /// The names of a row's fields.
    pub columns: Vec<String>,
    /// The places of the columns that hold instants. Their fields are in UTC, unless they name a zone.
    pub instants: Vec<usize>,
    /// What was compared.
    pub basis: Basis,
    /// What a person should know: a likely cause of the differences, or what was passed over.
    pub notes: Vec<String>,
    /// The counts.
    pub summary: Summary,
    /// What the comparison cost.
    pub traffic: Traffic,
}

impl Difference {
    pub(crate) fn new(mut items: Vec<Item>, recipe: &Recipe) -> Self {
        items.sort_unstable();
        let columns = recipe.columns.iter().map(|column| column.name.clone()).collect();
        let instants = recipe.instants();
        let (changes, basis, notes, summary, traffic) = Default::default();
        let mut difference =
            Self { items, changes, format: recipe.format, columns, instants, basis, notes, summary, traffic };
        difference.summary = Summary::of_copies(Origin::ALL.map(|origin| difference.count(origin)));
        let unnamed = difference.items.iter().filter(|item| matches!(item.record, Record::Fingerprint(_)));
        difference.summary.fingerprints = unnamed.fold(0, |sum, item| sum.saturating_add(item.copies));
        difference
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
    /// The next change has more rows of this repeated key. Only [`Answer::changes`](crate::Answer::changes) splits one.
    pub more: bool,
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

/// The size of a difference.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The surplus copies in A.
    pub only_a: u64,
    /// The surplus copies in B.
    pub only_b: u64,
    /// The surplus copies of no known side.
    pub unknown: u64,
    /// Of all those, the ones that are known only by their fingerprints.
    pub fingerprints: u64,
    /// With a key: the changes that are [`ChangeKind::Removed`].
    pub removed: u64,
    /// Those that are [`ChangeKind::Added`].
    pub added: u64,
    /// Those that are [`ChangeKind::Changed`].
    pub changed: u64,
    /// Those that are [`ChangeKind::Repeated`].
    pub repeated: u64,
    /// The rows that changed only within the tolerances, and count nowhere else.
    pub tolerated: u64,
    /// With a key: each column that changed, in their order.
    pub columns: Vec<ColumnChanges>,
}

impl Summary {
    pub(crate) fn of_copies([only_a, only_b, unknown]: [u64; 3]) -> Self {
        Self { only_a, only_b, unknown, ..Self::default() }
    }

    /// The surplus copies of all sides: 0 if the inputs are the same.
    pub fn total(&self) -> u64 {
        self.only_a.saturating_add(self.only_b).saturating_add(self.unknown)
    }
}

/// The changes in one column.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnChanges {
    /// The column's place.
    pub column: usize,
    /// The rows in which it changed.
    pub rows: u64,
    /// The first of them.
    pub example: Change,
}
