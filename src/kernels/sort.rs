//! Sorting keys into the bins of the regions that they land in.

use super::batch::KeyLanes;
use super::bins::Bins;
use super::checks::{Checks, Sums, Waiting};
use super::indices;
use super::lanes::{Kernel, LANES, Lanes};
use super::prefetch;
use crate::hash::{Hasher, Word};
use crate::key::Key;
use crate::layout::{MAX_HASHES, Placing, Plan, Regions};

/// Appends keys to the bins of their regions until one is nearly full, and returns how many it sorted.
///
/// It also toggles them in `checks`, unless the table is coupled. Those keys are hashed in
/// full only once, when they leave their bins.
pub(crate) struct SortIntoBins<'a, 'b, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) regions: &'a Regions,
    pub(crate) keys: &'a [K],
    pub(crate) checks: &'a mut Checks,
    pub(crate) bins: &'a mut Bins<'b, K>,
}

impl<K: Key> Kernel for SortIntoBins<'_, '_, K> {
    type Output = usize;

    #[inline(always)]
    fn run<L: Lanes>(mut self) -> usize {
        let mut sorted = 0;
        loop {
            let granted = self.bins.reserve(self.keys.len() - sorted);
            if granted == 0 {
                return sorted;
            }
            let (batches, rest) = self.keys[sorted..][..granted].as_chunks::<LANES>();
            // The common shapes get a loop of their own.
            match (self.regions.entries, self.plan.placing) {
                (1, Placing::Coupled) => self.pipeline::<L, 1>(1, Placing::Coupled, batches),
                (3, Placing::Shift) if const { K::BYTES <= 8 } => {
                    self.pipeline::<L, 3>(3, Placing::Shift, batches)
                }
                (entries, placing) => self.pipeline::<L, MAX_HASHES>(entries, placing, batches),
            }
            self.one_by_one(rest);
            sorted += granted;
        }
    }
}

impl<K: Key> SortIntoBins<'_, '_, K> {
    /// Each batch is sorted while the one after the next is hashed. Room has been reserved for all.
    #[inline(always)]
    fn pipeline<L: Lanes, const N: usize>(
        &mut self,
        entries: usize,
        placing: Placing,
        batches: &[[K; LANES]],
    ) {
        let plan = self.plan.specialised(self.plan.hashes, placing);
        let regions = *self.regions;
        let mut waiting = Waiting::default();
        let mut sums = Sums::<L>::new(self.checks, &mut waiting);
        let mut ring = [[L::splat(0); N]; 4];
        let mut filler = self.bins.filler();

        for turn in 0..batches.len() + 2 {
            if let Some(keys) = batches.get(turn) {
                prefetch::passing_keys_after(keys);
                let batch = KeyLanes::<L>::load(keys);
                let state = locate(&plan, &regions, batch.absorb(&plan), &mut ring[turn % 4][..entries]);
                if placing != Placing::Coupled {
                    sums.add(&batch, state);
                }
            }
            let Some(keys) = batches.get(turn.wrapping_sub(2)) else { continue };
            for located in &ring[(turn - 2) % 4][..entries] {
                for (four, keys) in keys.as_chunks::<4>().0.iter().enumerate() {
                    filler.push(indices::four(located, four), keys);
                }
            }
        }
        sums.finish();
    }

    #[inline(never)]
    fn one_by_one(&mut self, keys: &[K]) {
        for &key in keys {
            let located = &mut [0; MAX_HASHES][..self.regions.entries];
            let state = locate(self.plan, self.regions, self.plan.hasher.absorb_key(key), located);
            for &mut region in located {
                self.bins.filler().push([region as usize], &[key]);
            }
            if self.plan.placing != Placing::Coupled {
                self.checks.add(key, state);
            }
        }
    }
}

/// Writes the regions of the key that `state` has absorbed, and returns the state after them.
#[inline(always)]
fn locate<W: Word>(plan: &Plan, regions: &Regions, mut state: Hasher<W>, located: &mut [W]) -> Hasher<W> {
    if plan.placing != Placing::Coupled {
        state = plan.hashes_of(state).state;
    }
    for (entry, region) in located.iter_mut().enumerate() {
        *region = regions.locate(plan, entry, &mut state);
    }
    state
}
