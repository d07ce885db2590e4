//! Dealing keys out to the regions that they land in.
#![allow(unsafe_code)]

use super::batch::KeyLanes;
use super::checks::{Checks, Sums, Waiting};
use super::indices;
use super::lanes::{Kernel, LANES, Lanes};
use super::prefetch;
use crate::hash::{Hasher, Word};
use crate::key::Key;
use crate::layout::{MAX_HASHES, Placing, Plan, Regions};

/// How far past its end a bin is prefetched (`cargo bench -- build/`).
const LEAD_BYTES: usize = 128;

/// One thread's waiting keys: a bin of one size for each region.
pub(crate) struct Bins<'a, K> {
    /// Region `r` has the `size` slots from `r * size` on.
    slots: &'a mut [K],
    size: u32,
    /// The first free slot of each bin.
    ends: Vec<u32>,
    /// Every bin has room for so many more keys, at the least.
    room: usize,
}

impl<'a, K: Key> Bins<'a, K> {
    /// Shares fewer than 2³² slots among so many regions.
    pub(crate) fn new(slots: &'a mut [K], regions: usize) -> Self {
        let size = u32::try_from(slots.len()).expect("slots have 32-bit offsets") / regions as u32;
        let ends = (0..regions as u32).map(|region| region * size).collect();
        Self { slots, size, ends, room: size as usize }
    }

    pub(crate) fn keys(&self, region: usize) -> &[K] {
        &self.slots[region * self.size as usize..self.ends[region] as usize]
    }

    /// Reserves room in every bin for up to `wanted` keys, and returns for how many.
    ///
    /// Checking only now and then, for the worst case, spares each key a check. Bins
    /// that are nearly full would need checking too often, and give no room.
    fn reserve(&mut self, wanted: usize) -> usize {
        if self.room < wanted.min(LANES) {
            let limits = (1..=self.ends.len() as u32).map(|region| region.wrapping_mul(self.size));
            let room =
                limits.zip(&self.ends).fold(self.size, |room, (limit, end)| Ord::min(room, limit - end));
            self.room = if room >= Ord::max(self.size / 32, LANES as u32) { room as usize } else { 0 };
        }
        let granted = if wanted <= self.room { wanted } else { self.room / LANES * LANES };
        self.room -= granted;
        granted
    }
}

/// Appends keys to the bins of their regions until one is nearly full, and returns how many it dealt.
///
/// It also toggles them in `checks`, unless the table is coupled. Those keys are hashed in
/// full only once, when they leave their bins.
pub(crate) struct Deal<'a, 'b, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) regions: &'a Regions,
    pub(crate) keys: &'a [K],
    pub(crate) checks: &'a mut Checks,
    pub(crate) bins: &'a mut Bins<'b, K>,
}

impl<K: Key> Kernel for Deal<'_, '_, K> {
    type Output = usize;

    #[inline(always)]
    fn run<L: Lanes>(mut self) -> usize {
        assert!(self.regions.count() == self.bins.ends.len());
        let mut dealt = 0;
        loop {
            let granted = self.bins.reserve(self.keys.len() - dealt);
            if granted == 0 {
                return dealt;
            }
            let (batches, rest) = self.keys[dealt..][..granted].as_chunks::<LANES>();
            // The common shapes get a loop of their own.
            match (self.regions.entries, self.plan.placing) {
                (1, Placing::Coupled) => self.pipeline::<L, 1>(1, Placing::Coupled, batches),
                (3, Placing::Shift) if const { K::BYTES <= 8 } => {
                    self.pipeline::<L, 3>(3, Placing::Shift, batches)
                }
                (entries, placing) => self.pipeline::<L, MAX_HASHES>(entries, placing, batches),
            }
            self.one_by_one(rest);
            dealt += granted;
        }
    }
}

impl<K: Key> Deal<'_, '_, K> {
    /// Each batch is dealt while the one after the next is hashed. Room has been reserved for all.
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
        let slots = &mut *self.bins.slots;
        let ends = &mut self.bins.ends[..];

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
                    let regions = [indices::two(located, 2 * four), indices::two(located, 2 * four + 1)];
                    // All four slots are found before any is written, for the reason that `indices` gives.
                    let mut free = [0; 4];
                    for (slot, &region) in free.iter_mut().zip(regions.as_flattened()) {
                        *slot = ends[region] as usize;
                        debug_assert!(*slot < (region + 1) * self.bins.size as usize);
                        ends[region] = ends[region].wrapping_add(1);
                    }
                    for (slot, &key) in free.into_iter().zip(keys) {
                        prefetch::item(slots.as_ptr().wrapping_add(LEAD_BYTES / K::BYTES), slot);
                        // SAFETY: a key's entries go to different bins, each of which had room for all
                        // these keys, and the bins lie within `slots`.
                        unsafe { *slots.as_mut_ptr().add(slot) = key };
                    }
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
                let end = &mut self.bins.ends[region as usize];
                self.bins.slots[*end as usize] = key;
                *end += 1;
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
