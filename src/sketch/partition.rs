//! Building past the cache: keys wait in blocks by region, and a region takes many at once.
//!
//! Every thread deals its own keys. One that finds no free block empties the region whose turn it
//! is, and reuses the blocks while they are still in its cache. Taken in turn, regions are twice
//! as full when they are emptied as they are on average.

use std::slice::ChunksExactMut;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::Sketch;
use super::stripes::Stripes;
use crate::kernels::{Backend, Bins, Block, Deal, Scatter, Share, Summary, ToggleWithin};
use crate::key::Key;
use crate::layout::{Plan, Regions};
use crate::memory::Buckets;

/// A block costs two locks, and each thread has one open for each region (`cargo bench -- build/`).
const BLOCK_BYTES: std::ops::RangeInclusive<usize> = 256..=8192;

/// Waiting keys gain nothing past this many times the sketch's size.
const MAX_SCRATCH_FACTOR: usize = 2;

/// Takes a batch of keys.
pub(super) type Take<'a, K> = &'a mut dyn FnMut(&[K]);

/// Gives each batch of a thread's share to its argument.
pub(super) type Feed<'a, K> = &'a (dyn Fn(Take<'_, K>) + Sync);

pub(super) enum Source<'a, K> {
    /// For up to so many threads.
    Shared(Feed<'a, K>, usize),
    /// For this thread alone.
    Own(&'a mut dyn FnMut(Take<'_, K>)),
}

impl<K: Key> Sketch<K> {
    /// Toggles what `source` gives, which is at most `keys`. Returns false, with nothing taken, if memory is short.
    pub(super) fn toggle_by_region(&mut self, source: Source<'_, K>, keys: usize) -> bool {
        let threads = if let Source::Shared(_, threads) = source { threads } else { 1 };
        let (plan, regions) = (&self.plan, Regions::of_sketch(&self.plan, K::BYTES));
        let room = self
            .scratch
            .saturating_sub(Buckets::<K>::PADDING)
            .min(MAX_SCRATCH_FACTOR * size_of_val(&*self.buckets));
        // Open blocks may take a quarter of the room.
        let threads = threads.min(room / 4 / BLOCK_BYTES.start() / regions.count());
        let Some(open) = Some(threads * regions.count()).filter(|&open| open > 0) else { return false };
        // An odd number of cache lines keeps the blocks' ends out of one another's cache sets.
        let block_bytes = (((room / 4 / open).min(*BLOCK_BYTES.end()) / 64 - 1) | 1) * 64;
        let entries = keys.saturating_mul(if regions.is_coupled { K::BYTES } else { K::BYTES * plan.hashes });
        let Ok(mut arena) =
            Buckets::<K>::zeroed(room.min(entries.saturating_add(2 * open * block_bytes)) / K::BYTES)
        else {
            return false;
        };

        let stripe = if regions.is_coupled {
            (plan.segment as usize) << regions.shift.saturating_sub(2)
        } else {
            1 << regions.shift
        };
        let partition = Partition {
            plan,
            backend: self.backend,
            regions,
            tables: Share::tables(plan, &mut self.buckets)
                .map(|table| Stripes::new(table.buckets, stripe))
                .collect(),
            waiting: (0..regions.count()).map(|_| Mutex::default()).collect(),
            fresh: Mutex::new(arena.chunks_exact_mut(block_bytes / K::BYTES)),
            free: Mutex::default(),
            turn: AtomicUsize::new(0),
        };
        let blank = self.summary.blank();
        let on_each = |work: &(dyn Fn(&mut Summary) + Sync)| -> Vec<Summary> {
            let run = |_| {
                let mut summary = blank.clone();
                work(&mut summary);
                summary
            };
            if threads == 1 {
                vec![run(0)]
            } else {
                (0..threads).into_par_iter().with_max_len(1).map(run).collect()
            }
        };
        let dealt = match source {
            Source::Shared(feed, _) => on_each(&|summary| partition.deal(feed, summary)),
            Source::Own(feed) => {
                partition.deal(feed, &mut self.summary);
                Vec::new()
            }
        };
        partition.turn.store(0, Ordering::Relaxed);
        let applied = on_each(&|summary| while partition.apply_next(summary) < regions.count() {});
        dealt.iter().chain(&applied).for_each(|summary| self.summary.merge(summary));
        true
    }
}

struct Partition<'a, K> {
    plan: &'a Plan,
    backend: Backend,
    regions: Regions,
    tables: Vec<Stripes<'a, K>>,
    /// Each region's closed blocks.
    waiting: Vec<Mutex<Vec<Block<'a, K>>>>,
    /// The blocks that have never been used, and those that have been emptied.
    fresh: Mutex<ChunksExactMut<'a, K>>,
    free: Mutex<Vec<&'a mut [K]>>,
    turn: AtomicUsize,
}

