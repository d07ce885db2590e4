//! Gathering the items of a difference from many threads, in bounded memory.

use std::sync::Mutex;

use super::changes::Pairing;
use super::difference::Summary;
use super::hints::{Clues, Sample};
use crate::support::job::{Job, Result, lock};
use crate::support::record::{Encoded, Origin, Records};
use crate::support::spill::{Entry, Inlet, Sorted, Sorter};

pub(crate) struct Collector<'a> {
    sorter: Sorter,
    pairing: Option<&'a Pairing>,
    sample: Sample,
    counts: Mutex<Counts>,
}

/// The copies of the items so far.
#[derive(Clone, Copy, Default)]
struct Counts {
    by_origin: [u64; 3],
    fingerprints: u64,
    /// The surplus copies of records that both sides have.
    repeats: u64,
}

impl Counts {
    fn add(&mut self, other: Self) {
        for (sum, copies) in self.by_origin.iter_mut().zip(other.by_origin) {
            *sum = sum.saturating_add(copies);
        }
        self.fingerprints = self.fingerprints.saturating_add(other.fingerprints);
        self.repeats = self.repeats.saturating_add(other.repeats);
    }
}

/// One thread's way into a [`Collector`].
pub(crate) struct Intake<'a> {
    collector: &'a Collector<'a>,
    inlet: Inlet<'a>,
    lead: Records,
    counts: Counts,
}

impl<'a> Collector<'a> {
    /// For about `expected` items.
    pub(crate) fn new(expected: u64, pairing: Option<&'a Pairing>, job: &Job) -> Self {
        let sample = Sample::new(expected, pairing.is_some());
        Self { sorter: Sorter::new(job), pairing, sample, counts: Mutex::default() }
    }

    pub(crate) fn intake(&self) -> Intake<'_> {
        Intake {
            collector: self,
            inlet: self.sorter.inlet(),
            lead: Records::default(),
            counts: Counts::default(),
        }
    }

    /// The items in order, or with a pairing their groups.
    pub(crate) fn finish(self, job: &Job) -> Result<(Sorted, Summary, Clues)> {
        let counts = *lock(&self.counts);
        let sorted = self.sorter.finish()?;
        let mut summary =
            Summary { fingerprints: counts.fingerprints, ..Summary::of_copies(counts.by_origin) };
        let Some(pairing) = self.pairing else {
            return Ok((
                sorted,
                summary,
                Clues { sample: self.sample, evidence: None, repeats: counts.repeats },
            ));
        };
        let (groups, evidence) = pairing.pair_up(&sorted, &mut summary, job)?;
        Ok((
            groups,
            summary,
            Clues { sample: self.sample, evidence: Some(evidence), repeats: counts.repeats },
        ))
    }
}

impl Intake<'_> {
    /// Hears how often each side has a key that differs.
    pub(crate) fn note_copies(&mut self, [a, b]: [u64; 2]) {
        if a.min(b) > 0 {
            self.counts.repeats = self.counts.repeats.saturating_add(a.abs_diff(b));
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, record: Encoded<'_>, side: Origin, copies: u64) -> Result<()> {
        let at = side.index();
        self.counts.by_origin[at] = self.counts.by_origin[at].saturating_add(copies);
        if record.is_fingerprint() {
            self.counts.fingerprints = self.counts.fingerprints.saturating_add(copies);
        }
        self.collector.sample.offer(record, side);
        let Some(pairing) = self.collector.pairing else {
            return self.inlet.push(Entry::new(record, Encoded::default(), side, copies));
        };
        pairing.lead(record, &mut self.lead);
        self.inlet.push(Entry::new(self.lead.get(0), record, side, copies))
    }
}

impl Drop for Intake<'_> {
    fn drop(&mut self) {
        lock(&self.collector.counts).add(self.counts);
    }
}
