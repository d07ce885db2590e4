//! Counting, over pairs of rows, what would make each column's fields the same.
//!
//! A column's first differing fields are tried for every cause. The few causes that cover those are then counted in all
//! the rest, so the counts are exact at any size.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::causes;
use crate::note::Cause;
use crate::report::fields::Differing;

/// So many fields of a column are tried for every cause, and about so many of all columns.
const TRIALS: usize = 400;
const ALL_TRIALS: usize = 10_000;

/// A cause is worth a note if it explains one in so many of its column's differing fields.
pub(super) const NOTABLE_ONE_IN: u64 = 50;

const MAX_COLUMN_SETS: usize = 4096;

#[derive(Default)]
pub(crate) struct Evidence {
    pub(super) pairs: u64,
    columns: BTreeMap<usize, ColumnEvidence>,
    /// The pairs that differ in just these two columns, which may be the same one.
    pub(super) column_sets: BTreeMap<[usize; 2], u64>,
    trials: usize,
}

#[derive(Default)]
struct ColumnEvidence {
    differing: u64,
    /// The causes of each field so far, until they are `counted`.
    trials: Vec<Vec<Cause>>,
    counted: Option<Vec<(Cause, u64)>>,
}

pub(super) struct Explained {
    pub(super) column: usize,
    pub(super) differing: u64,
    /// No field counts twice.
    pub(super) causes: Vec<(Cause, u64)>,
}

impl Evidence {
    pub(in crate::report) fn add(&mut self, fields: &[Differing<'_>]) {
        self.pairs += 1;
        if let [first] | [first, _] = fields {
            let set = [first.0, fields[fields.len() - 1].0];
            if self.column_sets.len() < MAX_COLUMN_SETS || self.column_sets.contains_key(&set) {
                *self.column_sets.entry(set).or_default() += 1;
            }
        }
        for &(at, ours, theirs) in fields {
            let column = self.columns.entry(at).or_default();
            column.differing += 1;
            let Some(counted) = &mut column.counted else {
                column.trials.push(causes::all(ours, theirs));
                self.trials += 1;
                if column.trials.len() == TRIALS || self.trials >= ALL_TRIALS {
                    column.counted = Some(covering(std::mem::take(&mut column.trials)));
                }
                continue;
            };
            if let Some((_, count)) = counted.iter_mut().find(|(cause, _)| causes::fits(cause, ours, theirs))
            {
                *count += 1;
            }
        }
    }

    /// What it says of these columns alone.
    pub(super) fn of_columns(mut self, columns: &[usize]) -> Self {
        self.columns.retain(|column, _| columns.contains(column));
        self
    }

    pub(super) fn explained(&self) -> impl Iterator<Item = Explained> {
        self.columns.iter().map(|(&column, evidence)| {
            let mut causes = evidence.counted.clone().unwrap_or_else(|| covering(evidence.trials.clone()));
            causes.retain(|&(_, count)| count * NOTABLE_ONE_IN >= evidence.differing);
            Explained { column, differing: evidence.differing, causes }
        })
    }
}

/// The few causes that explain what can be explained of these fields, each with the fields that it adds.
fn covering(mut fields: Vec<Vec<Cause>>) -> Vec<(Cause, u64)> {
    let mut chosen = Vec::<(Cause, u64)>::new();
    loop {
        let mut votes = BTreeMap::<&Cause, u64>::new();
        for cause in fields.iter().flatten() {
            if !chosen.iter().any(|(other, _)| causes::exclude(cause, other)) {
                *votes.entry(cause).or_default() += 1;
            }
        }
        let Some((best, count)) = votes.into_iter().min_by_key(|&(_, votes)| Reverse(votes)) else {
            return chosen;
        };
        let best = best.clone();
        fields.retain(|causes| !causes.contains(&best));
        chosen.push((best, count));
    }
}