impl<'a, K: Key> Partition<'a, K> {
    fn deal(&self, feed: impl FnOnce(Take<'_, K>), summary: &mut Summary) {
        let (plan, regions) = (self.plan, &self.regions);
        let mut applied = summary.blank();
        let mut bins = Bins::new((0..regions.count()).map(|_| self.empty_block(&mut applied)));
        let mut exchange = |region: usize, full| {
            lock(&self.waiting[region]).push(full);
            self.empty_block(&mut applied)
        };
        feed(&mut |keys| {
            // The keys of a coupled table are hashed in full only once, when they are applied.
            let (summary, tables) = ((!regions.is_coupled).then_some(&mut *summary), 0..plan.hashes);
            self.backend.run(Deal {
                plan,
                regions,
                tables,
                keys,
                summary,
                bins: &mut bins,
                exchange: &mut exchange,
            });
        });
        summary.merge(&applied);
        self.waiting.iter().zip(bins.close()).for_each(|(waiting, open)| lock(waiting).push(open));
    }

    fn empty_block(&self, summary: &mut Summary) -> &'a mut [K] {
        loop {
            let block = lock(&self.free).pop();
            match block.or_else(|| lock(&self.fresh).next()) {
                Some(block) => return block,
                None => _ = self.apply_next(summary),
            }
        }
    }

    /// Empties the region whose turn it is, and returns the number of turns so far.
    fn apply_next(&self, summary: &mut Summary) -> usize {
        // A prime past the number of regions keeps neighbours, which may share locks, apart in time.
        const STRIDE: usize = 1229;
        let (plan, count, turn) =
            (self.plan, self.regions.count(), self.turn.fetch_add(1, Ordering::Relaxed));
        let region = turn % count * STRIDE % count;
        let blocks = std::mem::take(&mut *lock(&self.waiting[region]));
        if !blocks.is_empty() {
            let keys = Vec::from_iter(blocks.iter().map(|(block, len)| &block[..*len]));
            let hold = |(table, range): (usize, std::ops::Range<usize>)| {
                (table, range.start, self.tables[table].lock(range))
            };
            let mut held = Vec::from_iter(self.regions.reach(plan, region).map(hold));
            let mut shares = Vec::from_iter(
                held.iter_mut().map(|(table, first, held)| Share::unmarked(*table, *first, held.items())),
            );
            shares.iter().for_each(|share| share.warm(keys.iter().map(|keys| keys.len()).sum()));
            match &mut shares[..] {
                [share] => self.backend.run(Scatter {
                    plan,
                    share,
                    keys: &keys,
                    suspects: &mut Vec::new(),
                    queue: None,
                }),
                shares => keys
                    .iter()
                    .for_each(|keys| self.backend.run(ToggleWithin { plan, shares, summary, keys })),
            }
            lock(&self.free).extend(blocks.into_iter().map(|(block, _)| block));
        }
        turn + 1
    }
}

/// A panic reaches the caller in any case.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::Params;
    use crate::reference;

    /// Called directly, since which way a bulk toggle takes depends on the machine.
    fn check<K: Key, const H: usize>(params: Params) {
        let (params, mut keys) = (params.with_estimator(true), vec![K::ZERO; 150_003]);
        fastrand::Rng::with_seed(1).fill(bytemuck::cast_slice_mut(&mut keys[1..]));
        // An odd number of one key, all in one region of each sub-table.
        let crowd = keys[..1000].iter().copied().chain(std::iter::repeat_n(keys[7], 150_001)).collect();
        for keys in [keys, crowd] {
            let (mut paper, mut plain) = (
                reference::Sketch::initialise(params.buckets(), params.hash_function::<K, H>().unwrap()),
                Sketch::new(params).unwrap(),
            );
            keys.iter().for_each(|&key| paper.toggle(key));
            plain.toggle_directly(&keys);
            assert!(plain.buckets() == paper.buckets() && plain.checksum() == paper.checksum());
            for (backend, threads) in
                Backend::available().flat_map(|backend| [1, 2, 3, 16].map(|threads| (backend, threads)))
            {
                // So little room that regions are emptied on the way.
                let mut sketch = Sketch::new(params)
                    .unwrap()
                    .with_backend(backend)
                    .with_scratch(Buckets::<K>::PADDING + (600 << 10));
                let batches = Mutex::new(keys.chunks(4999));
                let feed: Feed<'_, K> = &|take| std::iter::from_fn(|| lock(&batches).next()).for_each(take);
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                assert!(pool.install(|| sketch.toggle_by_region(Source::Shared(feed, threads), keys.len())));
                assert_eq!(sketch, plain, "{threads} threads");
            }
        }
    }

    #[test]
    fn regions_give_the_reference_s_bytes() {
        let (foldable, compact) = (Params::foldable(250_001, 3).unwrap(), Params::compact(200_000).unwrap());
        check::<u64, 3>(foldable);
        check::<u32, 3>(foldable);
        check::<u128, 5>(Params::uniform(200_003, 5).unwrap());
        check::<[u8; 32], 4>(Params::foldable(100_000, 4).unwrap());
        check::<u64, 4>(compact);
        check::<u32, 4>(compact);
        check::<[u8; 32], 4>(compact);
        check::<u128, 7>(Params::with_segments(333 * 401, 7, 333).unwrap());
    }
}
