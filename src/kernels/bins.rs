//! Keys sorted by region, for a build and for a decode.

use super::indices::preload;
use super::lanes::LANES;
use super::prefetch;
use crate::key::Key;

/// How far past its end a bin is prefetched (`cargo bench -- build/`).
const LEAD_BYTES: usize = 128;

/// Keys whose regions are [loaded at once](preload).
const GROUP: usize = 8;

/// A bin for each region, in fewer than 2³² slots. A bin has its keys in the order in which they came.
pub(crate) struct Bins<'a, K> {
    slots: &'a mut [K],
    /// Where each bin starts, and where the last one's room ends.
    starts: Vec<u32>,
    /// The first free slot of each bin.
    ends: Vec<u32>,
    /// Every bin has room for so many more keys, at the least.
    room: usize,
}

impl<'a, K: Key> Bins<'a, K> {
    /// Empty bins of one size, for keys that are yet to come.
    pub(crate) fn even(slots: &'a mut [K], regions: usize) -> Self {
        let size = u32::try_from(slots.len()).expect("slots have 32-bit offsets") / regions as u32;
        let starts = Vec::from_iter((0..=regions as u32).map(|region| region * size));
        Self { slots, ends: starts[..regions].to_vec(), starts, room: size as usize }
    }

    /// Bins that hold `keys`, each in the region that `regions_of_keys` gives it. They are counted first, so this
    /// takes no longer when they crowd into one region.
    pub(crate) fn filled(slots: &'a mut [K], regions: usize, keys: &[K], regions_of_keys: &[u32]) -> Self {
        let mut starts = vec![0; regions + 1];
        let (groups, last_regions) = regions_of_keys.as_chunks::<GROUP>();
        for group in groups {
            for region in preload(group) {
                starts[region + 1] += 1;
            }
        }
        last_regions.iter().for_each(|&region| starts[region as usize + 1] += 1);
        for region in 0..regions {
            starts[region + 1] += starts[region];
        }

        let mut bins = Self { slots, ends: starts[..regions].to_vec(), starts, room: 0 };
        let mut filler = bins.filler();
        let (key_groups, last_keys) = keys.as_chunks::<GROUP>();
        for (group, keys) in groups.iter().zip(key_groups) {
            filler.push(preload(group), keys);
        }
        for (&region, &key) in last_regions.iter().zip(last_keys) {
            filler.push([region as usize], &[key]);
        }
        bins
    }

    pub(crate) fn keys(&self, region: usize) -> &[K] {
        &self.slots[self.starts[region] as usize..self.ends[region] as usize]
    }

    /// Reserves room in every bin for up to `wanted` keys, and returns for how many.
    ///
    /// Checking only now and then, for the worst case, spares each key a check. Bins
    /// that are nearly full would need checking too often, and give no room.
    pub(super) fn reserve(&mut self, wanted: usize) -> usize {
        if self.room < wanted.min(LANES) {
            let size = self.starts[1];
            let limits = self.starts[1..].iter();
            let room = limits.zip(&self.ends).fold(size, |room, (limit, end)| Ord::min(room, limit - end));
            self.room = if room >= Ord::max(size / 32, LANES as u32) { room as usize } else { 0 };
        }
        let granted = if wanted <= self.room { wanted } else { self.room / LANES * LANES };
        self.room -= granted;
        granted
    }

    #[inline(always)]
    pub(super) fn filler(&mut self) -> BinFiller<'_, K> {
        BinFiller { slots: self.slots, ends: &mut self.ends }
    }
}

/// What a loop that fills bins keeps in registers.
pub(super) struct BinFiller<'a, K> {
    slots: &'a mut [K],
    ends: &'a mut [u32],
}

impl<K: Key> BinFiller<'_, K> {
    /// Appends each key to the bin of its region, which has room for it.
    #[inline(always)]
    pub(super) fn push<const N: usize>(&mut self, regions: [usize; N], keys: &[K; N]) {
        // All slots are found before any is written, for the reason that `indices` gives.
        let mut free = [0; N];
        for (slot, region) in free.iter_mut().zip(regions) {
            *slot = self.ends[region] as usize;
            self.ends[region] = self.ends[region].wrapping_add(1);
        }
        for (slot, &key) in free.into_iter().zip(keys) {
            prefetch::item(self.slots.as_ptr().wrapping_add(LEAD_BYTES / K::BYTES), slot);
            self.slots[slot] = key;
        }
    }
}
