//! A block of keys that is hashed once, and then XORed into one sub-table at a time.

use super::batch::KeyLanes;
use super::checks::{Checks, Sums, Waiting};
use super::indices::preload;
use super::lanes::{Kernel, LANES, Lanes};
use super::prefetch;
use crate::key::Key;
use crate::layout::Plan;

/// A block and its places stay in the first-level cache (`cargo bench -- small/`).
pub(crate) const BLOCK_KEYS: usize = 2048;

/// Keys whose places are [loaded at once](preload), and the groups between prefetching a bucket and XORing into it.
const GROUP: usize = 8;
const LEAD: usize = 8;

/// The buckets of a block's keys in one sub-table.
pub(crate) type BlockPlaces = [u32; BLOCK_KEYS];

/// Toggles a block's keys in `checks`, and writes their `places` in each sub-table.
pub(crate) struct HashBlock<'a, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) keys: &'a [K],
    pub(crate) checks: &'a mut Checks,
    pub(crate) places: &'a mut [BlockPlaces],
}

impl<K: Key> Kernel for HashBlock<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let plan = *self.plan;
        let (batches, rest) = self.keys.as_chunks::<LANES>();
        let mut waiting = Waiting::default();
        let mut sums = Sums::<L>::new(self.checks, &mut waiting);
        for (at, keys) in batches.iter().enumerate() {
            prefetch::keys_after(keys);
            let batch = KeyLanes::<L>::load(keys);
            let mut hashes = plan.hashes_of(batch.absorb(&plan));
            for (table, places) in self.places.iter_mut().enumerate() {
                places.as_chunks_mut().0[at] = plan.place(table, &mut hashes).to_array();
            }
            sums.add(&batch, hashes.state);
        }
        sums.finish();

        for (at, &key) in (batches.len() * LANES..).zip(rest) {
            let mut hashes = plan.hash(key);
            for (table, places) in self.places.iter_mut().enumerate() {
                places[at] = plan.place(table, &mut hashes);
            }
            self.checks.add(key, hashes.state);
        }
    }
}

/// XORs each key of a block into its place in `table`.
pub(crate) fn xor_block<K: Key>(table: &mut [K], keys: &[K], places: &BlockPlaces) {
    let (groups, last_keys) = keys.as_chunks::<GROUP>();
    let (place_groups, last_places) = places[..keys.len()].as_chunks::<GROUP>();
    for places in place_groups.iter().take(LEAD) {
        prefetch::items(table.as_ptr(), places);
    }
    for (at, (keys, places)) in groups.iter().zip(place_groups).enumerate() {
        let soon = preload(place_groups.get(at + LEAD).unwrap_or(places));
        for ((place, soon), &key) in preload(places).into_iter().zip(soon).zip(keys) {
            prefetch::item(table.as_ptr(), soon);
            table[place] = table[place].xor(key);
        }
    }
    for (&place, &key) in last_places.iter().zip(last_keys) {
        table[place as usize] = table[place as usize].xor(key);
    }
}
