//! All the synchronisation of a shared sketch. `tests/loom.rs` checks this very file.
//!
//! A writer appends keys to the buffer of its stripe, and now and then empties that into the tables, still holding
//! the stripe. So whoever holds all stripes sees each write whole, either in a buffer or in all tables. Locks are
//! taken in one order: stripes by their number, then tables, then the list of journals, then a journal.

use std::sync::{Arc, PoisonError, Weak};

use super::sync::{Mutex, MutexGuard};

/// A buffer grows to this many times its usual size before its writer waits for another.
const PATIENCE: usize = 4;

/// Where keys end up.
pub(super) trait Table<K> {
    fn apply(&mut self, keys: &[K]);
}

/// The keys that, toggled in the tables, give the set as it was at one moment.
pub(super) type Journal<K> = Arc<Mutex<Vec<K>>>;

pub(super) struct Stripes<K, T> {
    buffers: Vec<Stripe<K>>,
    /// Each gets every key. The first is the slowest.
    tables: Vec<Mutex<T>>,
    journals: Mutex<Vec<Weak<Mutex<Vec<K>>>>>,
    buffer_keys: usize,
}

/// Alone on its cache lines, so that writers do not slow each other.
#[repr(align(128))]
struct Stripe<K>(Mutex<Vec<K>>);

/// While this is held, no write is under way.
pub(super) struct Halted<'a, K, T> {
    buffers: Vec<MutexGuard<'a, Vec<K>>>,
    pub(super) tables: Vec<MutexGuard<'a, T>>,
}

impl<K: Copy, T: Table<K>> Stripes<K, T> {
    pub(super) fn new(tables: Vec<T>, stripes: usize, buffer_keys: usize) -> Self {
        Self {
            buffers: (0..stripes).map(|_| Stripe(Mutex::new(Vec::new()))).collect(),
            tables: tables.into_iter().map(Mutex::new).collect(),
            journals: Mutex::new(Vec::new()),
            buffer_keys,
        }
    }

    /// Toggles all of `keys` at one moment. Any number will do for `writer`, and distinct ones are faster.
    #[inline]
    pub(super) fn write(&self, writer: usize, keys: &[K]) {
        let mut buffer = lock(&self.buffers[writer % self.buffers.len()].0);
        let before = buffer.len();
        buffer.extend_from_slice(keys);
        if buffer.len() / self.buffer_keys > before / self.buffer_keys {
            self.flush(&mut buffer);
        }
    }

    #[cold]
    fn flush(&self, buffer: &mut Vec<K>) {
        let mut first = match self.tables[0].try_lock() {
            Ok(first) => first,
            Err(_) if buffer.len() < PATIENCE * self.buffer_keys => return,
            Err(_) => lock(&self.tables[0]),
        };
        first.apply(buffer);
        drop(first);
        for table in &self.tables[1..] {
            lock(table).apply(buffer);
        }
        let mut journals = lock(&self.journals);
        journals.retain(|journal| journal.strong_count() > 0);
        for journal in journals.iter().filter_map(Weak::upgrade) {
            lock(&journal).extend_from_slice(buffer);
        }
        buffer.clear();
    }

    pub(super) fn halt(&self) -> Halted<'_, K, T> {
        let buffers = self.buffers.iter().map(|stripe| lock(&stripe.0)).collect();
        Halted { buffers, tables: self.tables.iter().map(lock).collect() }
    }

    /// Starts a journal of this moment. It may be read only while the stripes are halted.
    pub(super) fn journal(&self) -> Journal<K> {
        let halted = self.halt();
        let journal = Arc::new(Mutex::new(halted.pending()));
        let mut journals = lock(&self.journals);
        journals.retain(|journal| journal.strong_count() > 0);
        journals.push(Arc::downgrade(&journal));
        journal
    }
}

impl<K: Copy, T> Halted<'_, K, T> {
    /// The keys that have been written, and are in no table yet.
    pub(super) fn pending(&self) -> Vec<K> {
        self.buffers.iter().flat_map(|buffer| buffer.iter().copied()).collect()
    }
}

/// No caller's code runs under these locks, so none is left poisoned with a write half done.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
