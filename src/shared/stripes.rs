//! The locks of a shared sketch. `tests/loom.rs` checks this very file, with the log and the journal.
//!
//! A writer appends keys to the log of its stripe. Each table follows all logs at its own pace: whoever holds it can give
//! it the keys that it lacks. Writers do that now and then for their own log, and a reader does it for all of them.
//!
//! So a reader takes no stripe, and only the tables that it reads. That matters where writers outnumber the cores, since
//! one that has lost its core may hold its locks for long. Locks are taken in this order: the readers' turn or a stripe,
//! then tables by their number, then a journal.

use std::ops::Range;
use std::sync::atomic::Ordering;
use std::sync::{Arc, PoisonError, TryLockError, Weak};

use bytemuck::Pod;

use super::journal::{Journal, Table};
use super::log::Log;
use super::sync::atomic::AtomicBool;
use super::sync::{Mutex, MutexGuard};

#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub(super) stripes: usize,
    /// A stripe offers its keys to the tables after so many. A longer write goes straight to them.
    pub(super) batch_keys: usize,
    /// What a log holds: a power of two, and at least a batch. Until it is full, writers pass by a busy table.
    pub(super) log_keys: usize,
    /// The most keys in a journal.
    pub(super) journal_keys: usize,
}

pub(super) struct Stripes<K, T> {
    stripes: Vec<Stripe<K>>,
    /// Each gets every key.
    followers: Vec<Mutex<Follower<K, T>>>,
    /// A reader holds this while it waits for its tables, and says so in `is_wanted`. No write starts meanwhile.
    readers_turn: Mutex<()>,
    is_wanted: AtomicBool,
    sizes: Sizes,
}

/// Alone on its cache lines, so that writers do not slow each other.
#[repr(align(128))]
struct Stripe<K> {
    /// The keys that the present batch has room for. Whoever holds this may append to the log.
    room: Mutex<usize>,
    log: Log<K>,
}

/// A table, and what changes in step with it.
struct Follower<K, T> {
    table: T,
    journals: Vec<Weak<Mutex<Journal<K, T>>>>,
}

/// Some tables that have all writes up to one moment, and stand still. Writers go on until their logs are full.
pub(super) struct Halted<'a, K, T>(Vec<MutexGuard<'a, Follower<K, T>>>);

/// A thread has panicked while it changed a table, which may now lack some of its keys.
#[derive(Debug)]
pub(super) struct Broken;

impl<K: Pod, T: Table<K>> Stripes<K, T> {
    pub(super) fn new(tables: Vec<T>, sizes: Sizes) -> Self {
        let stripe = |_| Stripe { room: Mutex::new(0), log: Log::new(sizes.log_keys, tables.len()) };
        let stripes = (0..sizes.stripes).map(stripe).collect();
        let follower = |table| Mutex::new(Follower { table, journals: Vec::new() });
        Self {
            stripes,
            followers: tables.into_iter().map(follower).collect(),
            readers_turn: Mutex::new(()),
            is_wanted: AtomicBool::new(false),
            sizes,
        }
    }

    /// Toggles all of `keys` at one moment. Any number will do for `writer`, and distinct ones are faster.
    #[inline]
    pub(super) fn write(&self, writer: usize, keys: &[K]) {
        // The flag only sets an order of precedence. Writes are whole without it.
        if self.is_wanted.load(Ordering::Relaxed) {
            drop(lock(&self.readers_turn));
        }
        if keys.len() > self.sizes.batch_keys {
            return self.write_to_tables(keys);
        }
        let stripe = &self.stripes[writer % self.stripes.len()];
        let mut room = lock(&stripe.room);
        if *room < keys.len() {
            self.make_room_for_a_batch(&stripe.log);
            *room = self.sizes.batch_keys;
        }
        *room -= keys.len();
        stripe.log.append(keys);
    }

    /// All tables are taken before the first is changed, so that no reader sees the keys and a later one misses them.
    fn write_to_tables(&self, keys: &[K]) {
        for mut follower in Vec::from_iter(self.followers.iter().map(lock)) {
            follower.apply(keys, self.sizes);
        }
    }

    #[cold]
    fn make_room_for_a_batch(&self, log: &Log<K>) {
        let mut keys = Vec::new();
        for (number, follower) in self.followers.iter().enumerate() {
            let mut follower = match follower.try_lock() {
                Ok(follower) => follower,
                Err(TryLockError::Poisoned(follower)) => follower.into_inner(),
                Err(TryLockError::WouldBlock) if log.room_before(number) >= self.sizes.batch_keys => continue,
                Err(TryLockError::WouldBlock) => lock(follower),
            };
            keys.clear();
            log.take(number, log.end(), &mut keys);
            follower.apply(&keys, self.sizes);
        }
    }

    /// Brings the tables with these numbers up to the present. It waits for no write that starts later.
    pub(super) fn halt(&self, numbers: Range<usize>) -> Result<Halted<'_, K, T>, Broken> {
        let turn = lock(&self.readers_turn);
        self.is_wanted.store(true, Ordering::Relaxed);
        let followers: Result<Vec<_>, _> = self.followers[numbers.clone()].iter().map(Mutex::lock).collect();
        let ends = self.ends_at_one_moment();
        self.is_wanted.store(false, Ordering::Relaxed);
        drop(turn);

        let mut followers = followers.map_err(|_| Broken)?;
        let mut keys = Vec::new();
        for (number, follower) in numbers.zip(&mut followers) {
            for (stripe, &end) in self.stripes.iter().zip(&ends) {
                keys.clear();
                stripe.log.take(number, end, &mut keys);
                follower.apply(&keys, self.sizes);
            }
        }
        Ok(Halted(followers))
    }

    /// Ends that were read twice and did not move were all true at once. They soon stop moving, since no write starts.
    fn ends_at_one_moment(&self) -> Vec<usize> {
        let read_ends = || Vec::from_iter(self.stripes.iter().map(|stripe| stripe.log.end()));
        let mut ends = read_ends();
        loop {
            let again = read_ends();
            if again == ends {
                return ends;
            }
            ends = again;
        }
    }

    /// Starts a journal of the first table. It may be read only while that is halted.
    pub(super) fn journal(&self) -> Arc<Mutex<Journal<K, T>>> {
        let Ok(Halted(mut first)) = self.halt(0..1) else {
            return Arc::new(Mutex::new(Journal::Lost));
        };
        let journal = Arc::new(Mutex::new(Journal::Keys(Vec::new())));
        first[0].journals.retain(|journal| journal.strong_count() > 0);
        first[0].journals.push(Arc::downgrade(&journal));
        journal
    }
}

impl<K: Pod, T: Table<K>> Follower<K, T> {
    fn apply(&mut self, keys: &[K], sizes: Sizes) {
        // A journal that has no more use for keys leaves the list.
        self.journals.retain(|journal| {
            let Some(journal) = journal.upgrade() else { return false };
            lock(&journal).record(keys, &self.table, sizes.journal_keys)
        });
        self.table.apply(keys);
    }
}

impl<K, T> Halted<'_, K, T> {
    pub(super) fn tables(&self) -> Vec<&T> {
        self.0.iter().map(|follower| &follower.table).collect()
    }
}

/// Writers go on after a panic. Only [`Stripes::halt`] minds a poisoned table.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
