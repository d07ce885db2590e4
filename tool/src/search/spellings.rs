//! The records behind one key. Equal values may be spelt in several ways.

use crate::report::Intake;
use crate::support::job::Result;
use crate::support::record::{Origin, Records};
use crate::support::spill::Entries;

/// Each side's spellings in order, and the copies of each.
#[derive(Default)]
pub(crate) struct Spellings([(Records, Vec<u64>); 2]);

impl Spellings {
    /// Takes the entries that `number` leads, and passes over any before them.
    /// A set has one copy, in its first spelling.
    pub(crate) fn take(&mut self, entries: &mut Entries, number: u64, as_sets: bool) -> Result<()> {
        for (records, copies) in &mut self.0 {
            records.clear();
            copies.clear();
        }
        while entries.peek()?.is_some_and(|entry| entry.lead.number() <= number) {
            let Some(entry) = entries.next()?.filter(|entry| entry.lead.number() == number) else { continue };
            let (records, copies) = &mut self.0[entry.side.index()];
            if !as_sets || copies.is_empty() {
                records.push_encoded(entry.record);
                copies.push(if as_sets { 1 } else { entry.copies });
            }
        }
        Ok(())
    }

    pub(crate) fn copies(&self) -> [u64; 2] {
        self.0
            .each_ref()
            .map(|(_, copies)| copies.iter().fold(0, |sum: u64, &copies| sum.saturating_add(copies)))
    }

    /// Gives out the surplus of the side with more `copies`, in the spellings that the other lacks.
    /// Returns that side, and the copies for which no spelling is known.
    pub(crate) fn give(&self, copies: [u64; 2], intake: &mut Intake<'_>) -> Result<(Origin, u64)> {
        let (more, mut surplus) = Origin::of_surplus(copies);
        intake.note_copies(copies);
        let [ours, theirs] =
            [more.index(), more.other().index()].map(|at| self.0[at].0.iter().zip(&self.0[at].1));
        let mut theirs = theirs.peekable();
        for (record, &copies) in ours.filter(|(record, _)| !record.is_none()) {
            while theirs.next_if(|(other, _)| *other < record).is_some() {}
            let shared = theirs.next_if(|(other, _)| *other == record).map_or(0, |(_, &copies)| copies);
            if let copies @ 1.. = copies.saturating_sub(shared).min(surplus) {
                intake.push(record, more, copies)?;
                surplus -= copies;
            }
        }
        Ok((more, surplus))
    }
}
