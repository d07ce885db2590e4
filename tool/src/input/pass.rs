//! One pass over some data, shared among the threads of a pool.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::keys::Recipe;
use super::marks::Marks;
use super::readers::{Batch, Feed, Passed, Place};
use crate::support::job::{Error, ErrorKind, Monitor, Result, lock};
use crate::support::record::{Records, Tally};
use crate::support::spill::{Extent, Spool};

/// What a whole pass adds up to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct PassTotals {
    pub(crate) tally: Tally,
    /// The digest again under the recipe's salt, for keys that are not salted themselves, if the pass kept them.
    pub(crate) salted: u64,
    pub(crate) passed: Passed,
    /// About how large the records are, if the pass kept its keys or they are those.
    pub(crate) record_bytes: u64,
}

impl PassTotals {
    fn add(&mut self, other: Self) {
        self.tally = self.tally.plus(other.tally);
        self.salted = self.salted.wrapping_add(other.salted);
        self.passed.blank += other.passed.blank;
        self.passed.doubtful += other.passed.doubtful;
        self.passed.signs = self.passed.signs.or(other.passed.signs);
        self.record_bytes += other.record_bytes;
    }
}

pub(crate) struct Pass {
    feed: Box<dyn Feed>,
    key_bytes: usize,
    are_own_records: bool,
    salt: Option<u64>,
    /// Stops the feed, which may be waiting for a pipe.
    monitor: Monitor,
    spool: Option<Spool>,
    state: Mutex<PassState>,
}

struct PassState {
    totals: PassTotals,
    marks: Marks,
    /// The digest of the keys of each part that has any.
    digests: BTreeMap<usize, u64>,
    /// The earliest in the input, so that the message does not depend on timing.
    error: Option<(Place, Error)>,
    /// Each batch's keys. A want of room for them does not end the pass.
    kept: Result<Vec<(Place, Extent)>>,
}

impl Pass {
    pub(super) fn new(feed: Box<dyn Feed>, recipe: &Recipe, monitor: Monitor) -> Self {
        let state = Mutex::new(PassState {
            totals: PassTotals::default(),
            marks: Marks::default(),
            digests: BTreeMap::new(),
            error: None,
            kept: Ok(Vec::new()),
        });
        let salt = Some(recipe.salt).filter(|&salt| salt != 0 && !recipe.fingerprints);
        Self {
            feed,
            key_bytes: recipe.key_bytes(),
            are_own_records: !recipe.fingerprints,
            salt,
            monitor,
            spool: None,
            state,
        }
    }

    /// Keeps the keys, for a [`Ledger`](super::Ledger).
    pub(crate) fn keeping(self, spool: Spool) -> Self {
        Self { spool: Some(spool), ..self }
    }

    /// What `work` makes of the next batch; `None` at the end, and after any error.
    pub(crate) fn next<T>(&self, work: impl FnOnce(&dyn Batch) -> Result<T>) -> Option<T> {
        if lock(&self.state).error.is_some() {
            return None;
        }
        let (place, batch) = self.feed.next()?;
        let done = batch.and_then(|batch| Ok((work(&*batch)?, self.account(place, &*batch), batch)));
        let mut state = lock(&self.state);
        match done {
            Ok((output, totals, batch)) => {
                if let Some(marks) = batch.marks() {
                    state.marks.merge(marks);
                }
                let digest = state.digests.entry(place.part).or_default();
                *digest = digest.wrapping_add(totals.tally.digest);
                state.totals.add(totals);
                drop(state);
                return Some(output);
            }
            Err(error) => {
                let is_echo = error.kind() == ErrorKind::Cancelled;
                if state.error.as_ref().is_none_or(|(earliest, _)| place < *earliest && !is_echo) {
                    state.error = Some((place, error));
                }
            }
        }
        self.monitor.abandon();
        None
    }

    fn account(&self, place: Place, batch: &dyn Batch) -> PassTotals {
        let (keys, mut sample) = (batch.keys(), Records::default());
        let tally = Tally::of(keys, self.key_bytes);
        let salted = self
            .salt
            .filter(|_| self.spool.is_some())
            .map_or(0, |salt| Tally::seeded(keys, self.key_bytes, salt).digest);
        if self.spool.is_some() || self.are_own_records {
            batch.spell(&Vec::from_iter((tally.count > 0).then_some(tally.count as u32 / 2)), &mut sample);
        }
        if let Some(spool) = &self.spool
            && lock(&self.state).kept.is_ok()
        {
            let extent = spool.put(keys);
            match (&mut lock(&self.state).kept, extent) {
                (Ok(kept), Ok(extent)) => kept.push((place, extent)),
                (kept, Err(error)) => {
                    *kept = Err(error);
                    spool.release();
                }
                (Err(_), Ok(_)) => {}
            }
        }
        PassTotals {
            tally,
            salted,
            passed: batch.passed(),
            record_bytes: sample.bytes() as u64 * tally.count,
        }
    }

    /// Gives every batch to `work`, on all threads of the current pool.
    pub(crate) fn for_each(&self, work: impl Fn(&dyn Batch) -> Result<()> + Sync) -> Result<()> {
        rayon::broadcast(|_| while self.next(&work).is_some() {});
        self.totals().map(drop)
    }

    /// For a pass that has ended.
    pub(crate) fn totals(&self) -> Result<PassTotals> {
        let state = lock(&self.state);
        state.error.as_ref().map_or(Ok(state.totals), |(_, error)| Err(error.clone()))
    }

    /// For a pass that has ended. `paths` has the path of each part that was found in a folder.
    pub(super) fn marks<'a>(&self, paths: impl Iterator<Item = Option<&'a str>>) -> Marks {
        let state = lock(&self.state);
        let mut marks = state.marks.clone();
        let digest_of = |part: usize| state.digests.get(&part).copied().unwrap_or(0);
        let files = paths.enumerate().filter_map(|(part, path)| Some((path?, digest_of(part))));
        marks.add_files(&Vec::from_iter(files));
        marks
    }

    pub(super) fn into_kept(self) -> Result<Vec<(Place, Extent)>> {
        if self.spool.is_none() {
            return Err(Error::usage("the keys were not kept"));
        }
        std::mem::replace(&mut lock(&self.state).kept, Ok(Vec::new()))
    }
}
