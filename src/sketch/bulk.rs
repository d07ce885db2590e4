//! Toggling many keys, from a slice, a stream or an iterator.

use super::strategy::{MANY_KEYS, SHORT_STREAM_KEYS, Strategy, Workload};
use super::{Sketch, by_region, by_sub_table, copies};
use crate::feed::{self, Fed, Feeder, KeyBatch, Supply};
use crate::kernels::{Backend, LANES, Prefetch, TableRange, Toggle};
use crate::key::{IS_FOR_THE_WEB, Key, precompiled};
use crate::{memory, threads};

/// Keys that an iterator gives at a time.
const ITERATOR_BATCH_KEYS: usize = 1024;

type ToggleSlice<K> = fn(&mut Sketch<K>, &[K], usize);
type ToggleSupply<K> = for<'a> fn(&mut Sketch<K>, Supply<'a, K>, Option<usize>);

impl<K: Key> Sketch<K> {
    /// Toggles each key, with SIMD on this thread. A large sketch may take some
    /// [scratch](Self::with_scratch) meanwhile.
    pub fn toggle_all(&mut self, keys: &[K]) {
        precompiled!(toggle_slice as ToggleSlice<K>)(self, keys, 1);
    }

    /// Toggles each key, with SIMD on the current rayon pool. Beside the sketch
    /// it takes at most 128 MiB, or its [scratch](Self::with_scratch), at any number of threads.
    pub fn par_toggle_all(&mut self, keys: &[K]) {
        let threads = if keys.len() < MANY_KEYS { 1 } else { threads::available() };
        precompiled!(toggle_slice as ToggleSlice<K>)(self, keys, threads);
    }

    /// Toggles a stream of batches in constant memory. Every thread of the
    /// current rayon pool calls `next` until it returns `None`, so the work of
    /// making the batches is parallel too. `next` may itself use rayon, even under a lock.
    ///
    /// If reading can fail, use [`try_par_toggle_stream`](Self::try_par_toggle_stream): here a failure would pass for the end.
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
        let next = || Some(Box::new(next()?) as KeyBatch<'_, K>);
        self.toggle_supply(Supply::Stream(&next), None);
    }

    /// [`par_toggle_stream`](Self::par_toggle_stream) for a stream that can fail. It takes the sketch, and gives it
    /// back only if it has all the keys.
    ///
    /// # Errors
    /// The first that `next` returns. It stops all threads.
    pub fn try_par_toggle_stream<B: AsRef<[K]> + Send, E: Send>(
        mut self,
        next: impl Fn() -> Result<Option<B>, E> + Sync,
    ) -> Result<Self, E> {
        feed::until_error(next, |next| self.par_toggle_stream(next))?;
        Ok(self)
    }

    /// `keys` is their number, if that is known.
    pub(crate) fn toggle_supply(&mut self, supply: Supply<'_, K>, keys: Option<usize>) {
        precompiled!(toggle_supply as ToggleSupply<K>)(self, supply, keys);
    }

    pub(super) fn workload(&self, keys: usize, threads: usize) -> Workload {
        Workload {
            keys,
            threads,
            is_portable: self.backend == Backend::PORTABLE,
            layout: self.plan.layout,
            hashes: self.plan.hashes,
            buckets: self.buckets.len(),
            sketch_bytes: size_of_val(&*self.buckets),
            copy_bytes: self.buckets.footprint(),
            scratch_bytes: self.scratch,
            cache_bytes: memory::cache_bytes,
        }
    }

    /// XORs each key straight into its buckets.
    pub(super) fn toggle_directly(&mut self, keys: &[K], mut prefetch: Prefetch) {
        if keys.len() < LANES {
            return keys.iter().for_each(|&key| self.toggle(key));
        }
        self.backend.run(Toggle {
            plan: &self.plan,
            ranges: &mut TableRange::tables(&self.plan, &mut self.buckets),
            checks: &mut self.checks,
            keys,
            prefetch: &mut prefetch,
        });
    }

    /// Toggles all that is left in `feeder`, which is at most `keys` keys.
    pub(super) fn toggle_by(&mut self, strategy: Strategy, feeder: &mut Feeder<'_, K>, keys: usize) {
        match strategy {
            _ if IS_FOR_THE_WEB => copies::toggle(self, feeder, 1, keys),
            Strategy::Direct => copies::toggle(self, feeder, 1, keys),
            Strategy::BySubTable(threads) => _ = by_sub_table::toggle(self, feeder, threads, usize::MAX),
            Strategy::Copies(threads) => copies::toggle(self, feeder, threads, keys),
            Strategy::ByRegion(threads) => match by_region::Scratch::new(self, threads, keys) {
                Ok(scratch) => scratch.toggle(self, feeder),
                Err(_) => self.toggle_by(Strategy::BySubTable(threads), feeder, keys),
            },
        }
    }
}

fn toggle_slice<K: Key>(sketch: &mut Sketch<K>, keys: &[K], threads: usize) {
    let strategy = sketch.workload(keys.len(), threads).strategy();
    if strategy == Strategy::Direct || IS_FOR_THE_WEB {
        return sketch.toggle_directly(keys, sketch.workload(keys.len(), 1).prefetch());
    }
    sketch.toggle_by(strategy, &mut Feeder::new(Supply::of_slice(keys), threads, None), keys.len());
}

