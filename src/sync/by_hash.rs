//! The items in the order of their hashes. This finds the item of a decoded key, and the items of a slice.
//!
//! An open table would be as fast on a set that is spread evenly. But a replica that catches up under a limit gets its
//! items in the order of their hashes, and those would pile up in one run. Here they only make some shards longer.

use super::arena::{Arena, Entry, grow_gently, shrink_gently};
use super::hashing::{Slice, fingerprint_of};
use crate::kernels::prefetch;

/// The entries of a shard on average, when the index is new and when it is built again (`cargo bench --bench sync -- set`).
const SHARD_ENTRIES: usize = 24;
const MAX_SHARD_ENTRIES: usize = 2 * SHARD_ENTRIES;

#[derive(Clone)]
pub(super) struct HashIndex {
    /// Each has an even share of all fingerprints, and is sorted by hash.
    shards: Vec<Vec<Entry>>,
    len: usize,
    /// The entries that have the fingerprint of the one before.
    repeats: usize,
}

impl HashIndex {
    pub(super) fn new(entries: &[Entry], arena: &Arena) -> Self {
        let mut lens = vec![0_usize; entries.len() / SHARD_ENTRIES + 1];
        let count = lens.len();
        entries.iter().for_each(|entry| lens[shard_of(entry.fingerprint, count)] += 1);
        let mut shards = Vec::from_iter(lens.into_iter().map(Vec::with_capacity));
        entries.iter().for_each(|&entry| shards[shard_of(entry.fingerprint, count)].push(entry));

        let mut repeats = 0;
        for shard in &mut shards {
            shard.sort_unstable_by_key(|entry| entry.fingerprint);
            for alike in shard.chunk_by_mut(|a, b| a.fingerprint == b.fingerprint).filter(|run| run.len() > 1)
            {
                alike.sort_by_cached_key(|entry| arena.tag(entry.place));
                repeats += alike.len() - 1;
            }
        }
        Self { shards, len: entries.len(), repeats }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Whether any two items share a fingerprint.
    pub(super) fn has_collisions(&self) -> bool {
        self.repeats > 0
    }

    /// The entries that have this fingerprint. There is hardly ever more than one.
    #[inline]
    pub(super) fn get(&self, fingerprint: u64) -> &[Entry] {
        let shard = &self.shards[shard_of(fingerprint, self.shards.len())];
        // All of a usual shard's cache lines load at once, where the search would wait for each in turn.
        (0..shard.len().min(MAX_SHARD_ENTRIES)).step_by(4).for_each(|at| prefetch::item(shard.as_ptr(), at));
        let rest = &shard[shard.partition_point(|entry| entry.fingerprint < fingerprint)..];
        &rest[..rest.iter().take_while(|entry| entry.fingerprint == fingerprint).count()]
    }

    /// The entries of a slice, in order.
    pub(super) fn within(&self, slice: Slice, arena: &Arena) -> impl Iterator<Item = Entry> + use<'_> {
        let (first, start) = self.position(slice.start, arena);
        let (last, end) = self.position(slice.end, arena);
        (first..=last).flat_map(move |number| {
            let shard = &self.shards[number];
            let start = if number == first { start } else { 0 };
            let end = if number == last { end } else { shard.len() };
            shard[start..end].iter().copied()
        })
    }

    pub(super) fn insert(&mut self, entry: Entry, arena: &Arena) {
        self.repeats += usize::from(!self.get(entry.fingerprint).is_empty());
        let (number, at) = self.position(arena.hash(entry), arena);
        grow_gently(&mut self.shards[number], 1);
        self.shards[number].insert(at, entry);
        self.len += 1;
        if self.len > MAX_SHARD_ENTRIES * self.shards.len() {
            let entries = std::mem::take(&mut self.shards).concat();
            *self = Self::new(&entries, arena);
        }
    }

    pub(super) fn remove(&mut self, entry: Entry) {
        let number = shard_of(entry.fingerprint, self.shards.len());
        self.shards[number].retain(|&other| other != entry);
        shrink_gently(&mut self.shards[number]);
        self.len -= 1;
        self.repeats -= usize::from(!self.get(entry.fingerprint).is_empty());
    }

    /// The shard of `hash`, and how many of its entries are less.
    fn position(&self, hash: u128, arena: &Arena) -> (usize, usize) {
        let fingerprint = fingerprint_of(hash);
        let number = shard_of(fingerprint, self.shards.len());
        let is_less = |&entry: &Entry| {
            entry.fingerprint < fingerprint || entry.fingerprint == fingerprint && arena.hash(entry) < hash
        };
        (number, self.shards[number].partition_point(is_less))
    }
}

#[inline]
fn shard_of(fingerprint: u64, shards: usize) -> usize {
    ((u128::from(fingerprint) * shards as u128) >> 64) as usize
}
