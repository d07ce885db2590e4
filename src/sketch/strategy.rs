//! Choosing how to toggle many keys. Every way gives the same bytes.
//!
//! The thresholds were set with `cargo bench -- build/` and `cargo bench -- small/`.

use crate::kernels::Prefetch;
use crate::layout::Layout;
use crate::memory;

/// Sketches up to this size are in cache on any machine, beside a copy for each core.
const ALWAYS_CACHED_BYTES: usize = 2 << 20;

/// The fewest keys that are worth waking threads for, or setting up bins for.
pub(super) const MANY_KEYS: usize = 1 << 18;

/// A stream that ends within so many keys wakes no thread and takes no scratch.
pub(super) const SHORT_STREAM_KEYS: usize = 1 << 15;

/// Nor is a sketch copied for a stream that has had less than a key for so many buckets.
const UNCOPIED_BUCKETS_PER_KEY: usize = 16;

/// A copy of a larger sketch takes so long that a stream starts by sub-table. It goes on so until its keys, times the
/// threads, are this many times the buckets.
const QUICKLY_COPIED_BYTES: usize = 12 << 20;
const SUB_TABLE_LOAD: usize = 4;

/// Copies pay for their zeroing and merging while they have together no more than this many buckets for each key.
const COPIED_BUCKETS_PER_KEY: usize = 2;

/// The least scratch that a thread can sort keys into.
const MIN_BINS_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Strategy {
    /// One thread XORs each key straight into its buckets.
    Direct,
    /// So many threads do that, and each holds the lock of [one sub-table](super::by_sub_table) at a time.
    BySubTable(usize),
    /// So many threads do it, each but the first in a [copy](super::copies) of the sketch.
    Copies(usize),
    /// So many threads sort keys [by region](super::by_region), and a region takes many at once.
    ByRegion(usize),
}

/// All that the choice depends on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Workload {
    /// `usize::MAX` for a stream of unknown length.
    pub(super) keys: usize,
    pub(super) threads: usize,
    /// Whether the back end is the portable one, whose narrow vectors hash slowly.
    pub(super) is_portable: bool,
    pub(super) layout: Layout,
    pub(super) hashes: usize,
    pub(super) buckets: usize,
    pub(super) sketch_bytes: usize,
    /// The memory that a copy of the sketch takes.
    pub(super) copy_bytes: usize,
    pub(super) scratch_bytes: usize,
    /// Gives the size of the last-level cache. Small sketches do not ask.
    pub(super) cache_bytes: fn() -> usize,
}

impl Workload {
    pub(super) fn strategy(&self) -> Strategy {
        if self.keys < MANY_KEYS {
            return Strategy::Direct;
        }
        let copiers = self.threads.min(1 + self.scratch_bytes / self.copy_bytes);
        let copiers = copiers.min(1 + self.keys.saturating_mul(COPIED_BUCKETS_PER_KEY) / self.buckets);
        let sorters = self.threads.min(self.scratch_bytes.saturating_sub(memory::PADDING) / MIN_BINS_BYTES);
        let sorters = if sorters >= self.fewest_sorters() { sorters } else { 0 };

        let is_sparse = self.threads > 1 && self.keys.saturating_mul(self.threads) < self.buckets;
        if sorters > 0 && !is_sparse && !(self.is_faster_in_place() && copiers >= sorters) {
            Strategy::ByRegion(sorters)
        } else if copiers > 1 {
            Strategy::Copies(copiers)
        } else if self.threads > 1 && self.sketch_bytes > QUICKLY_COPIED_BYTES {
            Strategy::BySubTable(self.threads.min(self.hashes))
        } else {
            Strategy::Direct
        }
    }

    /// The keys that a stream toggles directly, in case it ends before its strategy has paid for setting up.
    pub(super) fn direct_keys(&self) -> usize {
        match self.strategy() {
            Strategy::ByRegion(1) => self.dense_keys(),
            Strategy::Copies(_) if self.start_by_sub_table().is_none() => {
                self.buckets / UNCOPIED_BUCKETS_PER_KEY
            }
            _ => 0,
        }
    }

    /// The threads and the keys with which a stream then goes by sub-table, for the same reason.
    pub(super) fn start_by_sub_table(&self) -> Option<(usize, usize)> {
        let (Strategy::Copies(threads @ 2..) | Strategy::ByRegion(threads @ 2..)) = self.strategy() else {
            return None;
        };
        let is_costly = self.keys == usize::MAX && self.sketch_bytes > QUICKLY_COPIED_BYTES;
        is_costly.then(|| (threads.min(self.hashes), self.buckets / threads * SUB_TABLE_LOAD))
    }

    /// The fewest threads with which regions beat one thread that goes straight to the buckets.
    fn fewest_sorters(&self) -> usize {
        if self.layout == Layout::Coupled { 1 } else { self.key_bytes().div_ceil(8) }
    }

    fn key_bytes(&self) -> usize {
        self.sketch_bytes / self.buckets
    }

