//! A sketch that many threads write to while others take snapshots.

mod copy;
mod journal;
mod log;
mod moment;
mod pieces;
mod stripes;
mod tables;

use std::sync::atomic::{AtomicUsize, Ordering};
// The modules above take `sync` and `thread` from here, so that `tests/loom` can give them loom's.
use std::{fmt, sync, thread};

pub use moment::Moment;
use tables::Tables;

use crate::error::Error;
use crate::key::Key;
use crate::layout::Params;
use crate::sketch::Sketch;

/// A [`Sketch`] for a live store: any thread toggles, and a snapshot shows the set at one moment.
///
/// No write waits for work that grows with the capacity. Readers copy 65,536 buckets at a time, and a writer that waits
/// goes before the next piece.
///
/// ```
/// use xorsketch::{Params, SharedSketch};
///
/// let shared = SharedSketch::<u64>::new(Params::for_capacity(100_000)?)?;
/// std::thread::scope(|scope| {
///     scope.spawn(|| shared.toggle(1));
///     scope.spawn(|| shared.toggle(2));
/// });
/// shared.replace(2, 3);
///
/// let buckets = Params::for_capacity(10)?.buckets();
/// let mut keys = shared.snapshot(buckets)?.decode()?;
/// keys.sort();
/// assert_eq!(keys, [1, 3]);
/// # Ok::<(), xorsketch::Error>(())
/// ```
pub struct SharedSketch<K: Key> {
    tables: Tables<K>,
}

impl<K: Key> SharedSketch<K> {
    /// The sketch of the empty set. A foldable one takes a fifteenth more memory than a [`Sketch`].
    ///
    /// # Errors
    /// As for [`Sketch::new`].
    pub fn new(params: Params) -> Result<Self, Error> {
        Self::from_sketch(Sketch::new(params)?)
    }

    /// Shares a sketch, such as one that was built in bulk at start-up.
    ///
    /// # Errors
    /// If memory is short.
    pub fn from_sketch(sketch: Sketch<K>) -> Result<Self, Error> {
        Ok(Self { tables: Tables::new(sketch)? })
    }

    /// A copy of the whole sketch at one moment.
    ///
    /// # Errors
    /// If memory is short.
    pub fn to_sketch(&self) -> Result<Sketch<K>, Error> {
        self.snapshot(self.params().buckets())
    }

    /// The size, hash count and seed.
    pub fn params(&self) -> Params {
        self.tables.params
    }

    /// Adds `key` if it is absent, and removes it if it is present.
    #[inline]
    pub fn toggle(&self, key: K) {
        self.tables.stripes.write(this_writer(), &[key]);
    }

    /// Toggles both keys at one moment, so that no snapshot has one change without the other.
    #[inline]
    pub fn replace(&self, old: K, new: K) {
        self.tables.stripes.write(this_writer(), &[old, new]);
    }

    /// Toggles all these keys at one moment, so that a snapshot has all of them or none.
    pub fn toggle_all(&self, keys: &[K]) {
        self.tables.stripes.write(this_writer(), keys);
    }

    /// What [`Sketch::fold`] would give at one moment. It takes a time that follows `buckets` and not the capacity.
    /// Keys that are written meanwhile take up to a 16th of the sketch's size, until it returns.
    ///
    /// `buckets` is a size, and not a capacity. For up to `d` keys, take `Params::for_capacity(d)?.buckets()`.
    ///
    /// # Errors
    /// As for [`Sketch::fold`], or [`Error::Lost`] if a writer has panicked inside the sketch or there was no memory to
    /// keep up with the writers.
    pub fn snapshot(&self, buckets: usize) -> Result<Sketch<K>, Error> {
        self.tables.snapshot(buckets)
    }

    /// Holds on to the present set, for several snapshots of it or for a [short exchange](crate::stream::ShortSender).
    ///
    /// Writers go on. The moment keeps the keys that they toggle, up to a quarter of the sketch's size. Past that they
    /// make it one copy of the sketch, 16 buckets for each key that they write, and then it costs them nothing more.
    pub fn moment(&self) -> Moment<'_, K> {
        Moment::now(&self.tables)
    }
}

