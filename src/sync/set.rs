//! The set: an arena of items, and three views of it that each write keeps in step.

use std::fmt;
use std::sync::atomic::{AtomicU16, Ordering};

use super::arena::{Arena, Entry};
use super::bounds::Bounds;
use super::by_bytes::{ByteIndex, Iter, Runs};
use super::by_hash::HashIndex;
use super::hashing::{BATCH, ItemHasher, Totals, fingerprint_of, tag_of};
use super::item_sort::sort_and_dedup;
use super::ladder::Ladder;
use crate::records::Secret;

/// A batch of at least one item for so many in the set builds the indexes afresh (`cargo bench --bench sync -- set`).
const REBUILD_RATIO: usize = 6;

/// A set of byte strings of any length, which [finds its difference](super) from another.
///
/// It holds each item once, with about 50 bytes beside it, and gives them in the order of their bytes. Like a
/// standard collection, it ends the process if it cannot get memory. Threads share it in a `RwLock`, since an
/// exchange only reads.
///
/// ```
/// let mut set = xorsketch::sync::Set::new();
/// assert!(set.insert(b"pear") && !set.insert("pear"));
/// set.insert_all(["plum", "apple", ""]);
/// assert!(set.remove("plum") && !set.contains("plum"));
/// assert_eq!(Vec::from_iter(set.range("a"..).iter()), [&b"apple"[..], b"pear"]);
/// ```
#[derive(Clone)]
pub struct Set {
    pub(super) hasher: ItemHasher,
    pub(super) arena: Arena,
    pub(super) by_hash: HashIndex,
    by_bytes: ByteIndex,
    pub(super) totals: Totals,
    /// A small set has none.
    pub(super) ladder: Option<Ladder>,
    ladder_outgrown_at: usize,
    pub(super) origins: Origins,
}

/// Offsets for the hash at which an exchange sets out. They vary, so that one that was cut off before it had found
/// anything is not repeated step for step.
#[derive(Default)]
pub(super) struct Origins(AtomicU16);

impl Origins {
    pub(super) fn next(&self) -> u16 {
        // This is 2¹⁶ over the golden ratio, whose multiples spread evenly.
        self.0.fetch_add(40_503, Ordering::Relaxed)
    }
}

impl Clone for Origins {
    fn clone(&self) -> Self {
        Self(self.0.load(Ordering::Relaxed).into())
    }
}

impl Set {
    /// An empty set, for items that no adversary chooses. It is one whose [secret](Self::with_secret) is all zeros.
    pub fn new() -> Self {
        Self::with_secret(&Secret::new([0; 16]))
    }

    /// An empty set that syncs only with sets under the same secret. Whoever lacks that cannot craft items that hide
    /// each other or slow the set down. It neither hides nor authenticates messages.
    pub fn with_secret(secret: &Secret) -> Self {
        Self::with_hasher(ItemHasher::new(secret))
    }

    pub(super) fn with_hasher(hasher: ItemHasher) -> Self {
        let arena = Arena::default();
        Self {
            hasher,
            by_hash: HashIndex::new(&[], &arena),
            by_bytes: ByteIndex::new(&[], &arena),
            arena,
            totals: Totals::default(),
            ladder: None,
            ladder_outgrown_at: Ladder::outgrown_at(0),
            origins: Origins::default(),
        }
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        self.by_hash.len()
    }

    /// Whether it has no item.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether it has `item`.
    pub fn contains(&self, item: impl AsRef<[u8]>) -> bool {
        let item = item.as_ref();
        self.find(self.hasher.hash(item), item).is_some()
    }

    /// Adds `item`, and returns whether it was absent.
    pub fn insert(&mut self, item: impl AsRef<[u8]>) -> bool {
        self.insert_bytes(item.as_ref())
    }

    /// Adds each item. Many at once go in several times as fast as one by one.
    pub fn insert_all<T: AsRef<[u8]>>(&mut self, items: impl IntoIterator<Item = T>) {
        let mut items = items.into_iter().fuse();
        let mut stored = Vec::new();
        let mut batch = Vec::with_capacity(BATCH);
        loop {
            batch.extend(items.by_ref().take(BATCH));
            if batch.is_empty() {
                return self.index_all(stored);
            }
            let mut slices = [&[][..]; BATCH];
            slices.iter_mut().zip(&batch).for_each(|(slice, item)| *slice = item.as_ref());
            self.store_absent(&slices[..batch.len()], &mut stored);
            batch.clear();
        }
    }

    /// Takes `item` out, and returns whether it was there.
    ///
    /// A later item of the same length takes its place. Once an eighth of the places are idle, the call builds the set
    /// afresh, which takes as long as [`insert_all`](Self::insert_all) of all that is left.
    pub fn remove(&mut self, item: impl AsRef<[u8]>) -> bool {
        self.remove_bytes(item.as_ref())
    }

    /// Takes all items out. The secret stays.
    pub fn clear(&mut self) {
        *self = Self::with_hasher(self.hasher);
    }

