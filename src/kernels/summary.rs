//! The checksum, the parity of key 0 and the estimator.

use super::lanes::{Batch, fold_checksums, window};
use super::{LANES, Lanes, Plan};
use crate::estimator::Estimator;
use crate::hash::{Hasher, join};
use crate::key::Key;

/// What a sketch keeps beside its buckets. Like them, it is linear in the set.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Summary {
    pub(crate) checksum: u64,
    pub(crate) has_zero: bool,
    pub(crate) estimator: Option<Estimator>,
}

impl Summary {
    /// The empty set's summary, with an estimator if this one has one.
    pub(crate) fn blank(&self) -> Self {
        let mut blank = self.clone();
        blank.merge(self);
        blank
    }

    /// An estimator survives only if both sides have one.
    pub(crate) fn merge(&mut self, other: &Self) {
        self.checksum ^= other.checksum;
        self.has_zero ^= other.has_zero;
        match (&mut self.estimator, &other.estimator) {
            (Some(ours), Some(theirs)) => ours.merge(theirs),
            _ => self.estimator = None,
        }
    }
}

/// A [`Summary`] while it is spread over the lanes.
pub(super) struct Sums<'a, K, L> {
    low: L,
    high: L,
    zeros: u16,
    ceiling: L,
    plan: &'a Plan,
    estimator: Option<&'a mut Estimator>,
    /// Keys that are due to the estimator. Setting them aside takes no branch
    /// that could be mispredicted (`cargo bench -- estimator/`).
    samples: [K; 2 * LANES],
    sampled: usize,
}

impl<'a, K: Key, L: Lanes> Sums<'a, K, L> {
    #[inline(always)]
    pub(super) fn new(plan: &'a Plan, estimator: Option<&'a mut Estimator>) -> Self {
        let (zero, ceiling) =
            (L::splat(0), L::splat(estimator.as_ref().map_or(0, |estimator| estimator.ceiling())));
        Self {
            low: zero,
            high: zero,
            zeros: 0,
            ceiling,
            plan,
            estimator,
            samples: [K::ZERO; 2 * LANES],
            sampled: 0,
        }
    }

    /// `state` has yielded the batch's bucket hashes, so its checksums are next.
    #[inline(always)]
    pub(super) fn add(&mut self, keys: &[K; LANES], batch: &Batch<L>, mut state: Hasher<L>) {
        let (low, high) = (state.step(), state.step());
        self.low = self.low.xor(low);
        self.high = self.high.xor(high);
        self.zeros ^= batch.zeros();
        if self.estimator.is_some() {
            let mut due = u32::from(high.at_most(self.ceiling));
            loop {
                self.samples[self.sampled % (2 * LANES)] = keys[due.trailing_zeros() as usize % LANES];
                self.sampled += usize::from(due != 0);
                due &= due.wrapping_sub(1);
                if due == 0 {
                    break;
                }
            }
            if self.sampled >= LANES {
                self.estimate();
            }
        }
    }

    /// Gives the estimator up to a batch of the samples.
    #[inline(always)]
    fn estimate(&mut self) {
        let count = self.sampled.min(LANES);
        self.sampled -= count;
        let mut state =
            Batch::<L>::load(window(&mut self.samples, self.sampled)).absorb(self.plan.hasher.splat());
        state.skip(self.plan.hashes);
        let (low, high) = (state.step().to_array(), state.step().to_array());
        if let Some(estimator) = &mut self.estimator {
            low.into_iter().zip(high).take(count).for_each(|(low, high)| estimator.toggle(join(low, high)));
        }
    }

    /// The checksum, and the parity of key 0.
    #[inline(always)]
    pub(super) fn finish(mut self) -> (u64, bool) {
        if self.sampled > 0 {
            self.estimate();
        }
        (fold_checksums(self.low, self.high), self.zeros.count_ones() % 2 == 1)
    }
}
