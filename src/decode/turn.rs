//! One sub-table's turn, whole or region by region.

use std::ops::Range;

use super::trail::Trail;
use crate::kernels::{Backend, Changes, Detect, Looking, PlaceAll, Remove, Share, preload};
use crate::key::Key;
use crate::layout::Plan;
use crate::{memory, threads};

// These were set with `cargo bench -- decode/`.

/// A region stays in the second-level cache, unless that takes more regions than a sort can fill.
const REGION_BYTES: usize = 256 << 10;
const MAX_REGIONS: usize = 512;

/// Keys are sorted in pieces that give each region about so many.
const KEYS_PER_REGION: usize = 128;

/// Keys whose regions are [loaded at once](preload).
const GROUP: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Turn<'a> {
    pub(super) plan: &'a Plan,
    pub(super) backend: Backend,
    pub(super) looking: Looking,
}

/// What one thread works with, from turn to turn.
pub(super) struct Desk<K> {
    pub(super) changes: Changes,
    /// What it has found in its regions.
    pub(super) found: Vec<K>,
    keys: Vec<K>,
    places: Vec<u32>,
}

impl<K: Key> Desk<K> {
    pub(super) fn new() -> Self {
        Self { changes: Changes::default(), found: Vec::new(), keys: Vec::new(), places: Vec::new() }
    }
}

/// Some keys in the order of their regions.
struct Piece<'a, K> {
    keys: &'a mut [K],
    /// Where each region's keys end.
    ends: Vec<u32>,
}

impl Turn<'_> {
    /// Takes the keys that are pending in `trail` out of `share`, and then adds those that it gives up.
    pub(super) fn whole<K: Key>(self, share: &mut Share<'_, K>, trail: &mut Trail<K>, changes: &mut Changes) {
        self.remove(share, trail.pending(share.table), changes);
        self.detect(share, changes, &mut trail.keys);
        trail.end_turn(share.table);
    }

    pub(super) fn remove<K: Key>(self, share: &mut Share<'_, K>, keys: &[K], changes: &mut Changes) {
        self.backend.run(Remove { plan: self.plan, share, keys, changes });
    }

    fn detect<K: Key>(self, share: &mut Share<'_, K>, changes: &Changes, found: &mut Vec<K>) {
        if self.looking == Looking::Everywhere || !changes.queue().is_empty() {
            self.backend.run(Detect { plan: self.plan, share, changes, found, looking: self.looking });
        }
    }

    /// The same turn, in which each region takes its part in cache. The keys come in the same
    /// order for any number of desks. Those that are pending are reordered, each within its turn.
    pub(super) fn by_region<K: Key>(
        self,
        mut share: Share<'_, K>,
        trail: &mut Trail<K>,
        desks: &mut [Desk<K>],
        threads: usize,
    ) {
        let table = share.table;
        let region_len =
            (REGION_BYTES / K::BYTES).max(share.buckets.len().div_ceil(MAX_REGIONS)).next_power_of_two();
        let regions = share.buckets.len().div_ceil(region_len);

        let pending = trail.pending_by_turn(table, self.plan.hashes);
        let cut = pending.into_iter().flat_map(|keys| keys.chunks_mut(regions * KEYS_PER_REGION));
        let mut pieces = Vec::from_iter(cut.map(|keys| Piece { keys, ends: vec![0; regions] }));
        threads::for_each(share_out(&mut pieces, desks), threads, |(pieces, desk)| {
            pieces.iter_mut().for_each(|piece| self.sort(piece, table, region_len.ilog2(), desk));
        });

        let mut shares =
            Vec::from_iter((0..regions).map(|region| (region, share.take_until((region + 1) * region_len))));
        threads::for_each(
            share_out(&mut shares, desks),
            threads,
            |(shares, Desk { changes, found, keys, .. })| {
                for (region, share) in shares {
                    keys.clear();
                    pieces.iter().for_each(|piece| keys.extend_from_slice(&piece.keys[piece.range(*region)]));
                    self.remove(share, keys, changes);
                    self.detect(share, changes, found);
                }
            },
        );
        let finds = Vec::from_iter(desks.iter().map(|desk| &desk.found[..]));
        memory::extend_from_parts(&mut trail.keys, &finds, threads);
        desks.iter_mut().for_each(|desk| desk.found.clear());
        trail.end_turn(table);
    }

    /// A counting sort, which takes no longer when the keys crowd into one region.
    fn sort<K: Key>(self, piece: &mut Piece<'_, K>, table: usize, shift: u32, desk: &mut Desk<K>) {
        let Desk { keys, places, .. } = desk;
        keys.clear();
        keys.extend_from_slice(piece.keys);
        self.backend.run(PlaceAll { plan: self.plan, table, keys, places });

        let ends = &mut piece.ends[..];
        places.iter_mut().for_each(|place| *place >>= shift);
        let (groups, rest) = places.as_chunks::<GROUP>();
        for group in groups {
            for region in preload(group) {
                ends[region] += 1;
            }
        }
        rest.iter().for_each(|&region| ends[region as usize] += 1);
        let mut start = 0;
        for end in ends.iter_mut() {
            start += std::mem::replace(end, start);
        }
        let mut next_slot = |region: usize| {
            ends[region] += 1;
            ends[region] as usize - 1
        };
        let (key_groups, last_keys) = keys.as_chunks::<GROUP>();
        for (regions, keys) in groups.iter().zip(key_groups) {
            let mut slots = preload(regions);
            for slot in &mut slots {
                *slot = next_slot(*slot);
            }
            for (slot, &key) in slots.into_iter().zip(keys) {
                piece.keys[slot] = key;
            }
        }
        for (&region, &key) in rest.iter().zip(last_keys) {
            piece.keys[next_slot(region as usize)] = key;
        }
    }
}

impl<K> Piece<'_, K> {
    fn range(&self, region: usize) -> Range<usize> {
        let start = region.checked_sub(1).map_or(0, |before| self.ends[before]);
        start as usize..self.ends[region] as usize
    }
}

/// Gives each desk an even share of the jobs, in order.
fn share_out<'a, T, D>(
    mut jobs: &'a mut [T],
    desks: &'a mut [D],
) -> impl Iterator<Item = (&'a mut [T], &'a mut D)> {
    let desks_left = (1..=desks.len()).rev();
    desks.iter_mut().zip(desks_left).map_while(move |(desk, left)| {
        let own = jobs.split_off_mut(..jobs.len().div_ceil(left))?;
        (!own.is_empty()).then_some((own, desk))
    })
}
