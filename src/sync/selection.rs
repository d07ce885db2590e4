//! What one side brings to a message: its items within the bounds, by slices of their hashes.

use super::arena::{Arena, Entry};
use super::bounds::Bounds;
use super::by_bytes::{Iter, NEW_LEAF_ENTRIES};
use super::hashing::{BATCH, Slice, Totals, Width, fingerprint_of, joined, tag_of};
use super::ladder::{BUFFER_KEYS, Runged, empty_sketch};
use super::parity_levels::ParityLevels;
use super::set::Set;
use crate::error::Error;
use crate::sketch::Sketch;

/// Looking at an item's bytes takes as long as looking at so many fingerprints in the leaves.
const VISIT_COST: f64 = 16.0;

/// An item after its hash.
pub(super) type Hashed<'a> = (u128, &'a [u8]);

pub(super) struct Selection<'a> {
    pub(super) set: &'a Set,
    bounds: &'a Bounds,
    /// The hashes of the items that the last message brought, in rising order. They count as present already, so
    /// that they are not asked for again before the caller has had the chance to insert them.
    received: Vec<u128>,
    has_collisions: bool,
}

impl<'a> Selection<'a> {
    pub(super) fn new(set: &'a Set, bounds: &'a Bounds) -> Self {
        Self { set, bounds, received: Vec::new(), has_collisions: set.by_hash.has_collisions() }
    }

    /// Takes note of the items of a message, and returns those that are within the bounds and new to this side.
    pub(super) fn receive(&mut self, items: &[&[u8]]) -> Vec<Vec<u8>> {
        let mut new = Vec::new();
        for batch in items.chunks(BATCH) {
            let hashes = &self.set.hasher.hash_batch(batch)[..batch.len()];
            self.set.by_hash.prefetch_items(hashes, &self.set.arena);
            for (&hash, item) in hashes.iter().zip(batch) {
                if self.bounds.contains(item) && self.set.find(hash, item).is_none() {
                    self.has_collisions |= !self.set.by_hash.get(fingerprint_of(hash)).is_empty();
                    self.received.push(hash);
                    new.push(item.to_vec());
                }
            }
        }
        self.received.sort_unstable();
        self.received.dedup();
        self.has_collisions |= !self.received.is_sorted_by(|&a, &b| fingerprint_of(a) < fingerprint_of(b));
        new
    }

    /// Whether a fingerprint may stand for more than one item.
    pub(super) fn has_collisions(&self) -> bool {
        self.has_collisions
    }

