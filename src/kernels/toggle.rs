//! The build loop: hash a batch of keys, and XOR an earlier one into its buckets.
//!
//! Hashing occupies the vector units and the XORs the load and store units, so
//! running them some batches apart hides the one behind the other.
#![allow(unsafe_code)]

use std::array::from_ref;

use super::batch::KeyLanes;
use super::checks::{Checks, Sums, Waiting};
use super::indices;
use super::lanes::{Kernel, LANES, Lanes};
use super::prefetch::{self, Prefetch};
use super::range::TableRange;
use crate::key::{IS_FOR_THE_WEB, Key};
use crate::layout::{MAX_HASHES, Placing, Plan};

/// Batches between hashing a key and toggling it (`cargo bench -- build/`).
const LAG: usize = 7;
const RING: usize = LAG + 1;

/// Batches between prefetching a key's buckets and toggling it.
const PREFETCH_LEAD: usize = 3;

/// Toggles one key without SIMD.
#[inline]
pub(crate) fn toggle_one<K: Key>(plan: &Plan, buckets: &mut [K], checks: &mut Checks, key: K) {
    let mut hashes = plan.hash(key);
    for (j, table) in plan.tables().iter().enumerate() {
        let bucket = &mut buckets[table.start + plan.place(j, &mut hashes) as usize];
        *bucket = bucket.xor(key);
    }
    checks.add(key, hashes.state);
}

/// Toggles `keys` in `ranges` and `checks`.
pub(crate) struct Toggle<'a, 'b, K> {
    pub(crate) plan: &'a Plan,
    /// One for each sub-table. Under [`Placing::Coupled`] any range will do that the keys
    /// land in. Otherwise each has all of the plan's [places](Plan::places).
    pub(crate) ranges: &'a mut [TableRange<'b, K>; MAX_HASHES],
    pub(crate) checks: &'a mut Checks,
    pub(crate) keys: &'a [K],
    pub(crate) prefetch: &'a mut Prefetch,
}

impl<K: Key> Kernel for Toggle<'_, '_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(mut self) {
        let (batches, rest) = self.keys.as_chunks::<LANES>();
        // The common shapes get a loop of their own. Each takes seconds to compile.
        match (self.plan.hashes, self.plan.placing) {
            _ if const { IS_FOR_THE_WEB && K::BYTES != 8 } => self.one_by_one(batches.as_flattened()),
            (3, Placing::Shift) => self.pipeline::<L, 3>(Placing::Shift, batches),
            (_, placing) if IS_FOR_THE_WEB => self.pipeline::<L, MAX_HASHES>(placing, batches),
            (3, Placing::Multiply) if const { K::BYTES == 8 } => {
                self.pipeline::<L, 3>(Placing::Multiply, batches)
            }
            (4, Placing::Shift) if const { K::BYTES <= 8 } => self.pipeline::<L, 4>(Placing::Shift, batches),
            (4, Placing::InSegment) => self.pipeline::<L, 4>(Placing::InSegment, batches),
            (4, Placing::Coupled) if const { K::BYTES <= 8 } => {
                self.pipeline::<L, 4>(Placing::Coupled, batches)
            }
            (_, placing) => self.pipeline::<L, MAX_HASHES>(placing, batches),
        }
        self.one_by_one(rest);
    }
}

impl<K: Key> Toggle<'_, '_, K> {
    /// `H` is the number of hashes, or [`MAX_HASHES`] for any number.
    #[inline(always)]
    fn pipeline<L: Lanes, const H: usize>(&mut self, placing: Placing, batches: &[[K; LANES]]) {
        let prefetches_buckets = matches!(self.prefetch, Prefetch::Buckets);
        if const { H == MAX_HASHES || IS_FOR_THE_WEB } {
            return self.turns::<L, H>(placing, batches, prefetches_buckets);
        }
        // Each answer gets a loop of its own, since an unrolled loop for both runs out of registers.
        match prefetches_buckets {
            true => self.turns::<L, H>(placing, batches, true),
            false => self.turns::<L, H>(placing, batches, false),
        }
    }

