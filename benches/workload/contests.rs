//! The build, the merge and the decode of one workload.

use std::collections::HashSet;
use std::hint::black_box;
use std::sync::Mutex;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use xorsketch::format::keys_from_bytes;
use xorsketch::{Params, Sketch};

use crate::common::contest::Contest;
use crate::common::fixtures::{assert_same_set, keys, reference_of, sketch_of};
use crate::common::limit::{Limit, Word};
use crate::settings::{Failure, Settings};

pub const WORKS: [&str; 3] = ["build", "merge", "decode"];

/// The reference is slow, and is timed on only so many keys.
const REFERENCE_KEYS: usize = 1 << 21;

pub struct Workload<K> {
    params: Params,
    capacity: usize,
    batch: usize,
    keys: Vec<K>,
    /// The first distinct keys, as many as the capacity at most.
    difference: Vec<K>,
    pools: Vec<ThreadPool>,
}

impl<K: Word> Workload<K> {
    pub fn new(settings: &Settings) -> Result<Self, Failure> {
        let keys = match &settings.file {
            None => keys(1, settings.keys),
            Some(file) => {
                let name = file.display();
                let bytes =
                    std::fs::read(file).map_err(|error| format!("{name}: {error}; check the path"))?;
                if bytes.is_empty() || !bytes.len().is_multiple_of(size_of::<K>()) {
                    return Err(format!("{name} is empty, or ends within a key; check --key-bytes").into());
                }
                keys_from_bytes(&bytes).into_owned()
            }
        };
        let mut seen = HashSet::new();
        let difference =
            keys.iter().copied().filter(|&key| seen.insert(key)).take(settings.capacity).collect();
        let pools =
            settings.threads.iter().map(|&threads| ThreadPoolBuilder::new().num_threads(threads).build());
        let Settings { params, capacity, batch, .. } = *settings;
        Ok(Self { params, capacity, batch, keys, difference, pools: pools.collect::<Result<_, _>>()? })
    }

    pub fn contest(&self, work: &'static str) -> Contest<'_> {
        let mut contest = Contest::new(work, self.capacity);
        match self.params.hashes() {
            3 => self.add_reference::<3>(work, &mut contest),
            4 => self.add_reference::<4>(work, &mut contest),
            5 => self.add_reference::<5>(work, &mut contest),
            6 => self.add_reference::<6>(work, &mut contest),
            _ => self.add_reference::<7>(work, &mut contest),
        }
        for pool in &self.pools {
            let name = &format!("threads-{}", pool.current_num_threads());
            match work {
                "build" => self.add_build(name, pool, &mut contest),
                "merge" => self.add_merge(name, pool, &mut contest),
                _ => self.add_decode(name, pool, &mut contest),
            }
        }
        contest
    }

    /// It checks the engine's serial calls, against which the parallel ones are checked.
    fn add_reference<'a, const H: usize>(&'a self, work: &str, contest: &mut Contest<'a>) {
        let (params, difference) = (self.params, &self.difference[..]);
        let keys = &self.keys[..self.keys.len().min(REFERENCE_KEYS)];
        let of = move |keys: &[K]| reference_of::<K, H>(params, keys);
        match work {
            "build" => contest.add(
                "reference",
                keys.len(),
                move || of(&[]),
                move |sketch| keys.iter().for_each(|&key| sketch.toggle(key)),
                move |sketch, ()| assert!(sketch.buckets() == sketch_of(params, keys).buckets()),
            ),
            "merge" => contest.add(
                "reference",
                params.buckets(),
                move || (of(&[]), of(difference)),
                |(into, from)| into.merge(black_box(from)),
                move |(into, _), ()| assert!(into.buckets() == sketch_of(params, difference).buckets()),
            ),
            _ => contest.add(
                "reference",
                difference.len(),
                move || of(difference),
                |sketch| sketch.clone().decode().unwrap(),
                move |_, found| assert_same_set(found, difference),
            ),
        }
    }

