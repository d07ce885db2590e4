//! One sub-table's turn, whole or region by region.

use super::found::FoundKeys;
use crate::kernels::{Backend, Bins, Changes, Detect, Looking, PlaceAll, Remove, TableRange};
use crate::key::Key;
use crate::layout::Plan;
use crate::{memory, threads};

// These were set with `cargo bench -- decode/`.

/// A region stays in the second-level cache, unless that takes more regions than a sort can fill.
const REGION_BYTES: usize = 256 << 10;
const MAX_REGIONS: usize = 512;

/// Keys are sorted in pieces that give each region about so many.
const KEYS_PER_REGION: usize = 128;

/// The fewest keys that are worth handing to another thread.
const HELPED_FROM_KEYS: usize = 2048;

#[derive(Clone, Copy)]
pub(super) struct Turn<'a> {
    pub(super) plan: &'a Plan,
    pub(super) backend: Backend,
    pub(super) looking: Looking,
}

/// What one thread works with, from turn to turn.
pub(super) struct Workspace<K> {
    pub(super) changes: Changes,
    /// What it has found in its regions.
    finds: Vec<K>,
    keys: Vec<K>,
    places: Vec<u32>,
}

impl<K: Key> Workspace<K> {
    pub(super) fn new() -> Self {
        Self { changes: Changes::default(), finds: Vec::new(), keys: Vec::new(), places: Vec::new() }
    }
}