    /// The items, in the order of their bytes.
    pub fn iter(&self) -> Iter<'_> {
        Iter::new(self.runs(&Bounds::default()), &self.arena)
    }

    pub(super) fn runs(&self, bounds: &Bounds) -> Runs<'_> {
        self.by_bytes.runs(bounds, &self.arena)
    }

    pub(super) fn find(&self, hash: u128, item: &[u8]) -> Option<Entry> {
        let mut alike = self.by_hash.get(fingerprint_of(hash)).iter().copied();
        alike.find(|entry| self.arena.item(entry.place) == item)
    }

    fn insert_bytes(&mut self, item: &[u8]) -> bool {
        let entry = self.arena.store(self.hasher.hash(item), item);
        self.index(entry)
    }

    fn remove_bytes(&mut self, item: &[u8]) -> bool {
        let hash = self.hasher.hash(item);
        self.by_hash.prefetch_shard(fingerprint_of(hash));
        let Some(entry) = self.by_bytes.remove(item, &self.arena) else { return false };
        self.by_hash.remove(entry);
        self.totals.remove(tag_of(hash));
        self.ladder.iter_mut().for_each(|ladder| ladder.toggle(hash));
        self.arena.vacate(entry.place);
        self.compact_if_wasteful();
        true
    }

    /// Puts the items that the set lacks into the arena, and their entries into `stored`. They are in no view yet.
    fn store_absent(&mut self, items: &[&[u8]], stored: &mut Vec<Entry>) {
        let hashes = &self.hasher.hash_batch(items)[..items.len()];
        if !self.is_empty() {
            self.by_hash.prefetch_items(hashes, &self.arena);
        }
        for (&hash, item) in hashes.iter().zip(items) {
            if self.is_empty() || self.find(hash, item).is_none() {
                stored.push(self.arena.store(hash, item));
            }
        }
    }

    /// Adds an entry to all views, or takes it out of the arena again if the set has its item. Returns whether it
    /// was added.
    fn index(&mut self, entry: Entry) -> bool {
        let hash = self.arena.hash(entry);
        // The shard loads while the leaf is searched.
        self.by_hash.prefetch_shard(entry.fingerprint);
        if !self.by_bytes.insert(entry, &self.arena) {
            self.arena.vacate(entry.place);
            return false;
        }
        self.by_hash.insert(entry, &self.arena);
        self.totals.add(tag_of(hash));
        self.ladder.iter_mut().for_each(|ladder| ladder.toggle(hash));
        if self.len() >= self.ladder_outgrown_at {
            self.build_ladder(&self.entries());
        }
        true
    }

    /// Adds entries to all views. Their items are not in the set, but may repeat.
    fn index_all(&mut self, mut entries: Vec<Entry>) {
        if entries.len() <= self.len() / REBUILD_RATIO {
            for entry in entries {
                self.index(entry);
            }
            return self.compact_if_wasteful();
        }
        entries.extend(self.entries());
        let entries = sort_and_dedup(entries, &mut self.arena);
        self.arena.shrink_to_fit();
        self.by_hash = HashIndex::new(&entries, &self.arena);
        self.by_bytes = ByteIndex::new(&entries, &self.arena);
        self.totals = self.totals_within(&Bounds::default());
        self.build_ladder(&entries);
        self.compact_if_wasteful();
    }

    pub(super) fn totals_within(&self, bounds: &Bounds) -> Totals {
        let mut totals = Totals::default();
        self.runs(bounds).for_each(|run| totals.merge(run.totals(&self.arena)));
        totals
    }

    fn entries(&self) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(self.len());
        self.runs(&Bounds::default()).for_each(|run| entries.extend(run.entries()));
        entries
    }

    fn build_ladder(&mut self, entries: &[Entry]) {
        self.ladder = Ladder::new(entries.iter().map(|&entry| self.arena.hash(entry)), self.hasher.backend);
        self.ladder_outgrown_at = Ladder::outgrown_at(entries.len());
    }

    fn compact_if_wasteful(&mut self) {
        if self.arena.is_wasteful() {
            let mut compacted = Self::with_hasher(self.hasher);
            compacted.insert_all(self.iter());
            *self = compacted;
        }
    }
}

impl Default for Set {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: AsRef<[u8]>> Extend<T> for Set {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        self.insert_all(items);
    }
}

/// A set with no secret.
impl<T: AsRef<[u8]>> FromIterator<T> for Set {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut set = Self::new();
        set.insert_all(items);
        set
    }
}

impl<'a> IntoIterator for &'a Set {
    type Item = &'a [u8];
    type IntoIter = Iter<'a>;

    fn into_iter(self) -> Iter<'a> {
        self.iter()
    }
}

/// Sets are equal when their items are, whatever their secrets.
impl PartialEq for Set {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().eq(other)
    }
}

impl Eq for Set {}

impl fmt::Debug for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Set").field("len", &self.len()).finish_non_exhaustive()
    }
}
