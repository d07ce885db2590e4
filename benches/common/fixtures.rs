//! The keys, sketches and pools that all groups use.

use std::sync::LazyLock;

use rayon::{ThreadPool, ThreadPoolBuilder};
use xorsketch::{Key, Params, Sketch, reference};

pub const CAPACITIES: [usize; 5] = [1000, 10_000, 100_000, 1_000_000, 10_000_000];

/// Random keys. Those of 64 bits and more are distinct, but for a chance of under one in 1,000.
pub fn keys<K: Key>(seed: u64, count: usize) -> Vec<K> {
    let mut keys = bytemuck::zeroed_vec(count);
    fastrand::Rng::with_seed(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15))
        .fill(bytemuck::cast_slice_mut(&mut keys));
    keys
}

pub fn params(capacity: usize, hashes: usize) -> Params {
    Params::for_capacity_with(capacity, hashes, Params::DEFAULT_FAILURE_RATE).unwrap()
}

pub fn sketch_of<K: Key>(params: Params, keys: &[K]) -> Sketch<K> {
    let mut sketch = Sketch::new(params).unwrap();
    sketch.toggle_all(keys);
    sketch
}

pub fn reference_of<K: Key, const H: usize>(
    params: Params,
    keys: &[K],
) -> reference::Sketch<K, impl Fn(K) -> ([usize; H], u64) + Copy + use<K, H>, H> {
    let mut sketch = reference::Sketch::initialise(params.buckets(), params.hash_function().unwrap());
    keys.iter().for_each(|&key| sketch.toggle(key));
    sketch
}

pub fn assert_same_set<K: Key>(mut found: Vec<K>, expected: &[K]) {
    let mut expected = expected.to_vec();
    found.sort_unstable();
    expected.sort_unstable();
    assert!(found == expected, "a wrong set was decoded");
}

/// Two threads, and one for each core.
pub static POOLS: LazyLock<Vec<(String, ThreadPool)>> = LazyLock::new(|| {
    let mut counts = vec![2, std::thread::available_parallelism().map_or(2, usize::from).max(2)];
    counts.dedup();
    let pool = |threads| {
        (format!("threads-{threads}"), ThreadPoolBuilder::new().num_threads(threads).build().unwrap())
    };
    counts.into_iter().map(pool).collect()
});
