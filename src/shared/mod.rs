//! A sketch that many threads write to while others take snapshots.

mod journal;
mod log;
mod stripes;

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{self, Arc, Mutex};

use journal::{Journal, Table};
use stripes::{Broken, Sizes, Stripes};

use crate::error::Error;
use crate::key::Key;
use crate::layout::Params;
use crate::sketch::Sketch;

/// Beside the whole sketch, folds of it are kept, each this many times smaller than the one before.
const FOLD_RATIO: usize = 16;
const SMALLEST_FOLD: usize = 4096;
/// Enough for bulk toggles to run at full speed, and few enough for a snapshot to take in microseconds.
const BATCH_KEYS: usize = 1024;
const LOG_KEYS: usize = 4 * BATCH_KEYS;
const MAX_STRIPES: usize = 64;
/// A moment keeps up to one key for so many buckets. Past that, a copy of the sketch is the better way back.
const BUCKETS_PER_JOURNAL_KEY: usize = 4;

/// A [`Sketch`] for a live store: any thread toggles, and a snapshot shows the set at one moment.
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
    params: Params,
    attachment: Vec<u8>,
    /// The buckets of each table: the whole sketch, and then its ever smaller folds.
    table_buckets: Vec<usize>,
    stripes: Stripes<K, Sketch<K>>,
}

impl<K: Key> Table<K> for Sketch<K> {
    fn apply(&mut self, keys: &[K]) {
        self.toggle_all(keys);
    }

    fn copy(&self) -> Option<Self> {
        self.fold(self.buckets().len()).ok()
    }
}

impl From<Broken> for Error {
    fn from(_: Broken) -> Self {
        Self::Lost("a thread panicked while it wrote to this shared sketch; build the sketch again")
    }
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
        let params = sketch.params();
        let attachment = sketch.attachment().to_vec();
        let mut tables = vec![sketch];
        let mut buckets = params.buckets() / FOLD_RATIO;
        while buckets >= SMALLEST_FOLD.max(params.min_buckets()) {
            tables.push(tables[tables.len() - 1].fold(buckets)?);
            buckets /= FOLD_RATIO;
        }
        let sizes = Sizes {
            stripes: (4 * std::thread::available_parallelism().map_or(1, usize::from)).min(MAX_STRIPES),
            batch_keys: BATCH_KEYS,
            log_keys: LOG_KEYS,
            journal_keys: params.buckets() / BUCKETS_PER_JOURNAL_KEY,
        };
        let table_buckets = tables.iter().map(|table| table.buckets().len()).collect();
        Ok(Self { params, attachment, table_buckets, stripes: Stripes::new(tables, sizes) })
    }

    /// A copy of the whole sketch at one moment.
    ///
    /// # Errors
    /// If memory is short.
    pub fn to_sketch(&self) -> Result<Sketch<K>, Error> {
        self.snapshot(self.params.buckets())
    }

    /// The size, hash count and seed.
    pub fn params(&self) -> Params {
        self.params
    }

    /// Adds `key` if it is absent, and removes it if it is present.
    #[inline]
    pub fn toggle(&self, key: K) {
        self.stripes.write(this_writer(), &[key]);
    }

    /// Toggles both keys at one moment, so that no snapshot has one change without the other.
    #[inline]
    pub fn replace(&self, old: K, new: K) {
        self.stripes.write(this_writer(), &[old, new]);
    }

    /// Toggles all these keys at one moment, so that a snapshot has all of them or none.
    pub fn toggle_all(&self, keys: &[K]) {
        self.stripes.write(this_writer(), keys);
    }

    /// What [`Sketch::fold`] would give at one moment. It waits only for the writes that are under way, and then takes
    /// a time that follows `buckets` and not the capacity.
    ///
    /// `buckets` is a size, and not a capacity. For up to `d` keys, take `Params::for_capacity(d)?.buckets()`.
    ///
    /// # Errors
    /// As for [`Sketch::fold`], or [`Error::Lost`] if a writer has panicked inside the sketch.
    pub fn snapshot(&self, buckets: usize) -> Result<Sketch<K>, Error> {
        let smallest = self.table_buckets.iter().rposition(|&own| own >= buckets).unwrap_or(0);
        self.stripes.halt(smallest..smallest + 1)?.tables()[0].fold(buckets)
    }

    /// Holds on to the present set, for several snapshots of it or for a [short exchange](crate::stream::ShortSender).
    ///
    /// Writers go on. The moment keeps the keys that they toggle, up to a quarter of the sketch's size. Past that it
    /// keeps one copy of the sketch in their place, and costs writers nothing more.
    pub fn moment(&self) -> Moment<'_, K> {
        Moment { shared: self, journal: self.stripes.journal() }
    }
}

