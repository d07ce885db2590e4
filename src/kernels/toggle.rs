//! The build loop: hash a batch of keys, and XOR an earlier one into its buckets.
//!
//! Hashing occupies the vector units and the XORs the load and store units, so
//! running them a few batches apart hides the one behind the other.
#![allow(unsafe_code)]

use super::ahead::{WORTH_FROM_BYTES, prefetch};
use super::lanes::Batch;
use super::summary::{Summary, Sums};
use super::{Kernel, LANES, Lanes, Plan, Share};
use crate::key::Key;
use crate::layout::{MAX_HASHES, Placing};

/// Batches between hashing a key and toggling it (`cargo bench -- build/`).
const LAG: usize = 3;
const RING: usize = (LAG + 1).next_power_of_two();

/// How far ahead of the hashing the keys themselves are prefetched.
const KEY_LEAD_BYTES: usize = 2048;

/// Toggles `keys` in `buckets` and `summary`. Without buckets it updates the summary alone.
pub(crate) struct Toggle<'a, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) buckets: Option<&'a mut [K]>,
    pub(crate) summary: &'a mut Summary,
    pub(crate) keys: &'a [K],
}

impl<K: Key> Toggle<'_, K> {
    /// The scalar path, for fewer keys than a batch.
    #[inline]
    pub(crate) fn one_by_one(mut self) {
        for &key in self.keys {
            let mut hashes = self.plan.hash(key);
            for (j, table) in self.plan.tables().iter().enumerate() {
                let at = table.start + self.plan.place(self.plan.placing, j, &mut hashes) as usize;
                if let Some(buckets) = &mut self.buckets {
                    buckets[at] = buckets[at].xor(key);
                }
            }
            self.summary.add(key, hashes.state);
        }
    }
}

impl<K: Key> Kernel for Toggle<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(mut self) {
        let plan = self.plan;
        let (batches, rest) = self.keys.as_chunks::<LANES>();
        let mut sums = Sums::<K, L>::new(plan, batches, self.summary);
        if let Some(buckets) = self.buckets.as_deref_mut() {
            let far = size_of_val(buckets) >= WORTH_FROM_BYTES;
            let (targets, sums) = (&Targets::whole(plan, buckets), &mut sums);
            // Constant arguments give the common shapes a loop of their own.
            match (plan.hashes, plan.placing, far) {
                (3, Placing::Shift, false) => {
                    pipeline(plan, (3, Placing::Shift, false), targets, batches, sums)
                }
                (3, Placing::Shift, true) => {
                    pipeline(plan, (3, Placing::Shift, true), targets, batches, sums)
                }
                (4, Placing::Shift, far) => pipeline(plan, (4, Placing::Shift, far), targets, batches, sums),
                (4, Placing::Compact, far) => {
                    pipeline(plan, (4, Placing::Compact, far), targets, batches, sums)
                }
                (3, placing, far) => pipeline(plan, (3, placing, far), targets, batches, sums),
                (4, placing, far) => pipeline(plan, (4, placing, far), targets, batches, sums),
                shape => pipeline(plan, shape, targets, batches, sums),
            }
        } else {
            for (turn, keys) in batches.iter().enumerate() {
                let batch = Batch::<L>::load(keys);
                sums.add(turn, &batch, batch.past_buckets(plan));
            }
        }
        sums.finish();
        Toggle { keys: rest, ..self }.one_by_one();
    }
}

/// [`Toggle`] for keys that are known to land in one share of each sub-table.
pub(crate) struct ToggleWithin<'a, 'b, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) shares: &'a mut [Share<'b, K>],
    pub(crate) summary: &'a mut Summary,
    pub(crate) keys: &'a [K],
}

impl<K: Key> Kernel for ToggleWithin<'_, '_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Self { plan, shares, summary, keys } = self;
        let (batches, rest) = keys.as_chunks::<LANES>();
        let (targets, mut sums) = (Targets::within(plan, shares), Sums::<K, L>::new(plan, batches, summary));
        match (plan.hashes, plan.placing) {
            (4, Placing::Compact) => {
                pipeline(plan, (4, Placing::Compact, true), &targets, batches, &mut sums)
            }
            (hashes, placing) => pipeline(plan, (hashes, placing, true), &targets, batches, &mut sums),
        }
        sums.finish();
        for &key in rest {
            let mut hashes = plan.hash(key);
            for (j, share) in shares.iter_mut().enumerate() {
                let bucket =
                    &mut share.buckets[plan.place(plan.placing, j, &mut hashes) as usize - share.first];
                *bucket = bucket.xor(key);
            }
            summary.add(key, hashes.state);
        }
    }
}

