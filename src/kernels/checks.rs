//! The checksum, the parity of key 0 and the estimator.

use super::batch::{KeyLanes, fold_checksums};
use super::lanes::{LANES, Lanes};
use crate::estimator::Estimator;
use crate::hash::{Hasher, join};
use crate::key::Key;

/// What a sketch keeps beside its buckets. Like them, it is linear in the set.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Checks {
    /// The XOR of the checksums of all keys.
    pub checksum: u64,
    /// Whether key 0, which no bucket can show, is in the set.
    pub has_zero: bool,
    /// Only a sketch that was made with one has any, and only while it is whole.
    pub estimator: Option<Estimator>,
}

impl Checks {
    /// The empty set's checks, with an estimator if this one has one.
    pub(crate) fn blank(&self) -> Self {
        let mut blank = self.clone();
        blank.merge(self);
        blank
    }

    /// Toggles one key, whose `state` has yielded its bucket hashes.
    #[inline]
    pub(super) fn add<K: Key>(&mut self, key: K, state: Hasher) {
        let checksum = state.checksum();
        self.checksum ^= checksum;
        self.has_zero ^= key == K::ZERO;
        self.sample(checksum);
    }

    #[inline(always)]
    fn sample(&mut self, checksum: u64) {
        if let Some(estimator) = &mut self.estimator {
            estimator.toggle(checksum);
        }
    }

    /// Makes these the checks of the merged sketches. An estimator survives only if both sides have one.
    pub fn merge(&mut self, other: &Self) {
        self.checksum ^= other.checksum;
        self.has_zero ^= other.has_zero;
        match (&mut self.estimator, &other.estimator) {
            (Some(ours), Some(theirs)) => ours.merge(theirs),
            _ => self.estimator = None,
        }
    }
}

/// Batches that a checksum waits before the estimator sees it. A branch on a hash that is
/// still being worked out would hold up the XORs (`cargo bench -- estimator/`).
const WAIT: usize = 8;

/// A [`Checks`] while it is spread over the lanes.
pub(super) struct Sums<'a, L> {
    low: L,
    high: L,
    zeros: u16,
    checks: &'a mut Checks,
    /// The estimator's [ceiling](Estimator::ceiling), if there is one.
    ceiling: Option<u32>,
    waiting: &'a mut Waiting,
    batches: usize,
}

/// The lower and upper words of the last batches' checksums.
#[derive(Default)]
pub(super) struct Waiting([[[u32; LANES]; 2]; WAIT]);

impl<'a, L: Lanes> Sums<'a, L> {
    #[inline(always)]
    pub(super) fn new(checks: &'a mut Checks, waiting: &'a mut Waiting) -> Self {
        let ceiling = checks.estimator.as_ref().map(Estimator::ceiling);
        Self { low: L::splat(0), high: L::splat(0), zeros: 0, checks, ceiling, waiting, batches: 0 }
    }

    /// `state` has yielded the bucket hashes of `batch`, so its checksums are next.
    #[inline(always)]
    pub(super) fn add(&mut self, batch: &KeyLanes<L>, mut state: Hasher<L>) {
        let low = state.step();
        let high = state.step();
        self.low = self.low.xor(low);
        self.high = self.high.xor(high);
        self.zeros ^= batch.zeros();
        if let Some(ceiling) = self.ceiling {
            let slot = &mut self.waiting.0[self.batches % WAIT];
            let mut sampled = bytemuck::cast::<_, L>(slot[1]).at_most(L::splat(ceiling));
            while sampled != 0 && self.batches >= WAIT {
                let lane = sampled.trailing_zeros() as usize;
                self.checks.sample(join(slot[0][lane], slot[1][lane]));
                sampled &= sampled - 1;
            }
            *slot = [low.to_array(), high.to_array()];
            self.batches += 1;
        }
    }

    /// Brings the checks up to date.
    #[inline(always)]
    pub(super) fn finish(self) {
        self.checks.checksum ^= fold_checksums(self.low, self.high);
        self.checks.has_zero ^= self.zeros.count_ones() % 2 == 1;
        self.waiting.drain(self.batches, self.checks);
    }
}

impl Waiting {
    fn drain(&self, batches: usize, checks: &mut Checks) {
        for [low, high] in self.0.iter().take(batches) {
            low.iter().zip(high).for_each(|(&low, &high)| checks.sample(join(low, high)));
        }
    }
}
