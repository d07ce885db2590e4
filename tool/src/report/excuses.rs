//! How many marks of a leniency the differing records can account for.
//!
//! A leniency did not matter in a record that is reported anyway. So the sides' marks are compared after those of the
//! listed records have been taken off.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::difference::Summary;
use super::listed::Listed;
use crate::input::keys::FieldHasher;
use crate::input::{Leniency, Recipe};
use crate::support::job::Result;

pub(super) struct Excuses {
    /// The listed records of each side, and whether those are all that it has.
    listed: [(u64, bool); 2],
    /// For a leniency in a column, each side's listed rows that can bear its mark.
    fields: BTreeMap<(Leniency, usize), [u64; 2]>,
}

impl Excuses {
    /// For the marks at these `places`. `records` are those of each side.
    pub(super) fn new(
        places: &[(Leniency, usize)],
        (listed, summary): (Listed<'_>, &Summary),
        records: [Option<u64>; 2],
        recipe: &Recipe,
    ) -> Result<Self> {
        let sides = [0, 1].map(|at| {
            let only = [summary.only_a, summary.only_b][at];
            (only, records[at] == Some(only))
        });
        let hashers = FieldHasher::all(recipe);
        let is_of_fields = |&&(leniency, column): &&(Leniency, usize)| {
            matches!(leniency, Leniency::Spelling | Leniency::NullForEmpty) && column < hashers.len()
        };
        let mut fields =
            BTreeMap::from_iter(places.iter().filter(is_of_fields).map(|&place| (place, [0_u64; 2])));

        if !fields.is_empty() && sides.iter().any(|&(only, is_all)| only > 0 && !is_all) {
            listed.for_each(|row, side, copies| {
                let row = Vec::from_iter(row.fields().take_while(|_| row.is_row()));
                for (&(leniency, column), counts) in &mut fields {
                    let Some((field, count)) = row.get(column).zip(counts.get_mut(side.index())) else {
                        continue;
                    };
                    let text = field.and_then(|text| str::from_utf8(text).ok());
                    let can_bear_it = match leniency {
                        Leniency::Spelling => matches!(hashers[column].judge_field(text), Ok((_, true))),
                        _ => text.is_none_or(|text| text.trim().is_empty()),
                    };
                    *count = count.saturating_add(if can_bear_it { copies } else { 0 });
                }
            })?;
        }
        Ok(Self { listed: sides, fields })
    }

    /// Whether listed records bear some of these marks, and the others can be as many on both sides.
    pub(super) fn explain(&self, place: (Leniency, usize), marks: [u64; 2]) -> bool {
        let [a, b] = [0, 1].map(|side| self.unlisted(place, side, marks[side]));
        let bear_some = [*a.start(), *b.start()] != marks;
        bear_some && a.start() <= b.end() && b.start() <= a.end()
    }

    /// How many of a side's marks are in records that are not listed.
    fn unlisted(&self, place: (Leniency, usize), side: usize, marks: u64) -> RangeInclusive<u64> {
        let (listed, is_all) = self.listed[side];
        if is_all && listed > 0 {
            return 0..=0;
        }
        let least = marks.saturating_sub(self.fields.get(&place).map_or(listed, |counts| counts[side]));
        // A listed row shows its spellings, but not what its nulls and its end were.
        if place.0 == Leniency::Spelling { least..=least } else { least..=marks }
    }
}