/// A [`SharedSketch`] as it was at one moment.
pub struct Moment<'a, K: Key> {
    shared: &'a SharedSketch<K>,
    journal: Arc<Mutex<Journal<K, Sketch<K>>>>,
}

impl<K: Key> Moment<'_, K> {
    /// What [`SharedSketch::snapshot`] would have given at that moment.
    ///
    /// # Errors
    /// As for [`SharedSketch::snapshot`]. [`Error::Lost`] may also mean that there was no memory to keep the moment.
    pub fn snapshot(&self, buckets: usize) -> Result<Sketch<K>, Error> {
        let (snapshot, since) = self.look(|tables| smallest_of(tables, buckets).fold(buckets))?;
        let mut snapshot = snapshot?;
        snapshot.toggle_all(&since);
        Ok(snapshot)
    }

    pub(crate) fn params(&self) -> Params {
        self.shared.params
    }

    pub(crate) fn attachment(&self) -> &[u8] {
        &self.shared.attachment
    }

    /// What `read` makes of a whole sketch and any folds of it, and the keys that take those back to the moment.
    pub(crate) fn look<T>(&self, read: impl FnOnce(&[&Sketch<K>]) -> T) -> Result<(T, Vec<K>), Error> {
        let halted = self.shared.stripes.halt(0..self.shared.table_buckets.len())?;
        match &*stripes::lock(&self.journal) {
            Journal::Keys(since) => Ok((read(&halted.tables()), since.clone())),
            Journal::Frozen(then) => {
                drop(halted);
                Ok((read(&[then]), Vec::new()))
            }
            Journal::Lost => Err(Error::Lost(
                "there was no memory to keep this moment of the shared sketch while writers went on; take a new one",
            )),
        }
    }
}

/// The last of some ever smaller tables that has so many buckets, or else the first.
fn smallest_of<'a, K: Key>(tables: &[&'a Sketch<K>], buckets: usize) -> &'a Sketch<K> {
    tables.iter().rfind(|table| table.buckets().len() >= buckets).unwrap_or(&tables[0])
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
        f.debug_struct("SharedSketch").field("params", &self.params).finish_non_exhaustive()
    }
}

impl<K: Key> fmt::Debug for Moment<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Moment").field("of", self.shared).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Counts keys, panics at key 0, and cannot be copied.
    struct Fragile(usize);

    impl Table<u32> for Fragile {
        fn apply(&mut self, keys: &[u32]) {
            assert!(!keys.contains(&0));
            self.0 += keys.len();
        }

        fn copy(&self) -> Option<Self> {
            None
        }
    }

    fn fragile() -> Stripes<u32, Fragile> {
        Stripes::new(vec![Fragile(0)], Sizes { stripes: 1, batch_keys: 1, log_keys: 2, journal_keys: 10 })
    }

    #[test]
    fn after_a_panic_writers_go_on_and_readers_get_an_error() {
        let stripes = fragile();
        stripes.write(0, &[0]);
        assert!(std::panic::catch_unwind(|| stripes.write(0, &[1])).is_err());
        (0..100).for_each(|_| stripes.write(0, &[1]));
        stripes.write(0, &[1; 100]);
        assert!(stripes.halt(0..1).is_err());
    }

    #[test]
    fn without_memory_a_moment_is_lost_and_no_write_is() {
        let stripes = fragile();
        let journal = stripes.journal();
        (0..100).for_each(|_| stripes.write(0, &[1]));
        assert!(matches!(*stripes::lock(&journal), Journal::Lost));
        assert_eq!(stripes.halt(0..1).unwrap().tables()[0].0, 100);
    }
}