fn toggle_supply<K: Key>(sketch: &mut Sketch<K>, mut supply: Supply<'_, K>, keys: Option<usize>) {
    let mut in_hand = None;
    let (mut toggled, mut direct_keys) = (0, None);
    // To ask for the threads may take a system call, so a short stream never does, and a longer one not for each batch.
    let ask = |sketch: &Sketch<K>, supply: &Supply<'_, K>| {
        sketch.workload(usize::MAX, supply.threads()).direct_keys()
    };
    // The first batches of a stream go directly, in case they are too few to repay any other way.
    while keys.is_none()
        && (toggled < SHORT_STREAM_KEYS || toggled < *direct_keys.get_or_insert_with(|| ask(sketch, &supply)))
    {
        let Some(batch) = supply.next() else { return };
        let keys = (*batch).as_ref();
        if keys.len() >= MANY_KEYS {
            in_hand = Some(batch);
            break;
        }
        sketch.toggle_directly(keys, sketch.workload(keys.len(), 1).prefetch());
        toggled += keys.len();
    }
    let workload = sketch.workload(keys.unwrap_or(usize::MAX), supply.threads());
    let mut feeder = Feeder::new(supply, workload.threads, in_hand);
    if let Some((threads, quota)) = workload.start_by_sub_table().filter(|_| !IS_FOR_THE_WEB)
        && by_sub_table::toggle(sketch, &mut feeder, threads, quota) == Fed::All
    {
        return;
    }
    sketch.toggle_by(workload.strategy(), &mut feeder, workload.keys);
}

/// Toggles each key, a batch at a time.
impl<K: Key> Extend<K> for Sketch<K> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        let mut keys = keys.into_iter();
        let (least, most) = keys.size_hint();
        if most.is_some_and(|most| most < LANES) {
            return keys.for_each(|key| self.toggle(key));
        }
        let mut has_ended = false;
        let mut next = || {
            if has_ended {
                return None;
            }
            let mut batch = Vec::with_capacity(ITERATOR_BATCH_KEYS);
            batch.extend(keys.by_ref().take(ITERATOR_BATCH_KEYS));
            has_ended = batch.len() < ITERATOR_BATCH_KEYS;
            Some(Box::new(batch) as KeyBatch<'_, K>)
        };
        self.toggle_supply(Supply::Local(&mut next), most.filter(|&most| most / 2 <= least));
    }
}

impl<'a, K: Key> Extend<&'a K> for Sketch<K> {
    fn extend<I: IntoIterator<Item = &'a K>>(&mut self, keys: I) {
        self.extend(keys.into_iter().copied());
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;
    use crate::{Params, reference};

    /// Each strategy is forced, since the choice depends on the machine.
    fn check<K: Key, const H: usize>(params: Params) {
        let params = params.with_estimator(true);
        let mut spread = vec![K::ZERO; 150_003];
        fastrand::Rng::with_seed(1).fill(bytemuck::cast_slice_mut(&mut spread[1..]));
        // An odd number of one key, all in one region of each sub-table.
        let crowd = spread[..1000].iter().copied().chain(std::iter::repeat_n(spread[7], 20_001)).collect();
        for keys in [spread, crowd] {
            let mut paper =
                reference::Sketch::initialise(params.buckets(), params.hash_function::<K, H>().unwrap());
            let mut singly = Sketch::new(params).unwrap();
            for &key in &keys {
                paper.toggle(key);
                singly.toggle(key);
            }
            assert!(singly.buckets() == paper.buckets() && singly.checksum() == paper.checksum());
            for (turn, threads) in [1, 2, 3, 16].into_iter().enumerate() {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                // With little scratch, the bins fill many times and the regions are large.
                let ways = [
                    (Strategy::Copies(threads), 0),
                    (Strategy::BySubTable(threads), 0),
                    (Strategy::ByRegion(threads), threads << 16),
                    (Strategy::ByRegion(threads), 64 << 20),
                ];
                // The back ends rotate, so that each meets each way and each thread count.
                let backends = Vec::from_iter(Backend::available());
                for (&backend, (strategy, scratch)) in backends.iter().cycle().skip(turn).zip(ways) {
                    let sketch = Sketch::new(params).unwrap().with_backend(backend);
                    let mut sketch = sketch.with_scratch(memory::PADDING + scratch);
                    let batches = Mutex::new(keys.chunks(4999));
                    let next = || Some(Box::new(batches.lock().unwrap().next()?) as KeyBatch<'_, K>);
                    pool.install(|| {
                        sketch.toggle_by(
                            strategy,
                            &mut Feeder::new(Supply::Stream(&next), threads, None),
                            usize::MAX,
                        )
                    });
                    assert_eq!(sketch, singly, "{strategy:?} with {scratch} bytes");
                }
            }
        }
    }

    #[test]
    fn every_strategy_gives_the_reference_s_bytes() {
        let foldable = Params::foldable(250_001, 3).unwrap();
        let compact = Params::compact(200_000).unwrap();
        check::<u64, 3>(foldable);
        check::<u32, 3>(foldable);
        check::<u128, 5>(Params::uniform(200_003, 5).unwrap());
        check::<[u8; 32], 4>(Params::foldable(100_000, 4).unwrap());
        check::<u64, 4>(compact);
        check::<u32, 4>(compact);
        check::<[u8; 32], 4>(compact);
        check::<u128, 7>(Params::with_segments(333 * 401, 7, 333).unwrap());
        check::<u64, 4>(Params::with_segments(4 * 50_001, 4, 50_001).unwrap());
        check::<u64, 3>(Params::foldable(3, 3).unwrap());
    }
}
