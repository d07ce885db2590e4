//! The latest keys of one stripe, in a ring that can be read while it is written.

use std::marker::PhantomData;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use bytemuck::Pod;

use super::sync::atomic::{AtomicU32, AtomicUsize};

const WORD_BYTES: usize = size_of::<u32>();

/// A position counts the keys that were written before it, and wraps around.
///
/// One thread at a time appends, and only where all tables have taken what was there. One at a time takes for each table.
pub(super) struct Log<K> {
    /// It is made at the first write, since most stripes never get one.
    ring: OnceLock<Box<[AtomicU32]>>,
    ring_keys: usize,
    end: AtomicUsize,
    /// For each table, the position up to which it has the keys.
    taken: Box<[AtomicUsize]>,
    key: PhantomData<K>,
}

impl<K: Pod> Log<K> {
    const KEY_WORDS: usize = size_of::<K>() / WORD_BYTES;

    pub(super) fn new(ring_keys: usize, tables: usize) -> Self {
        assert!(ring_keys.is_power_of_two() && size_of::<K>().is_multiple_of(WORD_BYTES));
        Self {
            ring: OnceLock::new(),
            ring_keys,
            end: AtomicUsize::new(0),
            taken: (0..tables).map(|_| AtomicUsize::new(0)).collect(),
            key: PhantomData,
        }
    }

    /// The position after the last whole write.
    pub(super) fn end(&self) -> usize {
        self.end.load(Acquire)
    }

    /// How many keys can be appended before one is overwritten that this table lacks.
    pub(super) fn room_before(&self, table: usize) -> usize {
        self.ring_keys - self.end().wrapping_sub(self.taken[table].load(Acquire))
    }

    /// Others see all of these keys, or none.
    #[inline]
    pub(super) fn append(&self, keys: &[K]) {
        let ring = self.ring();
        let mut position = self.end.load(Relaxed);
        for key in keys {
            let slot = &ring[(position & (self.ring_keys - 1)) * Self::KEY_WORDS..][..Self::KEY_WORDS];
            for (word, &bytes) in slot.iter().zip(bytemuck::bytes_of(key).as_chunks().0) {
                word.store(u32::from_ne_bytes(bytes), Relaxed);
            }
            position = position.wrapping_add(1);
        }
        self.end.store(position, Release);
    }

    /// Adds to `keys` those before `end` that this table lacks, and notes that it has them.
    pub(super) fn take(&self, table: usize, end: usize, keys: &mut Vec<K>) {
        let start = self.taken[table].load(Relaxed);
        if start == end {
            return;
        }
        let (wrapped, onward) = self.ring().split_at(start % self.ring_keys * Self::KEY_WORDS);
        let words = end.wrapping_sub(start) * Self::KEY_WORDS;
        let onward = &onward[..words.min(onward.len())];
        for part in [onward, &wrapped[..words - onward.len()]] {
            keys.extend(part.chunks_exact(Self::KEY_WORDS).map(key_in::<K>));
        }
        self.taken[table].store(end, Release);
    }

    #[inline]
    fn ring(&self) -> &[AtomicU32] {
        self.ring.get_or_init(|| (0..self.ring_keys * Self::KEY_WORDS).map(|_| AtomicU32::new(0)).collect())
    }
}

#[inline]
fn key_in<K: Pod>(slot: &[AtomicU32]) -> K {
    let mut key = K::zeroed();
    for (bytes, word) in bytemuck::bytes_of_mut(&mut key).as_chunks_mut().0.iter_mut().zip(slot) {
        *bytes = word.load(Relaxed).to_ne_bytes();
    }
    key
}
