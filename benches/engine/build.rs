//! Hashing and building.

use std::cell::LazyCell;
use std::hint::black_box;

use criterion::Criterion;
use rayon::prelude::*;
use xorsketch::{Backend, Key, Params, Sketch};

use crate::contest::Contest;
use crate::fixtures::{CAPACITIES, POOLS, keys, params, reference_of, sketch_of};
use crate::limit::Limit;
use crate::peers;
use crate::plain::Plain;

/// The reference has no cost to spread, and is slow: it gets only this many keys.
const REFERENCE_KEYS: usize = 1 << 21;

/// More keys than the caches hold, and than there are buckets, as in a bulk build.
fn key_count(capacity: usize) -> usize {
    if capacity < 1_000_000 { 1 << 23 } else { 1 << 24 }
}

pub fn hash(criterion: &mut Criterion) {
    fn contest<K: Key>(criterion: &mut Criterion) {
        let (params, keys) = (params(1000, 3), &keys::<K>(1, 4096));
        let (hash, expected) =
            (params.hash_function::<K, 3>().unwrap(), reference_of::<K, 3>(params, keys).checksum());
        let mut contest = Contest::new("hash", 8 * size_of::<K>());
        let scalar = |(): &mut ()| keys.iter().fold(0, |sum, &key| sum ^ hash(black_box(key)).1);
        contest.add("reference", keys.len(), || (), scalar, |(), sum| assert_eq!(sum, expected));
        for backend in Backend::available() {
            let setup = move || Sketch::<K>::new(params).unwrap().with_backend(backend);
            contest.add(
                backend.name(),
                keys.len(),
                setup,
                |sketch| sketch.checksum_of(keys),
                |_, sum| assert_eq!(sum, expected),
            );
        }
        contest.run(criterion);
    }
    contest::<u32>(criterion);
    contest::<u64>(criterion);
    contest::<u128>(criterion);
    contest::<[u8; 32]>(criterion);
}

pub fn build(criterion: &mut Criterion) {
    for capacity in CAPACITIES {
        let (params, count) = (params(capacity, 3), key_count(capacity));
        let input = &LazyCell::new(|| Input::<u64>::new::<3>(params, count));
        let (new, check) = (move || Sketch::new(params).unwrap(), |sketch: &_, ()| input.check(sketch));
        let mut contest = Contest::cold("build", capacity);
        reference::<u64, 3>(&mut contest, params);

        let plain = move || Plain::new(params.buckets());
        contest.add(
            "plain",
            count,
            plain,
            |plain| plain.toggle_all(&input.keys),
            |plain, ()| plain.check(&input.keys),
        );
        contest.add(
            "limit",
            count,
            Limit::new,
            |limit| limit.toggle_all(&input.keys),
            |limit, ()| limit.check(&input.keys),
        );
        contest.add(
            "limit-threads-2",
            count,
            || input.keys.chunks(count / 2).map(|keys| (Limit::new(), keys)).collect::<Vec<_>>(),
            |halves| {
                POOLS[0].1.install(|| halves.par_iter_mut().for_each(|(limit, keys)| limit.toggle_all(keys)))
            },
            |halves, ()| halves.iter().for_each(|(limit, keys)| limit.check(keys)),
        );
        let compact = Params::compact(capacity).unwrap();
        contest.add(
            "compact",
            count,
            move || Sketch::new(compact).unwrap(),
            |sketch| sketch.toggle_all(&input.keys),
            move |sketch, ()| {
                assert!(sketch.buckets() == reference_of::<u64, 4>(compact, &input.keys).buckets())
            },
        );
        contest.add(
            "compact-threads-2",
            count,
            move || Sketch::new(compact).unwrap(),
            |sketch| {
                let keys = &input.keys;
                POOLS[0].1.install(|| sketch.par_toggle_all(keys));
            },
            move |sketch, ()| assert!(*sketch == sketch_of(compact, &input.keys)),
        );
        for (name, pool) in &*POOLS {
            let run = |sketch: &mut Sketch<u64>| {
                let keys = &input.keys;
                pool.install(|| sketch.par_toggle_all(keys));
            };
            contest.add(name, count, new, run, check);
        }
        for backend in Backend::available() {
            contest.add(
                backend.name(),
                count,
                move || new().with_backend(backend),
                |sketch| sketch.toggle_all(&input.keys),
                check,
            );
        }
        peers::build(&mut contest, capacity);
        contest.run(criterion);
    }
    for capacity in [1000, 1_000_000] {
        variant::<u32, 3>(criterion, "build-u32", capacity);
        variant::<u128, 3>(criterion, "build-u128", capacity);
        variant::<[u8; 32], 3>(criterion, "build-bytes32", capacity);
        variant::<u64, 4>(criterion, "build-k4", capacity);
    }
}

pub fn estimator(criterion: &mut Criterion) {
    for capacity in [1000, 100_000, 1_000_000] {
        let (params, count) = (params(capacity, 3), key_count(capacity));
        let input = &LazyCell::new(|| Input::<u64>::new::<3>(params, count));
        let mut contest = Contest::cold("estimator", capacity);
        reference::<u64, 3>(&mut contest, params);
        for (name, with) in [("without", false), ("with", true)] {
            let setup = move || Sketch::new(params.with_estimator(with)).unwrap();
            contest.add(
                name,
                count,
                setup,
                |sketch| sketch.toggle_all(&input.keys),
                |sketch, ()| input.check(sketch),
            );
        }
        contest.run(criterion);
    }
}

fn variant<K: Key, const H: usize>(criterion: &mut Criterion, group: &'static str, capacity: usize) {
    let params = params(capacity, H);
    let input = LazyCell::new(|| Input::<K>::new::<H>(params, REFERENCE_KEYS));
    let mut contest = Contest::cold(group, capacity);
    reference::<K, H>(&mut contest, params);
    let setup = || Sketch::new(params).unwrap();
    contest.add(
        "tuned",
        REFERENCE_KEYS,
        setup,
        |sketch| sketch.toggle_all(&input.keys),
        |sketch, ()| input.check(sketch),
    );
    contest.run(criterion);
}

fn reference<K: Key, const H: usize>(contest: &mut Contest<'_>, params: Params) {
    contest.add(
        "reference",
        REFERENCE_KEYS,
        move || (reference_of::<K, H>(params, &[]), keys::<K>(1, REFERENCE_KEYS)),
        |(sketch, keys)| keys.iter().for_each(|&key| sketch.toggle(key)),
        move |(sketch, keys), ()| assert!(sketch.buckets() == sketch_of(params, keys).buckets()),
    );
}

/// Keys, and what the reference makes of them.
struct Input<K> {
    keys: Vec<K>,
    buckets: Vec<K>,
    checksum: u64,
}

impl<K: Key> Input<K> {
    fn new<const H: usize>(params: Params, count: usize) -> Self {
        let keys = keys(1, count);
        let reference = reference_of::<K, H>(params, &keys);
        Self { keys, buckets: reference.buckets().to_vec(), checksum: reference.checksum() }
    }

    fn check(&self, sketch: &Sketch<K>) {
        assert!(sketch.buckets() == self.buckets && sketch.checksum() == self.checksum);
    }
}