/// Buckets of each sub-table, borrowed exclusively.
struct Targets<'a, K> {
    starts: [*mut K; MAX_HASHES],
    /// Unless they are the whole sub-tables: the index of the first, and the offset of the last.
    bounds: Option<[(u32, u32); MAX_HASHES]>,
    borrow: std::marker::PhantomData<&'a mut [K]>,
}

impl<'a, K> Targets<'a, K> {
    #[inline(always)]
    fn whole(plan: &Plan, buckets: &'a mut [K]) -> Self {
        assert!(buckets.len() == plan.buckets);
        let base = buckets.as_mut_ptr();
        Self {
            starts: plan.tables.map(|table| base.wrapping_add(table.start)),
            bounds: None,
            borrow: Default::default(),
        }
    }

    #[inline(always)]
    fn within(plan: &Plan, shares: &'a mut [Share<'_, K>]) -> Self {
        assert!(shares.len() == plan.hashes && shares.iter().all(|share| !share.buckets.is_empty()));
        let (mut starts, mut bounds) = ([std::ptr::null_mut(); MAX_HASHES], [(0, 0); MAX_HASHES]);
        for (j, share) in shares.iter_mut().enumerate() {
            (starts[j], bounds[j]) =
                (share.buckets.as_mut_ptr(), (share.first as u32, (share.buckets.len() - 1) as u32));
        }
        Self { starts, bounds: Some(bounds), borrow: Default::default() }
    }
}

/// `targets` were made for `plan`. With `far`, buckets are prefetched.
#[inline(always)]
fn pipeline<K: Key, L: Lanes>(
    plan: &Plan,
    (hashes, placing, far): (usize, Placing, bool),
    targets: &Targets<'_, K>,
    batches: &[[K; LANES]],
    sums: &mut Sums<'_, K, L>,
) {
    // Copies, which the XORs cannot be feared to change.
    let (plan, starts, bounds) = (*plan, targets.starts, targets.bounds);
    assert!(hashes == plan.hashes && placing == plan.placing);
    let hasher = plan.hasher.splat::<L>();
    let mut ring = [[L::splat(0); MAX_HASHES]; RING];

    for turn in 0..batches.len() + LAG {
        if let Some(keys) = batches.get(turn) {
            for line in 0..K::BYTES / 4 {
                prefetch(keys.as_ptr(), (KEY_LEAD_BYTES + 64 * line) / K::BYTES);
            }
            let batch = Batch::<L>::load(keys);
            let mut state = plan.hashes_of(placing, batch.absorb(hasher));
            for j in 0..hashes {
                let mut index = plan.place(placing, j, &mut state);
                if let Some(bounds) = &bounds {
                    index = index.add(L::splat(bounds[j].0.wrapping_neg())).min(L::splat(bounds[j].1));
                }
                ring[turn % RING][j] = index;
            }
            sums.add(turn, &batch, state.state);
        }
        let Some(keys) = batches.get(turn.wrapping_sub(LAG)) else { continue };
        let soon: &[[u32; LANES]] = bytemuck::cast_slice(&ring[(turn - 1) % RING]);
        let now: &[[u32; LANES]] = bytemuck::cast_slice(&ring[(turn - LAG) % RING]);
        if far {
            for j in 0..hashes {
                for &index in &soon[j] {
                    prefetch(starts[j], index as usize);
                }
            }
        }
        for (lane, &key) in keys.iter().enumerate() {
            for j in 0..hashes {
                // SAFETY: with bounds, the ring's indices are clamped to the borrowed shares. Without, they
                // are results of `place` under the plan's own placing, and so below the length of sub-table
                // `j`; the sub-tables tile the borrowed buckets, whose length `Targets::whole` has checked.
                let bucket = unsafe { &mut *starts[j].add(now[j][lane] as usize) };
                *bucket = bucket.xor(key);
            }
        }
    }
}
