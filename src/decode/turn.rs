//! One sub-table's turn, whole or region by region.

use super::trail::Trail;
use crate::kernels::{Backend, Bins, Changes, Detect, Looking, PlaceAll, Remove, Share};
use crate::key::Key;
use crate::layout::Plan;
use crate::{memory, threads};

// These were set with `cargo bench -- decode/`.

/// A region stays in the second-level cache, unless that takes more regions than a sort can fill.
const REGION_BYTES: usize = 256 << 10;
const MAX_REGIONS: usize = 512;

/// Keys are sorted in pieces that give each region about so many.
const KEYS_PER_REGION: usize = 128;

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
        let mut pieces = Vec::from_iter(cut.map(|keys| (keys, None)));
        threads::for_each(share_out(&mut pieces, desks), threads, |(pieces, desk)| {
            for (keys, bins) in pieces {
                *bins = Some(self.sort(std::mem::take(keys), table, region_len.ilog2(), regions, desk));
            }
        });
        let pieces = Vec::from_iter(pieces.into_iter().filter_map(|(_, bins)| bins));

        let mut shares =
            Vec::from_iter((0..regions).map(|region| (region, share.take_until((region + 1) * region_len))));
        threads::for_each(
            share_out(&mut shares, desks),
            threads,
            |(shares, Desk { changes, found, keys, .. })| {
                for (region, share) in shares {
                    keys.clear();
                    pieces.iter().for_each(|piece| keys.extend_from_slice(piece.keys(*region)));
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

    /// Sorts `piece` in place, into so many regions of 2 to the `shift` buckets.
    fn sort<'k, K: Key>(
        self,
        piece: &'k mut [K],
        table: usize,
        shift: u32,
        regions: usize,
        Desk { keys, places, .. }: &mut Desk<K>,
    ) -> Bins<'k, K> {
        keys.clear();
        keys.extend_from_slice(piece);
        self.backend.run(PlaceAll { plan: self.plan, table, keys, places });
        places.iter_mut().for_each(|place| *place >>= shift);
        Bins::filled(piece, regions, keys, places)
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
