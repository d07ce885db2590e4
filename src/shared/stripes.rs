//! The locks of a shared sketch. `tests/loom` checks this very file, with the log, the journal and the copy.
//!
//! A writer appends keys to the log of its stripe. Each table follows all logs at its own pace: whoever holds it can give
//! it the keys that it lacks. Writers do that now and then for their own log, and a reader does it for all of them.
//!
//! So a reader takes no stripe, and only the tables that it reads. That matters where writers outnumber the cores, since
//! one that has lost its core may hold its locks for long. Nobody holds a table for work that grows with it: a reader
//! copies it in pieces, and lets waiting writers in between them.
//!
//! Locks are taken in this order: a stripe, then tables by their number, then a journal.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError, TryLockError, Weak};

use bytemuck::Pod;

use super::copy::{PiecewiseCopy, Table};
use super::journal::{Chunks, Journal};
use super::log::Log;
use super::sync::atomic::AtomicUsize;
use super::sync::{Mutex, MutexGuard};
use super::thread;

#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub(super) stripes: usize,
    /// A stripe offers its keys to the tables after so many. A longer write goes straight to them.
    pub(super) batch_keys: usize,
    /// What a log holds: a power of two, and at least a batch. Until it is full, writers pass by a busy table.
    pub(super) log_keys: usize,
    /// The most keys in a journal, before it starts a copy.
    pub(super) journal_keys: usize,
    /// A reader copies so many buckets at a time.
    pub(super) piece_buckets: usize,
    /// Whoever gives a table keys copies so many buckets for each. So a copy ends however slow its reader is.
    pub(super) buckets_per_key: usize,
}

pub(super) struct Stripes<K, T> {
    stripes: Vec<Stripe<K>>,
    /// Each gets every key.
    followers: Vec<Mutex<Follower<K, T>>>,
    /// For each table, how many writers wait for it. This only sets an order of precedence.
    waiting: Vec<AtomicUsize>,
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
pub(super) struct Halted<'a, K, T> {
    numbers: Range<usize>,
    followers: Vec<MutexGuard<'a, Follower<K, T>>>,
    sizes: Sizes,
}

/// A reader's hold on the journal of one table.
pub(super) struct Bookmark<K, T> {
    table: usize,
    journal: Arc<Mutex<Journal<K, T>>>,
}

#[derive(Debug)]
pub(super) enum Unreadable {
    /// A thread has panicked while it changed a table, which may now lack some of its keys.
    Broken,
    /// There was no memory to keep a journal.
    Lost,
}

impl<K: Pod, T: Table<K>> Stripes<K, T> {
    pub(super) fn new(tables: Vec<T>, sizes: Sizes) -> Self {
        let stripe = |_| Stripe { room: Mutex::new(0), log: Log::new(sizes.log_keys, tables.len()) };
        let follower = |table| Mutex::new(Follower { table, journals: Vec::new() });
        Self {
            stripes: (0..sizes.stripes).map(stripe).collect(),
            waiting: tables.iter().map(|_| AtomicUsize::new(0)).collect(),
            followers: tables.into_iter().map(follower).collect(),
            sizes,
        }
    }