    fn add_build<'a>(&'a self, name: &str, pool: &'a ThreadPool, contest: &mut Contest<'a>) {
        let visit = Visit::new(pool, self.keys.len());
        let build = move |sketch: &mut Sketch<K>| {
            visit.run(|| {
                let batches = Mutex::new(self.keys.chunks(self.batch));
                sketch.par_toggle_stream(|| batches.lock().unwrap().next());
            })
        };
        let check = |sketch: &Sketch<K>, ()| assert!(*sketch == sketch_of(self.params, &self.keys));
        contest.add(name, visit.items, || sketch_of(self.params, &[]), build, check);
        add_limit(name, pool, &self.keys, contest);
    }

    /// Its items are buckets, and its limit is a plain copy of them.
    fn add_merge<'a>(&'a self, name: &str, pool: &'a ThreadPool, contest: &mut Contest<'a>) {
        let (buckets, full) = (self.params.buckets(), || sketch_of(self.params, &self.difference));
        let visit = Visit::new(pool, buckets);
        contest.add(
            name,
            visit.items,
            move || (sketch_of(self.params, &[]), full()),
            move |(into, from)| visit.run(|| into.par_merge(from).unwrap()),
            |(into, from), ()| assert!(into == from),
        );
        let share = buckets.div_ceil(pool.current_num_threads());
        contest.add(
            &format!("limit-{name}"),
            visit.items,
            move || (bytemuck::zeroed_vec::<K>(buckets), full()),
            move |(into, from)| {
                visit.run(|| {
                    let shares = into.par_chunks_mut(share).zip(from.buckets().par_chunks(share));
                    shares.for_each(|(into, from)| into.copy_from_slice(from));
                })
            },
            |(into, from), ()| assert!(into == from.buckets()),
        );
    }

    fn add_decode<'a>(&'a self, name: &str, pool: &'a ThreadPool, contest: &mut Contest<'a>) {
        let visit = Visit::new(pool, self.difference.len());
        contest.add(
            name,
            visit.items,
            || sketch_of(self.params, &self.difference),
            move |sketch| visit.run(|| sketch.par_decode().unwrap()),
            |_, found| assert_same_set(found, &self.difference),
        );
        add_limit(name, pool, &self.difference, contest);
    }
}

/// Three XORs a key, which each thread does in a table of its own.
fn add_limit<'a, K: Word>(name: &str, pool: &'a ThreadPool, keys: &'a [K], contest: &mut Contest<'a>) {
    let (share, visit) = (keys.len().div_ceil(pool.current_num_threads()), Visit::new(pool, keys.len()));
    contest.add(
        &format!("limit-{name}"),
        visit.items,
        move || Vec::from_iter(keys.chunks(share).map(|keys| (Limit::new(), keys))),
        move |shares| visit.run(|| shares.par_iter_mut().for_each(|(limit, keys)| limit.toggle_all(keys))),
        |shares, ()| shares.iter().for_each(|(limit, keys)| limit.check(keys)),
    );
}

/// One stay in a pool. To enter it takes microseconds, so short work is repeated there.
#[derive(Clone, Copy)]
struct Visit<'a> {
    pool: &'a ThreadPool,
    /// An odd number, so that toggles end as one run would leave them.
    runs: usize,
    /// Of all runs together.
    items: usize,
}

impl<'a> Visit<'a> {
    const LEAST_ITEMS: usize = 1 << 19;

    fn new(pool: &'a ThreadPool, items: usize) -> Self {
        let runs = (Self::LEAST_ITEMS / items) | 1;
        Self { pool, runs, items: runs * items }
    }

    /// Returns the output of the last run.
    fn run<T: Send>(self, mut work: impl FnMut() -> T + Send) -> T {
        self.pool.install(|| {
            (1..self.runs).for_each(|_| drop(black_box(work())));
            work()
        })
    }
}
