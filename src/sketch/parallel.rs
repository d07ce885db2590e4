//! Building and merging on the current rayon pool.
//!
//! Small sketches are copied: each thread fills its own, and the copies are
//! merged. Large ones are shared: each thread owns a range of the buckets, and
//! picks out the keys that land there.

use std::sync::Mutex;

use rayon::prelude::*;

use super::Sketch;
use crate::error::Error;
use crate::kernels::{Scatter, Share, Summary, Toggle, Xor};
use crate::key::Key;

/// The most memory that the threads' copies of a sketch may take together.
const COPY_BUDGET_BYTES: usize = 128 << 20;

/// The keys that a stream holds at once while threads own ranges.
const SLAB_BYTES: usize = 16 << 20;

/// Keys that a thread takes at a time, and the fewest worth waking one for
/// (`cargo bench -- small/`).
const CHUNK_KEYS: usize = 1 << 16;
const COPIES_FROM_KEYS: usize = 1 << 20;
const RANGES_FROM_KEYS: usize = 1 << 22;

/// A copy pays for its zeroing and merging from this many keys per bucket.
const COPY_FROM_LOAD: usize = 2;

/// The same as [`CHUNK_KEYS`] and [`COPIES_FROM_KEYS`], for merging.
const CHUNK_BYTES: usize = 256 << 10;
const PARALLEL_FROM_BYTES: usize = 16 << 20;

impl<K: Key> Sketch<K> {
    /// Toggles each key, with SIMD on the current rayon pool. Beside the sketch
    /// it takes at most 128 MiB, at any number of threads.
    pub fn par_toggle_all(&mut self, keys: &[K]) {
        let threads = if keys.len() < COPIES_FROM_KEYS { 1 } else { rayon::current_num_threads() };
        if threads > 1 && self.copies_fit() && keys.len() / threads / COPY_FROM_LOAD >= self.buckets.len() {
            let chunks = Mutex::new(keys.chunks(CHUNK_KEYS));
            self.toggle_into_copies(&|| chunks.lock().ok()?.next());
        } else if threads > 1 && keys.len() >= RANGES_FROM_KEYS {
            self.toggle_by_range(&[keys]);
        } else {
            self.toggle_all(keys);
        }
    }

    /// Toggles a stream of batches in constant memory. Every thread of the
    /// current rayon pool calls `next` until it returns `None`, so the work of
    /// making the batches is parallel too.
    ///
    /// ```
    /// use std::sync::atomic::{AtomicU64, Ordering};
    /// use xorsketch::{Params, Sketch};
    ///
    /// let mut sketch = Sketch::<u64>::new(Params::for_capacity(10_000)?)?;
    /// let cursor = AtomicU64::new(0);
    /// sketch.par_toggle_stream(|| {
    ///     let start = cursor.fetch_add(1000, Ordering::Relaxed);
    ///     (start < 5000).then(|| Vec::from_iter(start..start + 1000))
    /// });
    /// assert_eq!(sketch.decode()?.len(), 5000);
    /// # Ok::<(), xorsketch::Error>(())
    /// ```
    pub fn par_toggle_stream<B: AsRef<[K]> + Send>(&mut self, next: impl Fn() -> Option<B> + Sync) {
        if self.copies_fit() {
            return self.toggle_into_copies(&next);
        }
        let threads = rayon::current_num_threads();
        let fill = |_| {
            let (mut batches, mut bytes) = (Vec::new(), 0);
            while bytes < SLAB_BYTES / threads {
                let Some(batch) = next() else { return (batches, true) };
                bytes += size_of_val(batch.as_ref()) + size_of::<B>();
                batches.push(batch);
            }
            (batches, false)
        };
        loop {
            let (slab, ended): (Vec<Vec<B>>, Vec<bool>) = (0..threads).into_par_iter().map(fill).unzip();
            self.toggle_by_range(&slab.iter().flatten().map(B::as_ref).collect::<Vec<_>>());
            if ended.contains(&true) {
                return;
            }
        }
    }

    /// [`merge`](Self::merge) on the current rayon pool.
    ///
    /// # Errors
    /// As for [`merge`](Self::merge).
    pub fn par_merge(&mut self, other: &Self) -> Result<(), Error> {
        let backend = self.backend;
        self.merge_by(other, |into, from| {
            if size_of_val(from) < PARALLEL_FROM_BYTES || rayon::current_num_threads() == 1 {
                return backend.run(Xor { into, from });
            }
            let chunk = CHUNK_BYTES / K::BYTES;
            let pairs = into.par_chunks_mut(chunk).zip(from.par_chunks(chunk));
            pairs.for_each(|(into, from)| backend.run(Xor { into, from }));
        })
    }

    fn copies_fit(&self) -> bool {
        (rayon::current_num_threads() - 1).saturating_mul(self.buckets.footprint()) <= COPY_BUDGET_BYTES
    }

    fn toggle_into_copies<B: AsRef<[K]>>(&mut self, next: &(impl Fn() -> Option<B> + Sync)) {
        let (params, backend) = (self.params(), self.backend);
        let drain = |sketch: &mut Self| {
            std::iter::from_fn(next).map(|batch| sketch.toggle_all(batch.as_ref())).count()
        };
        // A thread that cannot have a copy leaves its share to the others.
        let fill_copy = |_| {
            let mut copy = Self::new(params).ok()?.with_backend(backend);
            (drain(&mut copy) > 0).then_some(copy)
        };
        let helpers = (1..rayon::current_num_threads()).into_par_iter().with_max_len(1);
        let (_, copies) = rayon::join(|| drain(self), || helpers.filter_map(fill_copy).collect::<Vec<_>>());
        for copy in &copies {
            self.par_merge(copy).expect("a copy has the sketch's parameters");
        }
    }

    fn toggle_by_range(&mut self, batches: &[&[K]]) {
        let (plan, backend) = (&self.plan, self.backend);
        let tables = Share::tables(plan, &mut self.buckets, &mut []).collect();
        let hands = Share::deal(plan, tables, rayon::current_num_threads());
        let chunks: Vec<&[K]> = batches.iter().flat_map(|keys| keys.chunks(CHUNK_KEYS)).collect();
        let (owners, blank) = (hands.len(), self.summary.blank());

        let work = |(owner, mut hand): (usize, Vec<Share<'_, K>>)| {
            let mut summary = blank.clone();
            for (index, keys) in chunks.iter().enumerate() {
                for share in &mut hand {
                    backend.run(Scatter { plan, share, keys, suspects: &mut Vec::new() });
                }
                if index % owners == owner {
                    backend.run(Toggle { plan, buckets: None, summary: &mut summary, keys });
                }
            }
            summary
        };
        let summaries: Vec<Summary> = hands.into_par_iter().enumerate().with_max_len(1).map(work).collect();
        for summary in &summaries {
            self.summary.merge(summary);
        }
    }
}
