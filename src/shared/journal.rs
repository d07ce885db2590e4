//! The way back from a table to what it was at one moment.

use std::sync::Arc;

use super::copy::{PiecewiseCopy, Table};

/// A chunk is closed once it has so many keys.
const CHUNK_KEYS: usize = 1 << 14;

/// A list of keys in shared chunks, so that neither a clone nor a longer list copies more than one chunk.
#[derive(Clone)]
pub(crate) struct Chunks<K> {
    chunks: Vec<Arc<Vec<K>>>,
    len: usize,
}

impl<K> Default for Chunks<K> {
    fn default() -> Self {
        Self { chunks: Vec::new(), len: 0 }
    }
}

impl<K: Copy> Chunks<K> {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &[K]> {
        self.chunks.iter().map(|chunk| chunk.as_slice())
    }

    /// Returns whether there was memory for the keys.
    fn try_extend(&mut self, keys: &[K]) -> bool {
        if self.chunks.last().is_none_or(|last| last.len() + keys.len() > CHUNK_KEYS) {
            self.chunks.push(Arc::default());
        }
        let last = Arc::make_mut(self.chunks.last_mut().expect("there is a chunk by now"));
        if last.try_reserve(keys.len()).is_err() {
            return false;
        }
        last.extend_from_slice(keys);
        self.len += keys.len();
        true
    }
}

pub(super) enum Journal<K, T> {
    /// These keys, toggled in the table, give what it was.
    Keys(Chunks<K>),
    /// These keys, toggled in the copy, give what the table was. Once the copy is whole, later keys do not matter.
    Copy(Chunks<K>, PiecewiseCopy<K, T>),
    /// There was no memory to go on, or a reader has taken what was here.
    Gone,
}

impl<K: Copy, T: Table<K>> Journal<K, T> {
    /// Notes that `table` is about to get `keys`. Past `most_keys` of them, it copies so many buckets as well.
    pub(super) fn record(&mut self, keys: &[K], table: &T, most_keys: usize, buckets_to_copy: usize) {
        if let Self::Keys(since) = self {
            if since.len + keys.len() <= most_keys && since.try_extend(keys) {
                return;
            }
            *self = match PiecewiseCopy::start(table, table.bucket_count()) {
                Ok(copy) => Self::Copy(std::mem::take(since), copy),
                Err(_) => Self::Gone,
            };
        }
        if let Self::Copy(_, copy) = self {
            copy.advance(table, buckets_to_copy);
            if !copy.is_whole() && !copy.try_note(keys) {
                *self = Self::Gone;
            }
        }
    }

    /// Whether it needs to hear of the table's next keys.
    pub(super) fn needs_table(&self) -> bool {
        match self {
            Self::Keys(_) => true,
            Self::Copy(_, copy) => !copy.is_whole(),
            Self::Gone => false,
        }
    }

    /// What the table was, if the journal has a whole copy.
    pub(super) fn into_table(self) -> Option<T> {
        let Self::Copy(since, copy) = self else { return None };
        let mut table = copy.into_table();
        since.iter().for_each(|keys| table.apply(keys));
        Some(table)
    }
}