/// Threads are numbered as they come, so that those of one pool get different stripes.
#[inline]
fn this_writer() -> usize {
    static WRITERS: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static THIS: usize = WRITERS.fetch_add(1, Ordering::Relaxed));
    THIS.with(|number| *number)
}

impl<K: Key> fmt::Debug for SharedSketch<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedSketch").field("params", &self.params()).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::copy::Table;
    use super::stripes::{Sizes, Stripes, Unreadable};
    use super::*;

    const BUCKETS: usize = 1000;

    /// Counts keys and the buckets that are copied from it, and panics at key 0.
    #[derive(Default)]
    struct Counter {
        keys: usize,
        copied: Arc<AtomicUsize>,
        lacks_memory: bool,
    }

    impl Table<u32> for Counter {
        type Error = ();

        fn apply(&mut self, keys: &[u32]) {
            assert!(!keys.contains(&0));
            self.keys += keys.len();
        }

        fn apply_from(&mut self, _: usize, _: &[u32]) {}

        fn bucket_count(&self) -> usize {
            BUCKETS
        }

        fn blank(&self, _: usize) -> Result<Self, ()> {
            if self.lacks_memory { Err(()) } else { Ok(Self::default()) }
        }

        fn fold_piece(&self, _: &mut Self, first: usize, amount: usize) -> usize {
            let count = amount.min(BUCKETS - first);
            self.copied.fetch_add(count, Ordering::Relaxed);
            first + count
        }
    }

    fn stripes_of(table: Counter) -> Stripes<u32, Counter> {
        let (journal_keys, piece_buckets, buckets_per_key) = (10, 20, 16);
        let sizes =
            Sizes { stripes: 1, batch_keys: 1, log_keys: 8, journal_keys, piece_buckets, buckets_per_key };
        Stripes::new(vec![table], sizes)
    }

    #[test]
    fn after_a_panic_writers_go_on_and_readers_get_an_error() {
        let stripes = stripes_of(Counter::default());
        stripes.write(0, &[0]);
        assert!(std::panic::catch_unwind(|| stripes.write(0, &[1])).is_err());
        (0..100).for_each(|_| stripes.write(0, &[1]));
        stripes.write(0, &[1; 100]);
        assert!(matches!(stripes.halt(0..1), Err(Unreadable::Broken)));
    }

    #[test]
    fn without_memory_a_moment_is_lost_and_no_write_is() {
        let stripes = stripes_of(Counter { lacks_memory: true, ..Counter::default() });
        let bookmark = stripes.halt(0..1).unwrap().start_journal(0);
        (0..100).for_each(|_| stripes.write(0, &[1]));
        assert!(matches!(stripes.finish(&bookmark), Err(Unreadable::Lost)));
        assert_eq!(stripes.halt(0..1).unwrap().tables()[0].keys, 100);
    }

    #[test]
    fn no_write_copies_more_than_its_share_for_an_idle_moment_or_a_slow_reader() {
        let table = Counter::default();
        let copied = Arc::clone(&table.copied);
        let stripes = stripes_of(table);
        let _moment = stripes.halt(0..1).unwrap().start_journal(0);
        let _copy = stripes.halt(0..1).unwrap().start_copy(0, BUCKETS).unwrap();
        let mut shares = vec![copied.swap(0, Ordering::Relaxed)];
        for _ in 0..200 {
            stripes.write(0, &[1]);
            shares.push(copied.swap(0, Ordering::Relaxed));
        }
        assert_eq!((shares.iter().max(), shares.iter().sum()), (Some(&32), 2 * BUCKETS));
    }

    #[test]
    fn a_reader_that_waits_for_a_table_stops_no_writer() {
        let stripes = stripes_of(Counter::default());
        let first = stripes.halt(0..1).unwrap();
        thread::scope(|scope| {
            let second = scope.spawn(|| stripes.halt(0..1).unwrap().tables()[0].keys);
            // The pause lets the second reader arrive. If it then stopped writers, these writes would never end.
            thread::sleep(std::time::Duration::from_millis(20));
            (0..5).for_each(|_| stripes.write(0, &[1]));
            drop(first);
            assert_eq!(second.join().unwrap(), 5);
        });
    }
}
