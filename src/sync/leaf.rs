//! Some items that are neighbours in the order of their bytes.
//!
//! Their fingerprints lie side by side, so that a range is sketched at the speed of an array. To look at an item is to
//! miss the cache. So each place comes with a *head*, the first bits in which the leaf's items can differ, and a search
//! looks only at the items that have the head that it wants.

use std::ops::Range;

use super::arena::{Arena, Entry, grow_gently, shrink_gently};
use super::hashing::Totals;
use crate::kernels::prefetch;

/// A slot is a head above a place. These bits reach 16 TiB into the arena.
const PLACE_BITS: u32 = 44;
const PLACE_MASK: u64 = (1 << PLACE_BITS) - 1;

/// A search loads so many items of one head at once.
const MAX_PREFETCHED_ITEMS: usize = 16;

#[derive(Clone)]
pub(super) struct Leaf {
    fingerprints: Vec<u64>,
    slots: Vec<u64>,
    /// Any item that can come to this leaf starts with the same so many bytes.
    shared: usize,
    tag_sum: u64,
}

impl Leaf {
    /// `entries` are in the order of their items.
    pub(super) fn new(entries: &[Entry], shared: usize, arena: &Arena) -> Self {
        entries.iter().for_each(|entry| arena.prefetch(entry.place));
        Self {
            fingerprints: entries.iter().map(|entry| entry.fingerprint).collect(),
            slots: entries.iter().map(|entry| slot_of(entry.place, shared, arena)).collect(),
            shared,
            tag_sum: sum_of_tags(entries.iter().copied(), arena),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.slots.len()
    }

    /// Starts loading all that a write moves.
    pub(super) fn prefetch(&self) {
        prefetch::all(&self.slots);
        prefetch::all(&self.fingerprints);
    }

    /// Where `item` is, or else where it would go.
    pub(super) fn search(&self, item: &[u8], arena: &Arena) -> Result<usize, usize> {
        let head = head_of(&item[self.shared..]);
        let start = self.slots.partition_point(|&slot| slot < head);
        let alike = self.slots[start..].iter().take_while(|&&slot| slot & !PLACE_MASK == head).count();
        let alike = &self.slots[start..start + alike];
        for &slot in alike.iter().step_by(alike.len() / MAX_PREFETCHED_ITEMS + 1) {
            arena.prefetch(place_in(slot));
        }
        let found = alike.binary_search_by(|&slot| arena.item(place_in(slot)).cmp(item));
        found.map(|at| start + at).map_err(|at| start + at)
    }

    pub(super) fn insert(&mut self, at: usize, entry: Entry, arena: &Arena) {
        grow_gently(&mut self.fingerprints, 1);
        grow_gently(&mut self.slots, 1);
        self.fingerprints.insert(at, entry.fingerprint);
        self.slots.insert(at, slot_of(entry.place, self.shared, arena));
        self.tag_sum = self.tag_sum.wrapping_add(arena.tag(entry.place));
    }

    pub(super) fn remove(&mut self, at: usize, arena: &Arena) -> Entry {
        let entry =
            Entry { fingerprint: self.fingerprints.remove(at), place: place_in(self.slots.remove(at)) };
        shrink_gently(&mut self.fingerprints);
        shrink_gently(&mut self.slots);
        self.tag_sum = self.tag_sum.wrapping_sub(arena.tag(entry.place));
        entry
    }

    pub(super) fn all(&self) -> Run<'_> {
        self.run(0..self.len())
    }

    pub(super) fn run(&self, range: Range<usize>) -> Run<'_> {
        Run { leaf: self, range }
    }
}

/// Neighbouring items of one leaf.
#[derive(Clone)]
pub(super) struct Run<'a> {
    leaf: &'a Leaf,
    range: Range<usize>,
}

impl<'a> Run<'a> {
    pub(super) fn fingerprints(&self) -> &'a [u64] {
        &self.leaf.fingerprints[self.range.clone()]
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = Entry> + use<'a> {
        let pairs = self.fingerprints().iter().zip(&self.leaf.slots[self.range.clone()]);
        pairs.map(|(&fingerprint, &slot)| Entry { fingerprint, place: place_in(slot) })
    }

    /// The place of the item that has so many before it.
    #[inline]
    pub(super) fn place(&self, number: usize) -> Option<usize> {
        self.range.clone().nth(number).map(|at| place_in(self.leaf.slots[at]))
    }

    #[inline]
    pub(super) fn take_first_place(&mut self) -> Option<usize> {
        self.range.next().map(|at| place_in(self.leaf.slots[at]))
    }

    pub(super) fn totals(&self, arena: &Arena) -> Totals {
        let is_whole = self.range.len() == self.leaf.len();
        let tag_sum = if is_whole { self.leaf.tag_sum } else { sum_of_tags(self.entries(), arena) };
        Totals { count: self.range.len() as u64, tag_sum }
    }
}

fn sum_of_tags(entries: impl Iterator<Item = Entry>, arena: &Arena) -> u64 {
    entries.fold(0, |sum, entry| sum.wrapping_add(arena.tag(entry.place)))
}

#[inline]
fn slot_of(place: usize, shared: usize, arena: &Arena) -> u64 {
    assert!(place as u64 <= PLACE_MASK, "a set holds at most 16 TiB");
    head_of(&arena.item(place)[shared..]) | place as u64
}

/// The first bits of these bytes, filled up with zeros, where a slot has them.
#[inline]
fn head_of(bytes: &[u8]) -> u64 {
    let byte = |at: usize| bytes.get(at).copied().unwrap_or(0);
    u64::from_be_bytes([byte(0), byte(1), byte(2), 0, 0, 0, 0, 0]) & !PLACE_MASK
}

#[inline]
fn place_in(slot: u64) -> usize {
    (slot & PLACE_MASK) as usize
}
