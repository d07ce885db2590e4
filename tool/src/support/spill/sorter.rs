//! The first half of an external merge sort: many threads each fill and sort runs of their own.

use std::sync::Mutex;

use rayon::prelude::*;

use super::entry::Entry;
use super::merge::Sorted;
use super::spool::{Extent, Spool};
use crate::support::job::{self, Job, Result, lock};
use prefetch_index::prefetch_index;

/// A run is sorted within the last-level cache.
const MAX_RUN_BYTES: usize = 16 << 20;

/// Sorted entries lie all over their run, so each is loaded so many entries before it is copied (`perf/files.py`).
const PREFETCH_LEAD: usize = 16;

/// A merge holds one piece of each run.
const PIECE_BYTES: usize = 64 << 10;
/// With less, a merge would take many passes.
const MIN_MERGE_BYTES: usize = 32 << 20;

pub(crate) struct Sorter {
    job: Job,
    run_bytes: usize,
    spool: Spool,
    idle: Mutex<Vec<Run>>,
    sorted: Mutex<Vec<Vec<Extent>>>,
}

#[derive(Default)]
struct Run {
    entries: Vec<u8>,
    /// The prefix of each entry's lead, with the entry's offset in the low 32 bits.
    order: Vec<u128>,
}

/// One thread's way into a [`Sorter`].
pub(crate) struct Inlet<'a> {
    sorter: &'a Sorter,
    run: Run,
}

impl Sorter {
    pub(crate) fn new(job: &Job) -> Self {
        Self {
            job: job.clone(),
            run_bytes: (job.scratch / 2 / job.threads.min(16)).min(MAX_RUN_BYTES),
            spool: Spool::new(job.scratch / 2),
            idle: Mutex::default(),
            sorted: Mutex::default(),
        }
    }

    pub(crate) fn inlet(&self) -> Inlet<'_> {
        Inlet { sorter: self, run: lock(&self.idle).pop().unwrap_or_default() }
    }

    pub(crate) fn finish(self) -> Result<Sorted> {
        let mut runs = std::mem::take(&mut *lock(&self.idle));
        if runs.iter().all(|run| run.entries.len() < 16 * PIECE_BYTES) {
            runs.iter_mut().try_for_each(|run| self.flush(run))?;
        } else {
            job::pool(self.job.threads)?
                .install(|| runs.par_iter_mut().try_for_each(|run| self.flush(run)))?;
        }
        drop(runs);
        self.spool.release();
        let runs = std::mem::take(&mut *lock(&self.sorted));
        Sorted::within(self.job.scratch.max(MIN_MERGE_BYTES), runs, &self.job.monitor)
    }

    fn flush(&self, Run { entries, order }: &mut Run) -> Result<()> {
        self.job.monitor.check()?;
        let offset = |key: u128| key as u32 as usize;
        let entry = |key: u128| Entry::get(&mut &entries[offset(key)..]).expect("an entry starts here");
        order.sort_unstable();
        for alike in order.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
            alike.sort_unstable_by(|&a, &b| entry(a).cmp(&entry(b)));
        }

        let mut pieces = Vec::new();
        let mut piece = Vec::new();
        for (at, &key) in order.iter().enumerate() {
            if let Some(&soon) = order.get(at + PREFETCH_LEAD) {
                // Most entries reach into a second cache line.
                prefetch_index(&entries[..], offset(soon));
                prefetch_index(&entries[..], offset(soon) + 64);
            }
            entry(key).put(&mut piece);
            if piece.len() >= PIECE_BYTES {
                pieces.push(self.spool.put(&piece)?);
                piece.clear();
            }
        }
        if !piece.is_empty() {
            pieces.push(self.spool.put(&piece)?);
        }
        lock(&self.sorted).push(pieces);
        entries.clear();
        order.clear();
        Ok(())
    }
}

impl Inlet<'_> {
    #[inline]
    pub(crate) fn push(&mut self, entry: Entry<'_>) -> Result<()> {
        let Run { entries, order } = &mut self.run;
        order.push(entry.lead.prefix() >> 32 << 32 | entries.len() as u128);
        entry.put(entries);
        if entries.len() + size_of_val(&order[..]) < self.sorter.run_bytes {
            return Ok(());
        }
        self.sorter.flush(&mut self.run)
    }
}

impl Drop for Inlet<'_> {
    fn drop(&mut self) {
        lock(&self.sorter.idle).push(std::mem::take(&mut self.run));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::support::record::{Encoded, Origin, Record, Records};

    #[test]
    fn entries_come_back_in_the_order_of_their_records_whatever_the_scratch() {
        let mut rng = fastrand::Rng::with_seed(1);
        let texts = [
            "",
            "\0",
            "a",
            "a\0",
            "ab",
            "\u{10ffff}",
            "a text that fills the prefix",
            "a text that fills it",
        ];
        let mut record = || match rng.u8(..8) {
            0 => Record::Integer(rng.u64(..) >> rng.u32(..64)),
            1 => Record::Fingerprint(rng.u64(..4)),
            2 => Record::Text(rng.choice(texts).unwrap().into()),
            _ => Record::Row((0..3).map(|_| rng.choice(texts).filter(|_| rng.u8(..5) > 0)).collect()),
        };
        let (mut records, mut expected) = (Records::default(), BTreeMap::new());
        for at in 0..20_000 {
            let record = record();
            records.push(&record);
            *expected.entry((record, Origin::BOTH[at % 2])).or_insert(0) += 1;
        }
        for scratch in [4096, 64 << 20] {
            let sorter = Sorter::new(&Job { threads: 2, scratch, monitor: Default::default() });
            let push = |at| {
                sorter.inlet().push(Entry::new(records.get(at), Encoded::default(), Origin::BOTH[at % 2], 1))
            };
            (0..records.len()).into_par_iter().try_for_each(push).unwrap();
            let (mut entries, mut sorted) = (sorter.finish().unwrap().read().unwrap(), Vec::new());
            while let Some(entry) = entries.next().unwrap() {
                sorted.push(((entry.lead.decode(), entry.side), entry.copies));
            }
            assert!(sorted == Vec::from_iter(expected.clone()));
        }
    }
}
