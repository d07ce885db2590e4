//! All the synchronisation of a shared sketch. `tests/loom.rs` checks this very file.
//!
//! A writer appends keys to the buffer of its stripe. Now and then one takes the first table, then the keys out of a
//! buffer, and carries them from table to table, taking each before it lets go of the last. So whoever holds all tables
//! sees each write whole, either in a buffer or in all tables. Nobody waits for a lock while they hold a stripe,
//! except for a reader, who takes the stripes by their number.
//!
//! Readers go first. While one is under way, no write starts and no buffer is emptied.

use std::sync::atomic::Ordering;
use std::sync::{Arc, PoisonError, TryLockError, Weak};

use super::sync::atomic::AtomicBool;
use super::sync::{Mutex, MutexGuard};

/// A buffer grows to this many times its usual size before its writer waits for another.
const PATIENCE: usize = 4;

/// Where keys end up.
pub(super) trait Table<K>: Sized {
    fn apply(&mut self, keys: &[K]);

    /// `None` if memory is short.
    fn copy(&self) -> Option<Self>;
}

/// The way back to the set as it was at one moment.
pub(super) enum Journal<K, T> {
    /// These keys, toggled in the tables, give it.
    Keys(Vec<K>),
    /// The keys grew too many, and this copy of the first table has taken their place.
    Frozen(T),
    /// There was no memory for either.
    Lost,
}

pub(super) struct Stripes<K, T> {
    buffers: Vec<Stripe<K>>,
    first: Mutex<First<K, T>>,
    /// Each gets every key that the first gets, and is faster.
    others: Vec<Mutex<T>>,
    /// A reader holds this while it waits for the tables and the stripes, and says so in `is_wanted`.
    readers_turn: Mutex<()>,
    is_wanted: AtomicBool,
    buffer_keys: usize,
    journal_keys: usize,
}

/// The first table, and what changes in step with it.
struct First<K, T> {
    table: T,
    journals: Vec<Weak<Mutex<Journal<K, T>>>>,
}

/// Alone on its cache lines, so that writers do not slow each other.
#[repr(align(128))]
struct Stripe<K>(Mutex<Vec<K>>);

/// While this is held, the tables stand still. Writers go on until their buffers are full.
pub(super) struct Halted<'a, K, T> {
    first: MutexGuard<'a, First<K, T>>,
    others: Vec<MutexGuard<'a, T>>,
    /// The keys that had been written at the halt, and are in no table yet.
    pub(super) pending: Vec<K>,
}

/// A writer has panicked while it changed a table, which may now lack some of its keys.
#[derive(Debug)]
pub(super) struct Broken;

impl<K: Copy, T: Table<K>> Stripes<K, T> {
    /// A journal has at most `journal_keys` keys.
    pub(super) fn new(
        first: T,
        others: Vec<T>,
        stripes: usize,
        buffer_keys: usize,
        journal_keys: usize,
    ) -> Self {
        Self {
            buffers: (0..stripes).map(|_| Stripe(Mutex::new(Vec::new()))).collect(),
            first: Mutex::new(First { table: first, journals: Vec::new() }),
            others: others.into_iter().map(Mutex::new).collect(),
            readers_turn: Mutex::new(()),
            is_wanted: AtomicBool::new(false),
            buffer_keys,
            journal_keys,
        }
    }

    /// Toggles all of `keys` at one moment. Any number will do for `writer`, and distinct ones are faster.
    #[inline]
    pub(super) fn write(&self, writer: usize, keys: &[K]) {
        self.give_way();
        let stripe = &self.buffers[writer % self.buffers.len()];
        let mut buffer = lock(&stripe.0);
        let before = buffer.len();
        buffer.extend_from_slice(keys);
        let after = buffer.len();
        drop(buffer);
        if after / self.buffer_keys > before / self.buffer_keys {
            self.flush(stripe, after);
        }
    }

    /// The flag only sets an order of precedence. The locks alone keep writes whole.
    #[inline]
    fn give_way(&self) {
        if self.is_wanted.load(Ordering::Relaxed) {
            drop(lock(&self.readers_turn));
        }
    }

