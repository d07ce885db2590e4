//! From a multiset of keys to the set that a sketch holds.

use std::sync::{Mutex, PoisonError};

use crate::format::Prefix;
use crate::input::{Duplicates, Pass, Tally};
use crate::job::{Job, Result, lock};
use crate::key::{self, Key, with_key};
use crate::layout::Params;
use crate::sketch::Sketch;
use crate::spill::Multiset;
use crate::wire::wire_enum;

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
        let (mut toggler, mut tally) = (toggler(self.word_bytes(key_bytes), params)?, Tally::default());
        let mut words = Vec::new();
        let mut visit = |key: &[u8], copies: u64| {
            let copies = if self == Self::Distinct { 1 } else { copies };
            tally = tally.plus(Tally::of_copies(key, copies));
            for number in 0..if self == Self::Pairs { copies / 2 } else { copies } {
                if self == Self::Distinct {
                    words.extend_from_slice(key)
                } else {
                    widen(key, number, &mut words)
                }
                if words.len() >= BATCH_BYTES {
                    job.monitor.check()?;
                    toggler.toggle(&words);
                    words.clear();
                }
            }
            Ok(())
        };
        with_key!(key_bytes, K => count::<K>(pass, job, &mut visit))?;
        toggler.toggle(&words);
        Ok((toggler.finish(), tally))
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
    sketch.par_toggle_stream(|| pass.next(|batch| Ok(key::from_le_bytes::<K>(batch.keys()).into_owned())));
    Ok(Prefix::of(sketch))
}

/// Shows `visit` each distinct key of a pass, and its copies.
fn count<K: Key>(pass: &Pass, job: &Job, visit: &mut dyn FnMut(&[u8], u64) -> Result<()>) -> Result<()> {
    let multiset = Mutex::new(Multiset::<K>::new(job.scratch / 2));
    pass.for_each(|batch| lock(&multiset).insert(&key::from_le_bytes(batch.keys())))?;
    let multiset = multiset.into_inner().unwrap_or_else(PoisonError::into_inner);
    multiset.for_each(|key, copies| visit(&key::to_le_bytes(&[key]), copies))
}

/// A sketch whose width is known only at run time.
trait Toggler {
    fn toggle(&mut self, words: &[u8]);
    fn finish(self: Box<Self>) -> Prefix;
}

impl<K: Key> Toggler for Sketch<K> {
    fn toggle(&mut self, words: &[u8]) {
        self.toggle_all(&key::from_le_bytes(words));
    }

    fn finish(self: Box<Self>) -> Prefix {
        Prefix::of(*self)
    }
}

fn toggler(word_bytes: usize, params: Params) -> Result<Box<dyn Toggler>> {
    Ok(with_key!(word_bytes, K => Box::new(Sketch::<K>::new(params)?)))
}