    pub(super) fn iter(&self) -> Iter<'a> {
        Iter::new(self.set.runs(self.bounds), &self.set.arena)
    }

    /// Each key, beside the item of the set that has it.
    pub(super) fn find_all(
        &self,
        width: Width,
        keys: &[u128],
    ) -> impl Iterator<Item = (u128, Option<Hashed<'a>>)> {
        let Set { by_hash, arena, .. } = self.set;
        let batches = keys.chunks(BATCH).inspect(|keys| by_hash.prefetch_items(keys, arena));
        batches.flatten().map(move |&key| {
            let mut alike = by_hash.get(fingerprint_of(key)).iter().map(|&entry| hashed(arena, entry));
            (key, alike.find(|&(hash, item)| width.key(hash) == key && self.bounds.contains(item)))
        })
    }

    /// The hash that has this key among what has been received.
    pub(super) fn received_with(&self, width: Width, key: u128) -> Option<u128> {
        let next = self.received.get(self.received.partition_point(|&hash| hash < key));
        next.copied().filter(|&hash| width.key(hash) == key)
    }

    /// The set's items of a slice, in the order of their hashes. The caller expects to take about `wanted`.
    pub(super) fn in_order(&self, slice: Slice, wanted: usize) -> Box<dyn Iterator<Item = Hashed<'a>> + 'a> {
        let (set, bounds) = (self.set, self.bounds);
        let hashed = move |entry: Entry| hashed(&set.arena, entry);
        // In a range of r items, the hash index has to pass over `wanted` times the set's size over r.
        let break_even = (VISIT_COST * wanted as f64 * set.len() as f64).sqrt();
        if !self.has_fewer_than(break_even.min(self.cost_by_hash(slice))) {
            let items = set.by_hash.within(slice, &set.arena).map(hashed);
            return Box::new(items.filter(move |(_, item)| bounds.contains(item)));
        }
        let mut items = Vec::new();
        self.for_each_by_bytes(slice, &mut |entry| items.push(hashed(entry)));
        items.sort_unstable_by_key(|&(hash, _)| hash);
        Box::new(items.into_iter())
    }

    /// The least keys of a slice in rising order, up to so many.
    pub(super) fn first_keys(&self, slice: Slice, width: Width, count: usize) -> Vec<u128> {
        let own = self.in_order(slice, count).map(|(hash, _)| hash).take(count);
        let mut keys = Vec::from_iter(own.chain(self.received_in(slice)).map(|hash| width.key(hash)));
        keys.sort_unstable();
        keys.truncate(count);
        keys
    }

    pub(super) fn totals(&self, slice: Slice) -> Totals {
        let mut totals = Totals::default();
        if slice != Slice::WHOLE {
            self.for_each(slice, &mut |entry| totals.add(self.set.arena.tag(entry.place)));
        } else if self.bounds.is_all() {
            totals = self.set.totals;
        } else {
            totals = self.set.totals_within(self.bounds);
        }
        self.received_in(slice).for_each(|hash| totals.add(tag_of(hash)));
        totals
    }

    pub(super) fn sketch<K: Runged>(&self, slice: Slice, words: usize) -> Result<Sketch<K>, Error> {
        let folded = match &self.set.ladder {
            Some(ladder) if self.is_whole_set(slice) => ladder.sketch(words)?,
            _ => None,
        };
        let mut sketch = folded.map_or_else(|| self.sketch_by_pass(slice, words), Ok)?;
        sketch.toggle_all(&Vec::from_iter(self.received_in(slice).map(K::of_hash)));
        Ok(sketch)
    }

    pub(super) fn parities(&self, slice: Slice, shape: (usize, usize)) -> ParityLevels {
        let mut parities = ParityLevels::full();
        match &self.set.ladder {
            Some(ladder) if self.is_whole_set(slice) => parities.clone_from(&ladder.parities),
            _ => self.for_each_batch(slice, &mut |fingerprints: &[u64]| {
                fingerprints.iter().for_each(|&fingerprint| parities.toggle(fingerprint));
            }),
        }
        self.received_in(slice).for_each(|hash| parities.toggle(fingerprint_of(hash)));
        parities.folded(shape)
    }

    fn sketch_by_pass<K: Runged>(&self, slice: Slice, words: usize) -> Result<Sketch<K>, Error> {
        let mut sketch = empty_sketch(words, self.set.hasher.backend)?;
        self.for_each_batch(slice, &mut |keys| sketch.toggle_all(keys));
        Ok(sketch)
    }

    /// Gives `take` the set's keys of a slice, in no order.
    fn for_each_batch<K: Runged>(&self, slice: Slice, take: &mut dyn FnMut(&[K])) {
        let mut keys = Vec::with_capacity(self.set.len().min(BUFFER_KEYS + 2 * NEW_LEAF_ENTRIES));
        let mut take_if_full = |keys: &mut Vec<K>| {
            if keys.len() >= BUFFER_KEYS {
                take(keys);
                keys.clear();
            }
        };
        if slice == Slice::WHOLE && K::WIDTH == Width::Narrow {
            for run in self.set.runs(self.bounds) {
                keys.extend(run.fingerprints().iter().map(|&fingerprint| K::of_hash(joined(fingerprint, 0))));
                take_if_full(&mut keys);
            }
        } else {
            self.for_each(slice, &mut |entry| {
                let tag = if K::WIDTH == Width::Wide { self.set.arena.tag(entry.place) } else { 0 };
                keys.push(K::of_hash(joined(entry.fingerprint, tag)));
                take_if_full(&mut keys);
            });
        }
        take(&keys);
    }

    /// Gives `take` the set's entries of a slice, from whichever index has fewer others in the way.
    fn for_each(&self, slice: Slice, take: &mut dyn FnMut(Entry)) {
        if self.has_fewer_than(self.cost_by_hash(slice)) {
            return self.for_each_by_bytes(slice, take);
        }
        let Set { by_hash, arena, .. } = self.set;
        let is_within = |entry: &Entry| self.bounds.is_all() || self.bounds.contains(arena.item(entry.place));
        by_hash.within(slice, arena).filter(is_within).for_each(take);
    }

    fn for_each_by_bytes(&self, slice: Slice, take: &mut dyn FnMut(Entry)) {
        let fingerprints = fingerprint_of(slice.start)..=fingerprint_of(slice.end);
        for run in self.set.runs(self.bounds) {
            let near = run.entries().filter(|entry| fingerprints.contains(&entry.fingerprint));
            near.filter(|&entry| slice.contains(self.set.arena.hash(entry))).for_each(&mut *take);
        }
    }

    /// What it takes to find a slice's items of a range in the hash index, counted in fingerprints.
    fn cost_by_hash(&self, slice: Slice) -> f64 {
        VISIT_COST * slice.share() * self.set.len() as f64
    }

    /// Whether this is a range, with fewer than about so many items.
    fn has_fewer_than(&self, items: f64) -> bool {
        !self.bounds.is_all()
            && self.set.runs(self.bounds).nth(items as usize / NEW_LEAF_ENTRIES + 1).is_none()
    }

    fn is_whole_set(&self, slice: Slice) -> bool {
        slice == Slice::WHOLE && self.bounds.is_all()
    }

    fn received_in(&self, slice: Slice) -> impl Iterator<Item = u128> {
        self.received.iter().copied().filter(move |&hash| slice.contains(hash))
    }
}

fn hashed(arena: &Arena, entry: Entry) -> Hashed<'_> {
    (arena.hash(entry), arena.item(entry.place))
}
