//! From a multiset of keys to the set that a sketch holds.

use crate::input::{Duplicates, Pass};
use crate::support::job::{Job, Result};
use crate::support::record::{Encoded, Origin, Records, Tally};
use crate::support::spill::{Entries, Entry, Sorter};
use crate::support::wire::wire_enum;
use crate::support::with_key;
use xorsketch::Key;
use xorsketch::Params;
use xorsketch::Sketch;
use xorsketch::format::Prefix;
use xorsketch::format::keys_from_bytes;

/// Words are toggled this many bytes at a time.
const BATCH_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keying {
    /// Each key as it comes, so that two copies cancel. No other is free of a sort.
    Plain,
    /// Each key once.
    Distinct,
    /// Each copy of a key, [widened](widen) by its number.
    Numbered,
    /// Each pair of copies, widened by its number: all that `Plain` cannot see.
    Pairs,
}

wire_enum!(Keying { 0 => Plain, 1 => Distinct, 2 => Numbered, 3 => Pairs });

impl Keying {
    pub(crate) fn of(duplicates: Option<Duplicates>) -> Self {
        match duplicates {
            None => Self::Plain,
            Some(Duplicates::Ignore) => Self::Distinct,
            Some(Duplicates::Count) => Self::Numbered,
        }
    }

    pub(crate) fn word_bytes(self, key_bytes: usize) -> usize {
        if matches!(self, Self::Numbered | Self::Pairs) { 2 * key_bytes } else { key_bytes }
    }

    /// Sketches a pass on the current pool, and tallies the keys that count.
    pub(super) fn sketch(
        self,
        pass: &Pass,
        key_bytes: usize,
        params: Params,
        job: &Job,
    ) -> Result<(Prefix, Tally)> {
        if self == Self::Plain {
            let prefix = with_key!(key_bytes, K => plain::<K>(pass, params, job))?;
            return Ok((prefix, pass.totals()?.tally));
        }
        let copies = count(pass, key_bytes, job)?;
        with_key!(self.word_bytes(key_bytes), K => self.sketch_counted::<K>(copies, params, job))
    }

    /// `copies` has each distinct key, as text, and its number of copies.
    fn sketch_counted<K: Key>(
        self,
        mut copies: Entries,
        params: Params,
        job: &Job,
    ) -> Result<(Prefix, Tally)> {
        let mut sketch = Sketch::<K>::new(params)?;
        let mut tally = Tally::default();
        let mut words = Vec::new();
        while let Some(entry) = copies.next()? {
            let key = entry.lead.content();
            let copies = if self == Self::Distinct { 1 } else { entry.copies };
            tally = tally.plus(Tally::of_copies(key, copies));
            let numbers = if self == Self::Pairs { copies / 2 } else { copies };
            for number in 0..numbers {
                if self == Self::Distinct {
                    words.extend_from_slice(key);
                } else {
                    widen(key, number, &mut words);
                }
                if words.len() >= BATCH_BYTES {
                    job.monitor.check()?;
                    sketch.toggle_all(&keys_from_bytes(&words));
                    words.clear();
                }
            }
        }
        sketch.toggle_all(&keys_from_bytes(&words));
        Ok((Prefix::of(&sketch), tally))
    }
}

/// Appends a key, and then a number of the same width.
pub(crate) fn widen(key: &[u8], number: u64, out: &mut Vec<u8>) {
    out.extend_from_slice(key);
    out.extend_from_slice(&u128::from(number).to_le_bytes()[..key.len()]);
}

/// The key and the number in a widened word.
pub(crate) fn narrow(word: &[u8]) -> (&[u8], u64) {
    let (key, number) = word.split_at(word.len() / 2);
    (key, number.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

fn plain<K: Key>(pass: &Pass, params: Params, job: &Job) -> Result<Prefix> {
    let mut sketch = Sketch::<K>::new(params)?.with_scratch(job.scratch);
    sketch.par_toggle_stream(|| pass.next(|batch| Ok(keys_from_bytes::<K>(batch.keys()).into_owned())));
    Ok(Prefix::of(&sketch))
}

/// Sorts the keys of a pass, which brings the copies of each together.
fn count(pass: &Pass, key_bytes: usize, job: &Job) -> Result<Entries> {
    let sorter = Sorter::new(&Job { scratch: job.scratch / 2, ..job.clone() });
    pass.for_each(|batch| {
        let mut inlet = sorter.inlet();
        let mut lead = Records::default();
        for key in batch.keys().chunks_exact(key_bytes) {
            lead.clear();
            lead.push_text(key);
            inlet.push(Entry::new(lead.get(0), Encoded::default(), Origin::A, 1))?;
        }
        Ok(())
    })?;
    sorter.finish()?.read()
}
