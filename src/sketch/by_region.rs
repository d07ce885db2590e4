//! Building past the cache: keys wait in bins by region, and a region takes many at once.
//!
//! A pass has two halves. First each thread sorts keys into bins of its own, until a bin is full.
//! Then each region is taken by one thread, which empties every thread's bin for it. Threads meet
//! only between the halves, and take no lock.

use std::ops::Range;

use super::Sketch;
use crate::error::Error;
use crate::feed::{Fed, Feeder};
use crate::kernels::{
    Backend, Bins, Checks, LANES, Prefetch, RangePrefetch, Scatter, SortIntoBins, TableRange, Toggle,
};
use crate::key::Key;
use crate::layout::{Layout, MAX_HASHES, Placing, Plan, Regions};
use crate::memory::{self, Buckets};
use crate::threads;

// These were set with `cargo bench -- build/`.

/// Waiting keys gain too little to repay their page faults past this many times the sketch's size.
const MAX_SCRATCH_FACTOR: usize = 3;

/// A thread's scratch in the first pass over a stream, which may be short. It then grows pass by pass.
const FIRST_PASS_BYTES: usize = 2 << 20;
const GROWTH: usize = 4;

/// Bins for fewer keys would fill too unevenly.
const MIN_BIN_KEYS: usize = 128;

/// Regions are shared out in so many stretches for each thread, so that none waits long for another.
const STRETCHES_PER_THREAD: usize = 8;

/// Larger regions do not stay in the second-level cache beside the next one.
const MAX_PREFETCHED_BYTES: usize = 1 << 20;

/// The memory that keys wait in.
pub(super) struct Scratch<K> {
    slots: Buckets<K>,
    regions: Regions,
    threads: usize,
    /// The slots that each thread has in the first pass.
    first_pass: usize,
}

/// One thread's part in the first half of a pass.
struct RegionSorter<'a, K> {
    bins: Bins<'a, K>,
    checks: Checks,
}

impl<K: Key> Scratch<K> {
    /// Room for `threads` threads to toggle at most `keys` keys in `sketch`.
    pub(super) fn new(sketch: &Sketch<K>, threads: usize, keys: usize) -> Result<Self, Error> {
        let useful = (MAX_SCRATCH_FACTOR * size_of_val(sketch.buckets()) / threads).max(FIRST_PASS_BYTES);
        let allowed = (sketch.scratch - memory::PADDING) / threads;
        let most = (useful.min(allowed) / K::BYTES).min(u32::MAX as usize);
        let wanted = threads * STRETCHES_PER_THREAD..most / MIN_BIN_KEYS;
        let regions = Regions::new(&sketch.plan, K::BYTES, wanted);

        let entries = (keys / threads).saturating_mul(regions.entries);
        let needed = entries.saturating_add(entries / 8 + regions.count() * MIN_BIN_KEYS);
        let each = most.min(needed);
        let (slots, first_pass) = if keys == usize::MAX {
            // Fresh pages cost nothing until a pass reaches them.
            let first_pass = (FIRST_PASS_BYTES / K::BYTES).max(regions.count() * MIN_BIN_KEYS);
            (Buckets::zeroed(each * threads)?, first_pass.min(each))
        } else {
            (Buckets::at_hand(each * threads)?, each)
        };
        Ok(Self { slots, regions, threads, first_pass })
    }

    /// Toggles all that is left in `feeder`.
    pub(super) fn toggle(mut self, sketch: &mut Sketch<K>, feeder: &mut Feeder<'_, K>) {
        let Sketch { plan, backend, buckets, checks, .. } = sketch;
        let regions = &self.regions;
        let most = self.slots.len() / self.threads;
        let mut each = self.first_pass;
        loop {
            let used = regions.count() * bin_size::<K>(each / regions.count());
            let sorter =
                |slots| RegionSorter { bins: Bins::even(slots, regions.count()), checks: checks.blank() };
            let mut sorters =
                Vec::from_iter(self.slots.chunks_exact_mut(used).take(self.threads).map(sorter));
            let fed = feeder.feed(&mut sorters, |RegionSorter { bins, checks }, keys| {
                backend.run(SortIntoBins { plan, regions, keys, checks, bins })
            });

            let filled = FilledBins { plan, backend: *backend, regions, sorters: &sorters };
            match plan.layout {
                Layout::Coupled => filled.empty_into_segments(buckets, checks),
                Layout::Foldable | Layout::Uncoupled => filled.empty_into_sub_tables(buckets),
            }
            sorters.iter().for_each(|sorter| checks.merge(&sorter.checks));
            if fed == Fed::All {
                return;
            }
            each = most.min(each.saturating_mul(GROWTH));
        }
    }
}

/// The largest bin of at most `keys` keys that has an odd number of cache lines.
/// That keeps the bins' ends out of one another's cache sets.
fn bin_size<K: Key>(keys: usize) -> usize {
    let keys_per_line = 64 / K::BYTES;
    let lines = keys / keys_per_line;
    if lines.is_multiple_of(2) { (lines - 1) * keys_per_line } else { lines * keys_per_line }
}

