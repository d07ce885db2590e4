//! Toggling many keys: choosing among the ways.
//!
//! A sketch that is in cache takes keys directly, and each further thread fills a copy. One whose
//! toggles [wait for memory](super::pace) is built [by region](super::partition). So is one whose
//! copies do not fit.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::Sketch;
use super::pace::PROBE_KEYS;
use super::partition::{Feed, Source, Take};
use crate::key::Key;

/// Keys that a thread takes at a time, and the fewest worth waking one for (`cargo bench -- small/`).
const CHUNK_KEYS: usize = 1 << 16;
const COPIES_FROM_KEYS: usize = 1 << 20;
const REGIONS_FROM_KEYS: usize = 1 << 22;

/// A copy pays for its zeroing and merging from this many keys per bucket.
const COPY_FROM_LOAD: usize = 2;

/// Keys that an iterator gives at a time.
const BATCH_KEYS: usize = 2048;

impl<K: Key> Sketch<K> {
    /// Toggles each key, with SIMD on this thread. A large sketch may take some
    /// [scratch](Self::with_scratch) meanwhile.
    pub fn toggle_all(&mut self, keys: &[K]) {
        self.toggle_slice(keys, 1);
    }

    /// Toggles each key, with SIMD on the current rayon pool. Beside the sketch
    /// it takes at most 128 MiB, or its [scratch](Self::with_scratch), at any number of threads.
    pub fn par_toggle_all(&mut self, keys: &[K]) {
        self.toggle_slice(keys, if keys.len() < COPIES_FROM_KEYS { 1 } else { rayon::current_num_threads() });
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
        let (threads, is_over) = (rayon::current_num_threads(), &mut false);
        let feed: Feed<'_, K> = &|take| std::iter::from_fn(&next).for_each(|batch| take(batch.as_ref()));
        let gains = self.probe_stream(|take| {
            *is_over = next().map(|batch| take(batch.as_ref())).is_none();
            !*is_over
        });
        let by_region = gains || !self.copies_fit(threads);
        if !(*is_over || by_region && self.toggle_by_region(Source::Shared(feed, threads), usize::MAX)) {
            self.toggle_into_copies(feed, threads);
        }
    }

    /// Toggles the start of a stream, and returns whether the rest should go by region.
    /// `next` gives a batch to its argument, and says if more may follow.
    fn probe_stream(&mut self, mut next: impl FnMut(Take<'_, K>) -> bool) -> bool {
        let (mut probe, mut goes_on) = (Vec::new(), true);
        while self.may_wait_for_memory(usize::MAX) && probe.len() < PROBE_KEYS && goes_on {
            goes_on = next(&mut |keys| {
                let (timed, rest) = keys.split_at(keys.len().min(PROBE_KEYS - probe.len()));
                probe.extend_from_slice(timed);
                self.toggle_all(rest);
            });
        }
        if probe.len() == PROBE_KEYS && goes_on {
            return self.probe(&probe);
        }
        self.toggle_directly(&probe);
        false
    }

    fn toggle_slice(&mut self, mut keys: &[K], threads: usize) {
        let mut gains = None;
        if self.may_wait_for_memory(keys.len()) {
            gains = keys.split_off(..PROBE_KEYS).map(|keys| self.probe(keys));
        } else if threads == 1 {
            return self.toggle_directly(keys);
        }
        let cursor = AtomicUsize::new(0);
        let feed: Feed<'_, K> = &|toggle| {
            std::iter::from_fn(|| keys.chunks(CHUNK_KEYS).nth(cursor.fetch_add(1, Ordering::Relaxed)))
                .for_each(toggle);
        };
        let can_copy =
            self.copies_fit(threads) && keys.len() / threads / COPY_FROM_LOAD >= self.buckets.len();
        // Where memory is fast, two threads by region are still faster than one without.
        let by_region = gains == Some(true)
            || threads > 1
                && !can_copy
                && keys.len() >= REGIONS_FROM_KEYS
                && self.may_wait_for_memory(usize::MAX);
        match threads {
            _ if by_region && self.toggle_by_region(Source::Shared(feed, threads), keys.len()) => {}
            2.. if can_copy => self.toggle_into_copies(feed, threads),
            _ => self.toggle_directly(keys),
        }
    }

    fn copies_fit(&self, threads: usize) -> bool {
        (threads - 1).saturating_mul(self.buckets.footprint()) <= self.scratch
    }

    fn toggle_into_copies(&mut self, feed: Feed<'_, K>, threads: usize) {
        let (params, backend, copies) = (self.params(), self.backend, Mutex::new(Vec::new()));
        // A thread that cannot have a copy leaves its share to the others.
        let fill_copy = |_| {
            let Ok(copy) = Self::new(params) else { return };
            let (mut copy, mut is_used) = (copy.with_backend(backend), false);
            feed(&mut |keys| {
                copy.toggle_directly(keys);
                is_used = true;
            });
            copies.lock().expect("a push does not panic").extend(is_used.then_some(copy));
        };
        let helpers =
            (1..threads.min(1 + self.scratch / self.buckets.footprint())).into_par_iter().with_max_len(1);
        rayon::join(|| feed(&mut |keys| self.toggle_directly(keys)), || helpers.for_each(fill_copy));
        for copy in &copies.into_inner().expect("a push does not panic") {
            self.par_merge(copy).expect("a copy has the sketch's parameters");
        }
    }
}

/// Toggles each key, a batch at a time.
impl<K: Key> Extend<K> for Sketch<K> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        let (mut keys, mut batch) = (keys.into_iter(), Vec::new());
        let most = keys.size_hint().1.unwrap_or(usize::MAX);
        let mut next = |take: Take<'_, K>| {
            batch.clear();
            batch.extend(keys.by_ref().take(BATCH_KEYS));
            take(&batch);
            batch.len() == BATCH_KEYS
        };
        let mut goes_on = true;
        let gains = self.may_wait_for_memory(most)
            && self.probe_stream(|take| {
                goes_on = next(take);
                goes_on
            });
        if goes_on && !(gains && self.toggle_by_region(Source::Own(&mut |take| while next(take) {}), most)) {
            while next(&mut |keys| self.toggle_directly(keys)) {}
        }
    }
}
