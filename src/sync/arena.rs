//! The bytes of all items, each stored once.

use std::collections::BTreeMap;

use super::hashing::{fingerprint_of, joined, tag_of};
use crate::kernels::prefetch;

const TAG_BYTES: usize = 8;

/// A length takes one byte if it is less than this. Otherwise this byte is followed by eight.
const LONG: u8 = u8::MAX;

/// What the two indexes hold for an item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Entry {
    pub(super) fingerprint: u64,
    /// Where its record starts in the arena.
    pub(super) place: usize,
}

/// Records of a tag, a length and an item's bytes, end to end.
#[derive(Clone, Default)]
pub(super) struct Arena {
    bytes: Vec<u8>,
    /// For each length, the places that an item of that length has left.
    vacant: BTreeMap<usize, Vec<usize>>,
    vacant_bytes: usize,
}

impl Arena {
    #[inline]
    pub(super) fn store(&mut self, hash: u128, item: &[u8]) -> Entry {
        let place = match self.take_vacant(item.len()) {
            Some(place) => place,
            None => self.append(item.len()),
        };
        let record = &mut self.bytes[place..][..record_bytes(item.len())];
        let (head, body) = record.split_at_mut(record.len() - item.len());
        head[..TAG_BYTES].copy_from_slice(&tag_of(hash).to_le_bytes());
        body.copy_from_slice(item);
        Entry { fingerprint: fingerprint_of(hash), place }
    }

    pub(super) fn vacate(&mut self, place: usize) {
        let len = self.item(place).len();
        if place + record_bytes(len) == self.bytes.len() {
            return self.bytes.truncate(place);
        }
        self.vacant.entry(len).or_default().push(place);
        self.vacant_bytes += record_bytes(len);
    }

    /// Whether so much is vacant that the set is worth building afresh.
    pub(super) fn is_wasteful(&self) -> bool {
        self.vacant_bytes > self.bytes.len() / 8 + 1024
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.bytes.shrink_to_fit();
    }

    #[inline(always)]
    pub(super) fn item(&self, place: usize) -> &[u8] {
        let at = place + TAG_BYTES;
        match self.bytes[at] {
            LONG => &self.bytes[at + 9..][..self.word(at + 1) as usize],
            len => &self.bytes[at + 1..][..len.into()],
        }
    }

    #[inline(always)]
    pub(super) fn tag(&self, place: usize) -> u64 {
        self.word(place)
    }

    #[inline(always)]
    pub(super) fn hash(&self, entry: Entry) -> u128 {
        joined(entry.fingerprint, self.tag(entry.place))
    }

    #[inline]
    pub(super) fn prefetch(&self, place: usize) {
        // A short record lies in one cache line or in two.
        prefetch::item(self.bytes.as_ptr(), place);
        prefetch::item(self.bytes.as_ptr(), place + 40);
    }

    #[inline(always)]
    fn word(&self, at: usize) -> u64 {
        u64::from_le_bytes(*self.bytes[at..].first_chunk().expect("a record is whole"))
    }

    #[inline]
    fn take_vacant(&mut self, len: usize) -> Option<usize> {
        let place = self.vacant.get_mut(&len)?.pop()?;
        self.vacant_bytes -= record_bytes(len);
        Some(place)
    }

    /// Adds a record that has only its length yet.
    #[inline]
    fn append(&mut self, len: usize) -> usize {
        let place = self.bytes.len();
        grow_gently(&mut self.bytes, record_bytes(len));
        self.bytes.resize(place + record_bytes(len), 0);
        self.bytes[place + TAG_BYTES] = len.min(LONG.into()) as u8;
        if len >= LONG.into() {
            self.bytes[place + TAG_BYTES + 1..][..8].copy_from_slice(&(len as u64).to_le_bytes());
        }
        place
    }
}

#[inline]
fn record_bytes(len: usize) -> usize {
    TAG_BYTES + if len < LONG.into() { 1 } else { 9 } + len
}

/// Makes room for so many more items. A vector would double by itself, and leave a quarter of a set's memory idle.
#[inline]
pub(super) fn grow_gently<T>(items: &mut Vec<T>, more: usize) {
    if items.capacity() - items.len() < more {
        items.reserve_exact(more + items.len() / 8 + 3);
    }
}

/// Gives back room that removals have left idle.
pub(super) fn shrink_gently<T>(items: &mut Vec<T>) {
    if items.capacity() - items.len() > items.len() / 4 + 6 {
        items.shrink_to_fit();
    }
}