/// The second half of a pass.
struct FilledBins<'a, K> {
    plan: &'a Plan,
    backend: Backend,
    regions: &'a Regions,
    sorters: &'a [RegionSorter<'a, K>],
}

impl<K: Key> FilledBins<'_, K> {
    fn keys(&self, region: usize) -> impl Iterator<Item = &[K]> {
        self.sorters.iter().map(move |sorter| sorter.bins.keys(region)).filter(|keys| !keys.is_empty())
    }

    /// The number of regions in a stretch, for a multiple of `multiple` stretches.
    fn stretch_len(&self, multiple: usize) -> usize {
        match self.sorters.len() {
            1 => self.regions.count(),
            threads => self.regions.count().div_ceil(multiple * threads),
        }
    }

    /// What to load ahead while `region` is emptied, where `next` is what the next region adds to the cache.
    fn prefetch(&self, region: usize, next: &[K]) -> Prefetch {
        let keys: usize = self.keys(region).map(<[K]>::len).sum();
        let is_dense = 64 * keys >= size_of_val(next);
        if is_dense && size_of_val(next) <= MAX_PREFETCHED_BYTES && !next.is_empty() {
            Prefetch::Region(RangePrefetch::new(next, keys / LANES))
        } else {
            Prefetch::Buckets
        }
    }

    fn empty_into_sub_tables(&self, buckets: &mut [K]) {
        let mut tables = TableRange::tables(self.plan, buckets);
        let own = |region: usize| {
            let (table, buckets) = self.regions.buckets(self.plan, region);
            (region, tables[table].take_until(buckets.end))
        };
        let mut ranges = Vec::from_iter((0..self.regions.count()).map(own));
        let stretches = ranges.chunks_mut(self.stretch_len(STRETCHES_PER_THREAD));
        threads::for_each(stretches, self.sorters.len(), |mut stretch| {
            while let Some((region, range)) = stretch.split_off_first_mut() {
                let next = stretch.first().map_or(&[][..], |(_, next)| next.buckets);
                let prefetch = &mut self.prefetch(*region, next);
                for keys in self.keys(*region) {
                    self.backend.run(Scatter { plan: self.plan, range, keys, prefetch });
                }
            }
        });
    }

    /// A stretch of regions reaches a few segments into the next. So the even ones go first, and then the odd.
    fn empty_into_segments(&self, buckets: &mut [K], checks: &mut Checks) {
        let (plan, count) = (self.plan, self.regions.count());
        let overlap = plan.hashes - 1;
        let starts_per_region = self.regions.starts(plan, 0..1).len();
        let len = self.stretch_len(STRETCHES_PER_THREAD).max(overlap.div_ceil(starts_per_region));
        for parity in [0, 1] {
            let mut tables = TableRange::tables(plan, buckets);
            let mut stretches = Vec::new();
            for first in (parity * len..count).step_by(2 * len) {
                let regions = first..count.min(first + len);
                let starts = self.regions.starts(plan, regions.clone());
                let ranges = tables.each_mut().map(|table| {
                    table.take_until(plan.buckets_before(table.table, starts.start));
                    table.take_until(plan.buckets_before(table.table, starts.end + overlap))
                });
                stretches.push((regions, ranges, checks.blank()));
            }
            threads::for_each(&mut stretches, self.sorters.len(), |(regions, ranges, checks)| {
                self.empty_stretch(regions.clone(), ranges, checks);
            });
            stretches.iter().for_each(|(.., own)| checks.merge(own));
        }
    }

    fn empty_stretch(
        &self,
        regions: Range<usize>,
        ranges: &mut [TableRange<'_, K>; MAX_HASHES],
        checks: &mut Checks,
    ) {
        let plan = self.plan;
        let in_segment = &Plan { placing: Placing::InSegment, ..*plan };
        // The buckets of one sub-table in the run of segments from `start`.
        let segment = |table: usize, start: usize| {
            plan.buckets_before(table, start)..plan.buckets_before(table, start + plan.hashes)
        };
        for region in regions.clone() {
            let starts = self.regions.starts(plan, region..region + 1);
            if starts.len() > 1 {
                for keys in self.keys(region) {
                    self.backend.run(Toggle { plan, ranges, checks, keys, prefetch: &mut Prefetch::Buckets });
                }
                continue;
            }
            // These keys all have the same segments, and the next region adds just one.
            let mut prefetch = Prefetch::Nothing;
            if region + 1 < regions.end {
                let table = starts.start % plan.hashes;
                prefetch = self.prefetch(region, ranges[table].part(segment(table, starts.end)).buckets);
            }
            let ranges = &mut ranges.each_mut().map(|range| match range.table {
                table if table < plan.hashes => range.part(segment(table, starts.start)),
                _ => range.whole(),
            });
            for keys in self.keys(region) {
                self.backend.run(Toggle { plan: in_segment, ranges, checks, keys, prefetch: &mut prefetch });
            }
        }
    }
}