    #[cold]
    fn flush(&self, stripe: &Stripe<K>, buffered: usize) {
        let mut first = match self.first.try_lock() {
            Ok(first) => first,
            Err(TryLockError::Poisoned(first)) => first.into_inner(),
            Err(TryLockError::WouldBlock) if buffered < PATIENCE * self.buffer_keys => return,
            Err(TryLockError::WouldBlock) => self.first_after_readers(),
        };
        let keys = std::mem::replace(&mut *lock(&stripe.0), Vec::with_capacity(self.buffer_keys));
        first.apply(&keys, self.journal_keys);

        let Some((second, rest)) = self.others.split_first() else { return };
        let mut held = lock(second);
        drop(first);
        held.apply(&keys);
        for table in rest {
            held = lock(table);
            held.apply(&keys);
        }
    }

    fn first_after_readers(&self) -> MutexGuard<'_, First<K, T>> {
        loop {
            let first = lock(&self.first);
            if !self.is_wanted.load(Ordering::Relaxed) {
                return first;
            }
            drop(first);
            drop(lock(&self.readers_turn));
        }
    }

    /// Waits for the writes that are under way, and for no others.
    pub(super) fn halt(&self) -> Result<Halted<'_, K, T>, Broken> {
        let turn = lock(&self.readers_turn);
        self.is_wanted.store(true, Ordering::Relaxed);
        let first = self.first.lock();
        let others: Result<Vec<_>, _> = self.others.iter().map(Mutex::lock).collect();
        let buffers = Vec::from_iter(self.buffers.iter().map(|stripe| lock(&stripe.0)));
        let mut pending = Vec::with_capacity(buffers.iter().map(|buffer| buffer.len()).sum());
        buffers.iter().for_each(|buffer| pending.extend_from_slice(buffer));
        drop(buffers);
        self.is_wanted.store(false, Ordering::Relaxed);
        drop(turn);
        match (first, others) {
            (Ok(first), Ok(others)) => Ok(Halted { first, others, pending }),
            _ => Err(Broken),
        }
    }

    /// Starts a journal of this moment. It may be read only while the tables are halted.
    pub(super) fn journal(&self) -> Arc<Mutex<Journal<K, T>>> {
        let Ok(Halted { mut first, pending, .. }) = self.halt() else {
            return Arc::new(Mutex::new(Journal::Lost));
        };
        let journal = Arc::new(Mutex::new(Journal::Keys(pending)));
        first.journals.retain(|journal| journal.strong_count() > 0);
        first.journals.push(Arc::downgrade(&journal));
        journal
    }
}

impl<K: Copy, T: Table<K>> First<K, T> {
    fn apply(&mut self, keys: &[K], journal_keys: usize) {
        // A journal that has no more use for keys leaves the list.
        self.journals.retain(|journal| {
            journal.upgrade().is_some_and(|journal| lock(&journal).record(keys, &self.table, journal_keys))
        });
        self.table.apply(keys);
    }
}

impl<K: Copy, T: Table<K>> Journal<K, T> {
    /// Notes that `table` is about to get `keys`. Returns whether it needs to hear of later ones.
    fn record(&mut self, keys: &[K], table: &T, most_keys: usize) -> bool {
        let Self::Keys(since) = self else { return false };
        if since.len() + keys.len() <= most_keys && since.try_reserve(keys.len()).is_ok() {
            since.extend_from_slice(keys);
            return true;
        }
        *self = match table.copy() {
            Some(mut then) => {
                then.apply(since);
                Self::Frozen(then)
            }
            None => Self::Lost,
        };
        false
    }
}

impl<K, T> Halted<'_, K, T> {
    /// The first table, and then the others.
    pub(super) fn tables(&self) -> Vec<&T> {
        std::iter::once(&self.first.table).chain(self.others.iter().map(|table| &**table)).collect()
    }
}

/// Writers go on after a panic. Only [`Stripes::halt`] minds a poisoned table.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
