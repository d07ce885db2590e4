//! Telling which flag would explain some of a difference, and how much of it.

mod causes;
mod evidence;
mod lines;
mod pairs;
mod rows;
mod sample;
mod tree;

pub(crate) use evidence::Evidence;
pub(crate) use sample::Sample;

use super::difference::Summary;
use super::listed::Listed;
use crate::input::keys::FieldHasher;
use crate::input::{Format, Recipe};
use crate::note::{Among, Count, Hint};
use crate::support::job::Result;

/// What was gathered for hints while a difference was collected.
pub(crate) struct Clues {
    pub(super) sample: Sample,
    /// Of all rows that a key has paired.
    pub(super) evidence: Option<Evidence>,
    /// The surplus copies of records that both sides have.
    pub(super) repeats: u64,
}

/// The rows that the counts of some hints are of.
#[derive(Clone, Copy)]
struct Counted {
    all: u64,
    among: Among,
}

impl Counted {
    fn count(self, some: u64) -> Count {
        Count { some, all: self.all, among: self.among }
    }
}

/// A difference, and what it is a difference of.
pub(crate) struct Case<'a> {
    pub(crate) listed: Listed<'a>,
    pub(crate) summary: &'a Summary,
    pub(crate) recipe: &'a Recipe,
    /// The records of A, if that is known.
    pub(crate) records: Option<u64>,
    pub(crate) lines_look_like: Option<Format>,
    /// The places of the columns that pair rows.
    pub(crate) key: &'a [usize],
}

impl Case<'_> {
    pub(crate) fn hints(&self, Clues { mut sample, evidence, repeats }: Clues) -> Result<Vec<Hint>> {
        let [any, matched] = sample.drawn(self.recipe.columns.len());
        let most_differ = self.records.is_some_and(|records| self.summary.only_a > records / 2);
        let mut hints;
        match self.recipe.format {
            Format::Files => return tree::hints(self.listed, self.summary.fingerprints > 0),
            Format::Lines if !self.recipe.raw => {
                hints = lines::hints(&any)?;
                if let Some(format) = self.lines_look_like.filter(|_| hints.is_empty() && most_differ) {
                    hints.push(Hint::AsLines(format.name()));
                }
            }
            format if format.is_table() => {
                let hashers = FieldHasher::all(self.recipe);
                let (rows, stand_for) = match &evidence {
                    Some(Evidence { pairs, .. }) => (Counted { all: *pairs, among: Among::Changed }, *pairs),
                    None => (matched.of_ours(), self.summary.only_a),
                };
                let evidence = evidence.unwrap_or_else(|| rows::guessed_evidence(&matched, &hashers));
                let share = stand_for as f64 / self.records.unwrap_or(u64::MAX) as f64;
                hints = rows::misread(&any, &hashers);
                hints.extend(rows::causes(&evidence, rows, share, &hashers));
                if self.summary.removed > 0 && self.summary.added > 0 {
                    let guessed = rows::guessed_evidence(&matched, &hashers).of_columns(self.key);
                    hints.extend(rows::causes(&guessed, matched.of_ours(), share, &hashers));
                }
                if hints.is_empty() && most_differ {
                    hints.extend(rows::culprits(&evidence, rows, &hashers));
                }
            }
            format => {
                return Ok(Vec::from_iter(
                    (format.is_key() && repeats > 0).then_some(Hint::RepeatedIds(repeats)),
                ));
            }
        }
        let has_both_sides = self.summary.only_a > 0 && self.summary.only_b > 0;
        if hints.is_empty() && most_differ && has_both_sides && self.summary.fingerprints > 0 {
            hints.push(Hint::SketchHasNoRecords);
        }
        Ok(hints)
    }
}