impl Turn<'_> {
    /// Takes the keys that are pending in `found` out of `range`, and then adds those that it gives up.
    pub(super) fn whole<K: Key>(
        self,
        range: &mut TableRange<'_, K>,
        found: &mut FoundKeys<K>,
        changes: &mut Changes,
    ) {
        self.remove(range, found.pending(range.table), changes);
        self.detect(range, changes, &mut found.keys);
        found.end_turn(range.table);
    }

    /// A [whole](Self::whole) turn, during which another thread takes the keys that are pending so far out of the
    /// `next` sub-table. `early` has what such a thread changed in this one, and then in the next.
    pub(super) fn with_helper<K: Key>(
        self,
        [range, next]: [&mut TableRange<'_, K>; 2],
        found: &mut FoundKeys<K>,
        early: &mut Changes,
        [own, helpers]: [&mut Workspace<K>; 2],
    ) {
        let (pending, ahead) = (found.pending(range.table), found.pending(next.table));
        let mut take_turn = || {
            self.remove(range, pending, &mut own.changes);
            if self.looking == Looking::AtQueue {
                self.detect(range, early, &mut own.finds);
            }
            self.detect(range, &own.changes, &mut own.finds);
        };
        let mut help = || self.remove(next, ahead, &mut helpers.changes);
        let threads = if ahead.len() >= HELPED_FROM_KEYS { 2 } else { 1 };
        threads::for_each([&mut take_turn as &mut (dyn FnMut() + Send), &mut help], threads, |job| job());

        std::mem::swap(early, &mut helpers.changes);
        found.pending_from[next.table] = found.keys.len();
        found.keys.append(&mut own.finds);
        found.end_turn(range.table);
    }

    pub(super) fn remove<K: Key>(self, range: &mut TableRange<'_, K>, keys: &[K], changes: &mut Changes) {
        self.backend.run(Remove { plan: self.plan, range, keys, changes });
    }

    fn detect<K: Key>(self, range: &mut TableRange<'_, K>, changes: &Changes, found: &mut Vec<K>) {
        if self.looking == Looking::Everywhere || !changes.queue().is_empty() {
            self.backend.run(Detect { plan: self.plan, range, changes, found, looking: self.looking });
        }
    }

    /// A [whole](Self::whole) turn whose finds come in the order that [`by_region`](Self::by_region) gives them.
    pub(super) fn whole_in_region_order<K: Key>(
        self,
        range: &mut TableRange<'_, K>,
        found: &mut FoundKeys<K>,
        Workspace { changes, keys, places, .. }: &mut Workspace<K>,
    ) {
        let start = found.keys.len();
        self.whole(range, found, changes);
        // A look at every bucket finds keys in the order of their buckets already.
        if self.looking == Looking::AtQueue {
            keys.clear();
            keys.extend_from_slice(&found.keys[start..]);
            self.sort(keys, range, &mut found.keys[start..], places);
        }
    }

    /// The same turn, in which each region takes its part in cache. The pending keys are first sorted into `scratch`.
    /// The finds come region by region, and so in the same order for any number of workspaces.
    pub(super) fn by_region<K: Key>(
        self,
        mut range: TableRange<'_, K>,
        found: &mut FoundKeys<K>,
        scratch: &mut [K],
        workspaces: &mut [Workspace<K>],
        threads: usize,
    ) {
        let table = range.table;
        let (region_len, regions) = regions_of(&range);
        let piece_len = regions * KEYS_PER_REGION;
        let cut = found.pending(table).chunks(piece_len).zip(scratch.chunks_mut(piece_len));
        let mut pieces = Vec::from_iter(cut.map(|(keys, slots)| (keys, slots, None)));
        threads::for_each(share_out(&mut pieces, workspaces), threads, |(pieces, workspace)| {
            for (keys, slots, bins) in pieces {
                *bins = Some(self.sort(keys, &range, std::mem::take(slots), &mut workspace.places));
            }
        });
        let pieces = Vec::from_iter(pieces.into_iter().filter_map(|(_, _, bins)| bins));

        let mut ranges =
            Vec::from_iter((0..regions).map(|region| (region, range.take_until((region + 1) * region_len))));
        threads::for_each(
            share_out(&mut ranges, workspaces),
            threads,
            |(ranges, Workspace { changes, finds, keys, .. })| {
                for (region, range) in ranges {
                    keys.clear();
                    pieces.iter().for_each(|piece| keys.extend_from_slice(piece.keys(*region)));
                    self.remove(range, keys, changes);
                    self.detect(range, changes, finds);
                }
            },
        );
        let finds = Vec::from_iter(workspaces.iter().map(|workspace| &workspace.finds[..]));
        memory::extend_from_parts(&mut found.keys, &finds, threads);
        workspaces.iter_mut().for_each(|workspace| workspace.finds.clear());
        found.end_turn(table);
    }

    /// Sorts `keys` into `slots`, by their regions of `range`, which is a whole sub-table.
    fn sort<'s, K: Key>(
        self,
        keys: &[K],
        range: &TableRange<'_, K>,
        slots: &'s mut [K],
        places: &mut Vec<u32>,
    ) -> Bins<'s, K> {
        let (region_len, regions) = regions_of(range);
        self.backend.run(PlaceAll { plan: self.plan, table: range.table, keys, places });
        let shift = region_len.ilog2();
        places.iter_mut().for_each(|place| *place >>= shift);
        Bins::filled(slots, regions, keys, places)
    }
}

/// The buckets in a region of a sub-table, which are a power of two, and the number of regions.
fn regions_of<K: Key>(range: &TableRange<'_, K>) -> (usize, usize) {
    let len = (REGION_BYTES / K::BYTES).max(range.buckets.len().div_ceil(MAX_REGIONS)).next_power_of_two();
    (len, range.buckets.len().div_ceil(len))
}

/// Gives each workspace an even share of the jobs, in order.
fn share_out<'a, T, D>(
    mut jobs: &'a mut [T],
    workspaces: &'a mut [D],
) -> impl Iterator<Item = (&'a mut [T], &'a mut D)> {
    let workspaces_left = (1..=workspaces.len()).rev();
    workspaces.iter_mut().zip(workspaces_left).map_while(move |(workspace, left)| {
        let own = jobs.split_off_mut(..jobs.len().div_ceil(left))?;
        (!own.is_empty()).then_some((own, workspace))
    })
}
