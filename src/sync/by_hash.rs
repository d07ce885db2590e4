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
                alike.sort_unstable_by_key(|entry| arena.tag(entry.place));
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
        let (number, start) = self.first_of(fingerprint);
        let rest = &self.shards[number][start..];
        &rest[..rest.iter().take_while(|entry| entry.fingerprint == fingerprint).count()]
    }

    /// Starts loading what a write of this fingerprint will touch.
    pub(super) fn prefetch_shard(&self, fingerprint: u64) {
        let shard = &self.shards[shard_of(fingerprint, self.shards.len())];
        prefetch::all(&shard[..shard.len().min(2 * MAX_SHARD_ENTRIES)]);
    }

    /// Loads the entries and the items of a batch of hashes. A lookup misses the cache three times in a row, so here
    /// the whole batch takes each step together.
    pub(super) fn prefetch_items(&self, hashes: &[u128], arena: &Arena) {
        let fingerprints = hashes.iter().map(|&hash| fingerprint_of(hash));
        for fingerprint in fingerprints.clone() {
            prefetch::item(self.shards.as_ptr(), shard_of(fingerprint, self.shards.len()));
        }
        for (number, guess) in fingerprints.clone().map(|fingerprint| self.guess(fingerprint)) {
            prefetch::item(self.shards[number].as_ptr(), guess.saturating_sub(2));
            prefetch::item(self.shards[number].as_ptr(), guess + 2);
        }
        fingerprints
            .flat_map(|fingerprint| self.get(fingerprint))
            .for_each(|entry| arena.prefetch(entry.place));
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
        let (number, start) = self.first_of(fingerprint_of(hash));
        (number, start + self.get(fingerprint_of(hash)).partition_point(|&entry| arena.hash(entry) < hash))
    }

    /// The shard of a fingerprint, and how many of its entries have a lesser one.
    #[inline]
    fn first_of(&self, fingerprint: u64) -> (usize, usize) {
        let (number, mut at) = self.guess(fingerprint);
        let shard = &self.shards[number];
        if shard.len() > 2 * MAX_SHARD_ENTRIES {
            return (number, shard.partition_point(|entry| entry.fingerprint < fingerprint));
        }
        while at > 0 && shard[at - 1].fingerprint >= fingerprint {
            at -= 1;
        }
        while at < shard.len() && shard[at].fingerprint < fingerprint {
            at += 1;
        }
        (number, at)
    }

    /// The shard of a fingerprint, and where in that it would be if the entries were spread evenly.
    #[inline]
    fn guess(&self, fingerprint: u64) -> (usize, usize) {
        let number = shard_of(fingerprint, self.shards.len());
        let within = fingerprint.wrapping_mul(self.shards.len() as u64);
        (number, shard_of(within, self.shards[number].len()))
    }
}

#[inline]
fn shard_of(fingerprint: u64, shards: usize) -> usize {
    ((u128::from(fingerprint) * shards as u128) >> 64) as usize
}
