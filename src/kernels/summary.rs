//! The checksum, the parity of key 0 and the estimator.

use super::lanes::{Batch, fold_checksums};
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

    /// Toggles one key, whose `state` has yielded its bucket hashes.
    #[inline]
    pub(super) fn add<K: Key>(&mut self, key: K, state: Hasher) {
        let checksum = state.checksum();
        self.checksum ^= checksum;
        self.has_zero ^= key == K::ZERO;
        if let Some(estimator) = &mut self.estimator {
            estimator.toggle(checksum);
        }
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

/// Batches whose sampled keys are gathered at once, and those whose masks fill four vectors.
const SPAN: usize = 512;
const GROUP: usize = 8 * LANES;

/// A [`Summary`] while it is spread over the lanes.
pub(super) struct Sums<'a, K, L> {
    low: L,
    high: L,
    zeros: u16,
    totals: (&'a mut u64, &'a mut bool),
    sampler: Option<Sampler<'a, K, L>>,
}

impl<'a, K: Key, L: Lanes> Sums<'a, K, L> {
    /// Each of `batches` is to be added, in order.
    #[inline(always)]
    pub(super) fn new(
        plan: &'a Plan,
        batches: &'a [[K; LANES]],
        Summary { checksum, has_zero, estimator }: &'a mut Summary,
    ) -> Self {
        let mut sums = Self {
            low: L::splat(0),
            high: L::splat(0),
            zeros: 0,
            totals: (checksum, has_zero),
            sampler: None,
        };
        if let Some(estimator) = estimator {
            let (ceiling, samples) = (L::splat(estimator.ceiling()), [K::ZERO; LANES]);
            sums.sampler =
                Some(Sampler { plan, batches, estimator, ceiling, due: [0; SPAN], samples, len: 0 });
        }
        sums
    }

    /// `state` has yielded the bucket hashes of batch number `turn`, so its checksums are next.
    #[inline(always)]
    pub(super) fn add(&mut self, turn: usize, batch: &Batch<L>, mut state: Hasher<L>) {
        let (low, high) = (state.step(), state.step());
        self.low = self.low.xor(low);
        self.high = self.high.xor(high);
        self.zeros ^= batch.zeros();
        if let Some(sampler) = &mut self.sampler {
            sampler.note(turn, high);
        }
    }

    /// Brings the summary up to date.
    #[inline(always)]
    pub(super) fn finish(mut self) {
        if let Some(sampler) = &mut self.sampler {
            sampler.gather(sampler.batches.len() / SPAN * SPAN);
            sampler.toggle();
        }
        *self.totals.0 ^= fold_checksums(self.low, self.high);
        *self.totals.1 ^= self.zeros.count_ones() % 2 == 1;
    }
}

/// Picks out the few keys that the estimator takes. In the build loop, no branch
/// or address may wait for a hash, or the XORs wait too (`cargo bench -- estimator/`).
struct Sampler<'a, K, L> {
    plan: &'a Plan,
    batches: &'a [[K; LANES]],
    estimator: &'a mut Estimator,
    ceiling: L,
    /// The sampled lanes of each batch in the present span.
    due: [u16; SPAN],
    samples: [K; LANES],
    len: usize,
}

impl<K: Key, L: Lanes> Sampler<'_, K, L> {
    #[inline(always)]
    fn note(&mut self, turn: usize, high: L) {
        self.due[turn % SPAN] = high.at_most(self.ceiling);
        if turn % SPAN == SPAN - 1 {
            self.gather(turn + 1 - SPAN);
        }
    }

    /// Takes the samples of the span that starts at batch `first`.
    #[inline(always)]
    fn gather(&mut self, first: usize) {
        for group in 0..SPAN / GROUP {
            let due: [u16; GROUP] = std::mem::replace(&mut self.due.as_chunks_mut().0[group], [0; GROUP]);
            let vectors: [L; 4] = bytemuck::cast(due);
            // A bit for each pair of batches that has a sample.
            let mut pairs = 0;
            for (at, vector) in vectors.into_iter().enumerate() {
                pairs |= u64::from(!vector.equal(L::splat(0))) << (LANES * at);
            }
            while pairs != 0 {
                let at = 2 * pairs.trailing_zeros() as usize;
                let keys = self.batches[first + group * GROUP + at..].as_flattened();
                self.take(keys, u32::from(due[at]) | u32::from(due[at + 1]) << LANES);
                pairs &= pairs - 1;
            }
        }
    }

    #[inline(always)]
    fn take(&mut self, keys: &[K], mut picks: u32) {
        while picks != 0 {
            self.samples[self.len] = keys[picks.trailing_zeros() as usize];
            (self.len, picks) = (self.len + 1, picks & (picks - 1));
            if self.len == LANES {
                self.toggle();
            }
        }
    }

    /// Hashes the samples again, and gives them to the estimator.
    #[inline(always)]
    fn toggle(&mut self) {
        let mut state = Batch::<L>::load(&self.samples).past_buckets(self.plan);
        let (low, high) = (state.step().to_array(), state.step().to_array());
        for lane in 0..std::mem::take(&mut self.len) {
            self.estimator.toggle(join(low[lane], high[lane]));
        }
    }
}
