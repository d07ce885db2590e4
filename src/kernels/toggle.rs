//! The build loop: hash a batch of keys, and XOR an earlier one into its buckets.
//!
//! Hashing occupies the vector units and the XORs the load and store units, so
//! running them a few batches apart hides the one behind the other.
#![allow(unsafe_code)]

use super::lanes::{Batch, place};
use super::prefetch::{WORTH_FROM_BYTES, prefetch};
use super::summary::{Summary, Sums};
use super::{Kernel, LANES, Lanes, Plan};
use crate::key::Key;
use crate::layout::MAX_HASHES;

/// Batches between hashing a key and toggling it (`cargo bench -- build/`).
const LAG: usize = 3;
const RING: usize = (LAG + 1).next_power_of_two();

/// How far ahead of the hashing the keys themselves are prefetched.
const KEY_LEAD_BYTES: usize = 2048;

/// Toggles `keys` in `buckets` and `summary`. Without buckets it updates the
/// summary alone, for callers that fill the buckets by range.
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
            let mut state = self.plan.hasher.absorb_key(key);
            for table in self.plan.tables() {
                let at = table.start + table.place(state.step()) as usize;
                if let Some(buckets) = &mut self.buckets {
                    buckets[at] = buckets[at].xor(key);
                }
            }
            let checksum = state.checksum();
            self.summary.checksum ^= checksum;
            self.summary.has_zero ^= key == K::ZERO;
            if let Some(estimator) = &mut self.summary.estimator {
                estimator.toggle(checksum);
            }
        }
    }
}

impl<K: Key> Kernel for Toggle<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(mut self) {
        let plan = self.plan;
        let (batches, rest) = self.keys.as_chunks::<LANES>();
        let mut sums = Sums::<K, L>::new(plan, batches, self.summary.estimator.as_mut());
        if let Some(buckets) = self.buckets.as_deref_mut() {
            // Constant arguments give the common shapes a loop of their own.
            match (plan.hashes, plan.shifts(), size_of_val(buckets) >= WORTH_FROM_BYTES) {
                (3, true, false) => pipeline(plan, 3, true, false, buckets, batches, &mut sums),
                (3, shifts, far) => pipeline(plan, 3, shifts, far, buckets, batches, &mut sums),
                (4, shifts, far) => pipeline(plan, 4, shifts, far, buckets, batches, &mut sums),
                (hashes, shifts, far) => pipeline(plan, hashes, shifts, far, buckets, batches, &mut sums),
            }
        } else {
            for (turn, keys) in batches.iter().enumerate() {
                let batch = Batch::<L>::load(keys);
                let mut state = batch.absorb(plan.hasher.splat());
                state.skip(plan.hashes);
                sums.add(turn, &batch, state);
            }
        }
        let (checksum, has_zero) = sums.finish();
        self.summary.checksum ^= checksum;
        self.summary.has_zero ^= has_zero;
        Toggle { keys: rest, ..self }.one_by_one();
    }
}

#[inline(always)]
fn pipeline<K: Key, L: Lanes>(
    plan: &Plan,
    hashes: usize,
    shifts: bool,
    far: bool,
    buckets: &mut [K],
    batches: &[[K; LANES]],
    sums: &mut Sums<'_, K, L>,
) {
    assert!(buckets.len() == plan.buckets && hashes == plan.hashes);
    let tables = plan.tables;
    let hasher = plan.hasher.splat::<L>();
    let mut ring = [[L::splat(0); MAX_HASHES]; RING];

    for turn in 0..batches.len() + LAG {
        if let Some(keys) = batches.get(turn) {
            for line in 0..K::BYTES / 4 {
                prefetch(keys, (KEY_LEAD_BYTES + 64 * line) / K::BYTES);
            }
            let batch = Batch::<L>::load(keys);
            let mut state = batch.absorb(hasher);
            for j in 0..hashes {
                ring[turn % RING][j] = place(tables[j], shifts, state.step());
            }
            sums.add(turn, &batch, state);
        }
        let Some(keys) = batches.get(turn.wrapping_sub(LAG)) else { continue };
        let soon: &[[u32; LANES]] = bytemuck::cast_slice(&ring[(turn - 1) % RING]);
        let now: &[[u32; LANES]] = bytemuck::cast_slice(&ring[(turn - LAG) % RING]);
        if far {
            for j in 0..hashes {
                for &index in &soon[j] {
                    prefetch(buckets, tables[j].start + index as usize);
                }
            }
        }
        for (lane, &key) in keys.iter().enumerate() {
            for j in 0..hashes {
                // SAFETY: the ring holds results of `place` for `tables[j]`, which are
                // below its length, and the plan's sub-tables tile `plan.buckets`
                // buckets, which is asserted above to be the slice's length.
                let bucket =
                    unsafe { &mut *buckets.as_mut_ptr().add(tables[j].start).add(now[j][lane] as usize) };
                *bucket = bucket.xor(key);
            }
        }
    }
}
