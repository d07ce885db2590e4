//! Gathering the items of a difference from many threads, in bounded memory.

use std::sync::Mutex;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::changes::Pairing;
use super::difference::Summary;
use super::hints::Sample;
use crate::job::{Job, Result, lock};
use crate::record::{Encoded, Entry, Inlet, Records, Sorted, Sorter};

pub(super) struct Collector<'a> {
    sorter: Sorter,
    pairing: Option<&'a Pairing>,
    /// An item is sampled if its hash is no more than this.
    threshold: u64,
    seen: Mutex<([u64; 4], Sample)>,
}

/// One thread's way into a [`Collector`].
pub(super) struct Intake<'a> {
    collector: &'a Collector<'a>,
    inlet: Inlet<'a>,
    lead: Records,
    /// By side, and then of fingerprints.
    copies: [u64; 4],
    items_of_b: u64,
}

impl<'a> Collector<'a> {
    /// For about `expected` items.
    pub(super) fn new(expected: u64, pairing: Option<&'a Pairing>, job: &Job) -> Self {
        let threshold = (Sample::share(expected) * u64::MAX as f64) as u64;
        Self { sorter: Sorter::new(job), pairing, threshold, seen: Mutex::default() }
    }

    pub(super) fn intake(&self) -> Intake<'_> {
        Intake {
            collector: self,
            inlet: self.sorter.inlet(),
            lead: Records::default(),
            copies: [0; 4],
            items_of_b: 0,
        }
    }

    /// The items in order, or with a pairing their groups.
    pub(super) fn finish(self, job: &Job) -> Result<(Sorted, Summary, Sample)> {
        let ([copies @ .., fingerprints], sample) = std::mem::take(&mut *lock(&self.seen));
        let (mut sorted, mut summary) =
            (self.sorter.finish()?, Summary { fingerprints, ..Summary::of_copies(copies) });
        if let Some(pairing) = self.pairing {
            sorted = pairing.pair_up(&sorted, &mut summary, job)?;
        }
        Ok((sorted, summary, sample))
    }
}

impl Intake<'_> {
    #[inline]
    pub(super) fn push(&mut self, record: Encoded<'_>, side: u8, copies: u64) -> Result<()> {
        let at = usize::from(side);
        self.copies[at] = self.copies[at].saturating_add(copies);
        self.copies[3] = self.copies[3].saturating_add(if record.is_fingerprint() { copies } else { 0 });
        self.items_of_b += u64::from(side == 1);
        let hash = xxh3_64_with_seed(record.0, side.into());
        if hash <= self.collector.threshold {
            lock(&self.collector.seen).1.add(at, hash, record);
        }
        let Some(pairing) = self.collector.pairing else {
            return self.inlet.push(Entry::new(record, Encoded::default(), side, copies));
        };
        pairing.lead(record, &mut self.lead);
        self.inlet.push(Entry::new(self.lead.get(0), record, side, copies))
    }
}

impl Drop for Intake<'_> {
    fn drop(&mut self) {
        let (copies, sample) = &mut *lock(&self.collector.seen);
        copies.iter_mut().zip(self.copies).for_each(|(sum, copies)| *sum = sum.saturating_add(copies));
        sample.population += self.items_of_b;
    }
}
