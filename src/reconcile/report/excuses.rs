//! How many marks of a leniency the differing rows can account for.
//!
//! A leniency did not matter in a row that is reported anyway. So one side may have more marks
//! than the other and get no note, but only by as many differing rows as could bear that mark.

use super::hints::Sample;
use crate::reconcile::input::keys::FieldHasher;
use crate::reconcile::input::{Leniency, Recipe};

pub(super) struct Excuses {
    differing: u64,
    /// For each column, the differing rows that are seen to have a spelling which their type keeps.
    well_spelt: Vec<u64>,
    /// For each column, the differing rows that are seen to be neither null nor empty.
    filled: Vec<u64>,
}

impl Excuses {
    pub(super) fn new(sample: &Sample, recipe: &Recipe) -> Self {
        let hashers = FieldHasher::all(recipe);
        let mut well_spelt = vec![0; hashers.len()];
        let mut filled = vec![0; hashers.len()];
        for row in sample.records().filter(|_| recipe.format.is_table()) {
            for (column, (field, hasher)) in row.fields().zip(&hashers).enumerate() {
                let text = field.map(String::from_utf8_lossy);
                let text = text.as_deref();
                well_spelt[column] += u64::from(matches!(hasher.judge_field(text), Ok((_, false))));
                filled[column] += u64::from(text.is_some_and(|text| !text.trim().is_empty()));
            }
        }
        Self { differing: sample.copies, well_spelt, filled }
    }

    /// The most differing rows that can have this mark.
    pub(super) fn rows(&self, leniency: Leniency, column: usize) -> u64 {
        let unmarked = match leniency {
            Leniency::Spelling => self.well_spelt.get(column),
            Leniency::NullForEmpty => self.filled.get(column),
            _ => None,
        };
        self.differing.saturating_sub(unmarked.copied().unwrap_or(0))
    }
}
