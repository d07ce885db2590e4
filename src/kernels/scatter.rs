//! XOR of keys into one range of one sub-table.
#![allow(unsafe_code)]

use super::batch::{KeyLanes, Pairs};
use super::indices;
use super::lanes::{Kernel, LANES, Lanes};
use super::prefetch::{self, Prefetch};
use super::range::TableRange;
use crate::hash::Word;
use crate::key::Key;
use crate::layout::Plan;

/// Pairs of batches between hashing a key and toggling it (`cargo bench -- build/`).
const LAG: usize = 3;
const RING: usize = 4;

/// XORs `keys`, which all land in `range`, into it.
pub(crate) struct Scatter<'a, 'b, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) range: &'a mut TableRange<'b, K>,
    pub(crate) keys: &'a [K],
    pub(crate) prefetch: &'a mut Prefetch,
}

impl<K: Key> Kernel for Scatter<'_, '_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let plan = *self.plan;
        let TableRange { table, first, buckets } = self.range.whole();
        let last = buckets.len().checked_sub(1).expect("a region has buckets") as u32;
        let pairs = Pairs::new(self.keys);
        let mut ahead = *self.prefetch;
        let mut ring = [[L::splat(0); 2]; RING];

        for turn in 0..pairs.len() + LAG {
            if turn < pairs.len() {
                let keys = pairs.get(turn);
                prefetch::passing_keys_after(keys);
                let places = KeyLanes::<[L; 2]>::load_pair(keys).place(&plan, table);
                // The zeros that fill the last pair may land anywhere.
                ring[turn % RING] =
                    places.add(Word::splat((first as u32).wrapping_neg())).min(Word::splat(last));
            }
            if let Prefetch::Region(region) = &mut ahead {
                region.step();
                region.step();
            }
            let Some(due) = turn.checked_sub(LAG) else { continue };
            let batches = pairs.get(due).as_chunks::<LANES>().0.iter().zip(&ring[due % RING]);
            for ((keys, indices), soon) in batches.zip(&ring[(turn - 1) % RING]) {
                debug_assert!(indices.at_most(L::splat(last)) == u16::MAX);
                for (four, keys) in keys.as_chunks::<4>().0.iter().enumerate() {
                    // A few at a time, since a burst of prefetches is partly dropped.
                    if matches!(ahead, Prefetch::Buckets) {
                        for index in indices::four(soon, four) {
                            prefetch::item(buckets.as_ptr(), index);
                        }
                    }
                    for (index, &key) in indices::four(indices, four).into_iter().zip(keys) {
                        // SAFETY: each index in the ring is at most `last`.
                        let bucket = unsafe { &mut *buckets.as_mut_ptr().add(index) };
                        *bucket = bucket.xor(key);
                    }
                }
            }
        }
        *self.prefetch = ahead;
    }
}