    #[inline(always)]
    fn turns<L: Lanes, const H: usize>(
        &mut self,
        placing: Placing,
        batches: &[[K; LANES]],
        prefetches_buckets: bool,
    ) {
        let hashes = if H == MAX_HASHES { self.plan.hashes } else { H };
        let plan = self.plan.specialised(hashes, placing);
        let mut targets = [const { Target::NONE }; H];
        for (j, target) in targets[..hashes].iter_mut().enumerate() {
            *target = Target::new(&plan, &mut self.ranges[j], j);
        }
        let mut waiting = Waiting::default();
        let mut sums = Sums::<L>::new(self.checks, &mut waiting);
        let mut ahead = *self.prefetch;
        let mut ring = [[L::splat(0); H]; RING];

        for turn in 0..batches.len() + LAG {
            if let Some(keys) = batches.get(turn) {
                prefetch::keys_after(keys);
                let batch = KeyLanes::<L>::load(keys);
                let mut state = plan.hashes_of(batch.absorb(&plan));
                for j in 0..hashes {
                    ring[turn % RING][j] = targets[j].index(&plan, plan.place(j, &mut state));
                }
                sums.add(&batch, state.state);
            }
            if let Prefetch::Region(region) = &mut ahead {
                region.step();
            }
            let soon = &ring[turn.wrapping_sub(LAG - PREFETCH_LEAD) % RING];
            let Some(keys) = batches.get(turn.wrapping_sub(LAG)) else {
                if prefetches_buckets && turn >= LAG - PREFETCH_LEAD {
                    prefetch_batch(&targets[..hashes], soon);
                }
                continue;
            };
            let due = &ring[(turn - LAG) % RING];
            if H == MAX_HASHES {
                for j in 0..hashes {
                    let soon = prefetches_buckets.then_some(from_ref(&soon[j]));
                    // SAFETY: these indices are from `targets[j].index`, `LAG` turns ago.
                    unsafe { xor_batch(from_ref(&targets[j]), from_ref(&due[j]), keys, soon) };
                }
            } else {
                // SAFETY: as above, for each `j`.
                unsafe { xor_batch(&targets, due, keys, prefetches_buckets.then_some(soon)) };
            }
        }
        sums.finish();
        *self.prefetch = ahead;
    }

    #[inline(never)]
    fn one_by_one(&mut self, keys: &[K]) {
        let plan = self.plan;
        for &key in keys {
            let mut hashes = plan.hash(key);
            for (j, range) in self.ranges[..plan.hashes].iter_mut().enumerate() {
                let first = if plan.placing == Placing::Coupled { range.first } else { 0 };
                let bucket = &mut range.buckets[plan.place(j, &mut hashes) as usize - first];
                *bucket = bucket.xor(key);
            }
            self.checks.add(key, hashes.state);
        }
    }
}

/// A range that `Toggle` has borrowed exclusively, as the loop needs it.
struct Target<K> {
    buckets: *mut K,
    first: u32,
    /// The index of the last bucket.
    last: u32,
}

impl<K: Key> Target<K> {
    const NONE: Self = Self { buckets: std::ptr::null_mut(), first: 0, last: 0 };

    #[inline(always)]
    fn new(plan: &Plan, range: &mut TableRange<'_, K>, table: usize) -> Self {
        let len = range.buckets.len();
        assert!(len > 0 && (plan.placing == Placing::Coupled || len == plan.places(table)));
        Self { buckets: range.buckets.as_mut_ptr(), first: range.first as u32, last: (len - 1) as u32 }
    }

    /// The index, at most `last`, of a result of [`Plan::place`] for this sub-table.
    #[inline(always)]
    fn index<L: Lanes>(&self, plan: &Plan, place: L) -> L {
        if plan.placing != Placing::Coupled {
            return place;
        }
        place.add(L::splat(self.first.wrapping_neg())).min(L::splat(self.last))
    }
}

/// Starts loading the buckets of one of the first batches, while there is nothing to XOR yet.
#[inline(always)]
fn prefetch_batch<K: Key, L: Lanes>(targets: &[Target<K>], indices: &[L]) {
    for (target, indices) in targets.iter().zip(indices) {
        prefetch::items(target.buckets, bytemuck::cast_ref::<L, [u32; LANES]>(indices));
    }
}

/// XORs each key into each target. With each XOR it prefetches one of the buckets that come `soon`, since a whole
/// batch of prefetches would fill the core's queue of misses and stall it.
///
/// # Safety
/// `indices[j]` must come from `targets[j].index`, and the targets' ranges must still be borrowed.
#[inline(always)]
unsafe fn xor_batch<K: Key, L: Lanes, const N: usize>(
    targets: &[Target<K>; N],
    indices: &[L; N],
    keys: &[K; LANES],
    soon: Option<&[L; N]>,
) {
    for (target, indices) in targets.iter().zip(indices) {
        debug_assert!(indices.at_most(L::splat(target.last)) == u16::MAX);
    }
    for (pair, &keys) in keys.as_chunks::<2>().0.iter().enumerate() {
        for (j, (target, indices)) in targets.iter().zip(indices).enumerate() {
            let soon = soon.map(|soon| indices::two(&soon[j], pair));
            for (lane, (index, key)) in indices::two(indices, pair).into_iter().zip(keys).enumerate() {
                if let Some(soon) = soon {
                    prefetch::item(target.buckets, soon[lane]);
                }
                // SAFETY: the index is at most `last`, by the caller's promise.
                let bucket = unsafe { &mut *target.buckets.add(index) };
                *bucket = bucket.xor(key);
            }
        }
    }
}