    /// Toggles all of `keys` at one moment. Any number will do for `writer`, and distinct ones are faster.
    #[inline]
    pub(super) fn write(&self, writer: usize, keys: &[K]) {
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
        for mut follower in Vec::from_iter((0..self.followers.len()).map(|number| self.wait_to_write(number)))
        {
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
                Err(TryLockError::WouldBlock) => self.wait_to_write(number),
            };
            keys.clear();
            log.take(number, log.end(), &mut keys);
            follower.apply(&keys, self.sizes);
        }
    }

    fn wait_to_write(&self, number: usize) -> MutexGuard<'_, Follower<K, T>> {
        self.waiting[number].fetch_add(1, Relaxed);
        let follower = lock(&self.followers[number]);
        self.waiting[number].fetch_sub(1, Relaxed);
        follower
    }

    /// Brings the tables with these numbers up to the present.
    pub(super) fn halt(&self, numbers: Range<usize>) -> Result<Halted<'_, K, T>, Unreadable> {
        let followers: Result<Vec<_>, _> = self.followers[numbers.clone()].iter().map(Mutex::lock).collect();
        let mut followers = followers.map_err(|_| Unreadable::Broken)?;
        let ends = self.ends_at_one_moment();
        let mut keys = Vec::new();
        for (number, follower) in numbers.clone().zip(&mut followers) {
            for (stripe, &end) in self.stripes.iter().zip(&ends) {
                keys.clear();
                stripe.log.take(number, end, &mut keys);
                follower.apply(&keys, self.sizes);
            }
        }
        Ok(Halted { numbers, followers, sizes: self.sizes })
    }

    /// Ends that were read twice and did not move were all true at once. While the caller holds a table, they stop
    /// moving at the latest when the logs are full.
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

    /// Takes the copy that a journal has started to its end, and gives the table as it was at the bookmark.
    pub(super) fn finish(&self, bookmark: &Bookmark<K, T>) -> Result<T, Unreadable> {
        while lock(&bookmark.journal).needs_table() {
            // A mutex would go to this thread again and again. The writers advance the copy in its place.
            if self.waiting[bookmark.table].load(Relaxed) > 0 {
                thread::yield_now();
                continue;
            }
            let follower = self.followers[bookmark.table].lock().map_err(|_| Unreadable::Broken)?;
            match &mut *lock(&bookmark.journal) {
                Journal::Copy(_, copy) => copy.advance(&follower.table, self.sizes.piece_buckets),
                Journal::Keys(_) | Journal::Gone => break,
            }
        }
        bookmark.take().into_table().ok_or(Unreadable::Lost)
    }
}

impl<K: Pod, T: Table<K>> Follower<K, T> {
    fn apply(&mut self, keys: &[K], sizes: Sizes) {
        if keys.is_empty() {
            return;
        }
        let buckets_to_copy = keys.len().max(sizes.batch_keys).saturating_mul(sizes.buckets_per_key);
        self.journals.retain(|journal| {
            let Some(journal) = journal.upgrade() else { return false };
            let mut journal = lock(&journal);
            journal.record(keys, &self.table, sizes.journal_keys, buckets_to_copy);
            journal.needs_table()
        });
        self.table.apply(keys);
    }
}

impl<K: Pod, T: Table<K>> Halted<'_, K, T> {
    pub(super) fn tables(&self) -> Vec<&T> {
        self.followers.iter().map(|follower| &follower.table).collect()
    }

    /// Starts a journal of the keys that the table with this number gets from now on.
    pub(super) fn start_journal(self, number: usize) -> Bookmark<K, T> {
        self.bookmark(number, Journal::Keys(Chunks::default()))
    }

    /// Starts a copy of that table in so many buckets, for [`Stripes::finish`]. A small one is whole at once.
    pub(super) fn start_copy(self, number: usize, buckets: usize) -> Result<Bookmark<K, T>, T::Error> {
        let table = &self.followers[number - self.numbers.start].table;
        let mut copy = PiecewiseCopy::start(table, buckets)?;
        copy.advance(table, self.sizes.piece_buckets);
        Ok(self.bookmark(number, Journal::Copy(Chunks::default(), copy)))
    }

    fn bookmark(mut self, number: usize, journal: Journal<K, T>) -> Bookmark<K, T> {
        let journal = Arc::new(Mutex::new(journal));
        let journals = &mut self.followers[number - self.numbers.start].journals;
        journals.retain(|journal| journal.strong_count() > 0);
        journals.push(Arc::downgrade(&journal));
        Bookmark { table: number, journal }
    }
}

impl<K, T> Bookmark<K, T> {
    /// The keys that take the table back to the bookmark, unless the journal has gone over to a copy. They hold only
    /// while the table is halted.
    pub(super) fn keys_since(&self) -> Option<Chunks<K>>
    where
        K: Clone,
    {
        match &*lock(&self.journal) {
            Journal::Keys(since) => Some(since.clone()),
            Journal::Copy(..) | Journal::Gone => None,
        }
    }

    fn take(&self) -> Journal<K, T> {
        std::mem::replace(&mut *lock(&self.journal), Journal::Gone)
    }
}

/// A writer may be the last to hold the journal, and must not be left to free a whole copy.
impl<K, T> Drop for Bookmark<K, T> {
    fn drop(&mut self) {
        drop(self.take());
    }
}

/// Writers go on after a panic. Only readers mind a poisoned table.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