    /// Whether keys had best go straight to their buckets, in a sketch for each thread.
    fn is_faster_in_place(&self) -> bool {
        if self.threads == 1 && self.keys < self.dense_keys() {
            return true;
        }
        match self.layout {
            // Its keys are sorted once, and not once for each sub-table, so regions pay sooner.
            Layout::Coupled => self.sketch_bytes <= 2 * ALWAYS_CACHED_BYTES,
            // By region, a key is hashed again for each sub-table, which here costs more than the misses.
            Layout::Foldable | Layout::Uncoupled if self.is_portable => true,
            // Sorting a wide key for each sub-table moves more memory than its misses do.
            Layout::Foldable | Layout::Uncoupled if self.key_bytes() > 8 => true,
            Layout::Foldable | Layout::Uncoupled => self.fits_cache(self.threads),
        }
    }

    /// Whether so many sketches stay mostly in the cache, which they share with the keys and with other work.
    /// Copies may exceed it somewhat, since regions would move each key between cores.
    fn fits_cache(&self, sketches: usize) -> bool {
        if self.sketch_bytes <= ALWAYS_CACHED_BYTES {
            return true;
        }
        let cache = (self.cache_bytes)();
        self.sketch_bytes <= cache / 4 * 3 && self.sketch_bytes.saturating_mul(sketches) <= cache / 2 * 3
    }

    /// What to load ahead where each thread's keys go straight to their buckets.
    pub(super) fn prefetch(&self) -> Prefetch {
        // A sketch that fits the cache is still cold at first, which is all that a short batch sees.
        let is_cold = self.keys < self.buckets && self.sketch_bytes > ALWAYS_CACHED_BYTES / 4;
        // Prefetching costs a fifth while the cache is all ours, and saves three quarters once others want it.
        let is_crowded = self.sketch_bytes > ALWAYS_CACHED_BYTES
            && self.sketch_bytes.saturating_mul(self.threads) > (self.cache_bytes)() / 8;
        if is_cold || is_crowded { Prefetch::Buckets } else { Prefetch::Nothing }
    }

    /// The keys that bring more than one toggle to each cache line.
    fn dense_keys(&self) -> usize {
        self.sketch_bytes / 48 / self.hashes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn workload(megabytes: usize, keys: usize, threads: usize) -> Workload {
        Workload {
            keys,
            threads,
            is_portable: false,
            layout: Layout::Foldable,
            hashes: 3,
            buckets: megabytes << 17,
            sketch_bytes: megabytes << 20,
            copy_bytes: megabytes << 20,
            scratch_bytes: 128 << 20,
            cache_bytes: || 32 << 20,
        }
    }

    #[test]
    fn the_strategy_follows_from_sizes_alone() {
        for (megabytes, keys, threads, expected) in [
            (1, 1000, 64, Strategy::Direct),
            (1, 1 << 30, 1, Strategy::Direct),
            (1, 1 << 30, 64, Strategy::Copies(64)),
            (10, 1 << 30, 1, Strategy::Direct),
            (10, 1 << 30, 2, Strategy::Copies(2)),
            (20, 1 << 30, 2, Strategy::Copies(2)),
            (10, 1 << 17, 2, Strategy::Direct),
            (10, 1 << 20, 2, Strategy::Copies(2)),
            (10, 1 << 30, 64, Strategy::ByRegion(64)),
            (100, 1 << 30, 1, Strategy::ByRegion(1)),
            (1000, 1 << 20, 1, Strategy::Direct),
            (1000, 1 << 20, 2, Strategy::BySubTable(2)),
            (1000, 1 << 20, 64, Strategy::BySubTable(3)),
            (1000, usize::MAX, 1000, Strategy::ByRegion(1000)),
        ] {
            assert_eq!(
                workload(megabytes, keys, threads).strategy(),
                expected,
                "{megabytes} MB, {threads} threads"
            );
        }
    }

    #[test]
    fn a_small_cache_sends_keys_by_region_and_no_scratch_sends_them_by_sub_table() {
        let usual = workload(10, 1 << 30, 1);
        assert_eq!(Workload { cache_bytes: || 8 << 20, ..usual }.strategy(), Strategy::ByRegion(1));
        let without_scratch = Workload { scratch_bytes: 0, ..workload(100, 1 << 30, 8) };
        assert_eq!(without_scratch.strategy(), Strategy::BySubTable(3));
    }

    #[test]
    fn wide_keys_go_by_region_only_to_keep_threads_busy() {
        let wide = |threads| Workload { buckets: 100 << 15, ..workload(100, 1 << 30, threads) };
        let strategies = [1, 2, 3, 8].map(|threads| wide(threads).strategy());
        assert_eq!(
            strategies,
            [Strategy::Direct, Strategy::Copies(2), Strategy::Copies(2), Strategy::ByRegion(8)]
        );
    }

    #[test]
    fn the_portable_back_end_goes_by_region_only_to_keep_threads_busy() {
        let portable = |threads| Workload { is_portable: true, ..workload(100, 1 << 30, threads) };
        assert_eq!(portable(1).strategy(), Strategy::Direct);
        assert_eq!(portable(2).strategy(), Strategy::Copies(2));
        assert_eq!(portable(8).strategy(), Strategy::ByRegion(8));
    }
}
