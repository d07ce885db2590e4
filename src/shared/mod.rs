//! A sketch that many threads write to while others take snapshots.

mod stripes;

use std::fmt;
use std::sync;
use std::sync::atomic::{AtomicUsize, Ordering};

use stripes::{Halted, Journal, Stripes, Table};

use crate::error::Error;
use crate::key::Key;
use crate::layout::Params;
use crate::sketch::Sketch;

/// Beside the whole sketch, folds of it are kept, each this many times smaller than the one before.
const FOLD_RATIO: usize = 16;
const SMALLEST_FOLD: usize = 4096;
/// Enough for bulk toggles to run at full speed, and few enough for a snapshot to take in microseconds.
const BUFFER_KEYS: usize = 1024;
const MAX_STRIPES: usize = 64;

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
/// let mut keys = shared.snapshot(100)?.decode()?;
/// keys.sort();
/// assert_eq!(keys, [1, 3]);
/// # Ok::<(), xorsketch::Error>(())
/// ```
pub struct SharedSketch<K: Key> {
    params: Params,
    stripes: Stripes<K, Sketch<K>>,
}

impl<K: Key> Table<K> for Sketch<K> {
    fn apply(&mut self, keys: &[K]) {
        self.toggle_all(keys);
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
        let mut tables = vec![sketch];
        let mut buckets = params.buckets() / FOLD_RATIO;
        while buckets >= SMALLEST_FOLD.max(params.min_buckets()) {
            tables.push(tables[tables.len() - 1].fold(buckets)?);
            buckets /= FOLD_RATIO;
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Ok(Self { params, stripes: Stripes::new(tables, (4 * cores).min(MAX_STRIPES), BUFFER_KEYS) })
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

    /// What [`Sketch::fold`] would give at one moment. Writers wait meanwhile, for a time that follows `buckets`
    /// and not the capacity.
    ///
    /// # Errors
    /// As for [`Sketch::fold`].
    pub fn snapshot(&self, buckets: usize) -> Result<Sketch<K>, Error> {
        let halted = self.stripes.halt();
        let mut snapshot = smallest_with(&halted, buckets).fold(buckets)?;
        let pending = halted.pending();
        drop(halted);
        snapshot.toggle_all(&pending);
        Ok(snapshot)
    }

    /// Holds on to the present set, for several snapshots of it or for a [short exchange](crate::stream::ShortSender).
    /// Writers go on. Until the moment is dropped, it keeps each key that they toggle.
    pub fn moment(&self) -> Moment<'_, K> {
        Moment { shared: self, journal: self.stripes.journal() }
    }
}

/// A [`SharedSketch`] as it was at one moment.
pub struct Moment<'a, K: Key> {
    shared: &'a SharedSketch<K>,
    journal: Journal<K>,
}

impl<K: Key> Moment<'_, K> {
    /// What [`SharedSketch::snapshot`] would have given at that moment.
    ///
    /// # Errors
    /// As for [`Sketch::fold`].
    pub fn snapshot(&self, buckets: usize) -> Result<Sketch<K>, Error> {
        let (snapshot, since) = self.look(|tables| smallest_of(tables, buckets).fold(buckets));
        let mut snapshot = snapshot?;
        snapshot.toggle_all(&since);
        Ok(snapshot)
    }

    pub(crate) fn params(&self) -> Params {
        self.shared.params
    }

    /// What `read` makes of the whole sketch and its folds as they are now, and the keys that take those back to
    /// the moment.
    pub(crate) fn look<T>(&self, read: impl FnOnce(&[&Sketch<K>]) -> T) -> (T, Vec<K>) {
        let halted = self.shared.stripes.halt();
        let tables = Vec::from_iter(halted.tables.iter().map(|table| &**table));
        (read(&tables), stripes::lock(&self.journal).clone())
    }
}

fn smallest_with<'a, K: Key>(halted: &'a Halted<'_, K, Sketch<K>>, buckets: usize) -> &'a Sketch<K> {
    smallest_of(&Vec::from_iter(halted.tables.iter().map(|table| &**table)), buckets)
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
