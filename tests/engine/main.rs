//! The engine, through its public interface.

mod compact;
mod estimator;
mod exact;
mod fast_paths;
mod format;
mod live;
mod paper;
mod properties;
mod records;
mod reliability;
mod rounds;
mod spec;
mod stream;
#[path = "../portable/vectors.rs"]
mod vectors;

use xorsketch::{Key, Params, Sketch};

/// Runs a generic test once for each key type.
macro_rules! for_each_key {
    ($test:ident) => {
        $test::<u32>();
        $test::<u64>();
        $test::<u128>();
        $test::<[u8; 32]>();
    };
}
use for_each_key;

/// `count` distinct keys, in random order.
fn random_keys<K: Key>(seed: u64, count: usize) -> Vec<K> {
    let mut rng = fastrand::Rng::with_seed(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let mut seen = ahash::AHashSet::with_capacity(count);
    let draw = || {
        let mut key: K = bytemuck::Zeroable::zeroed();
        rng.fill(bytemuck::bytes_of_mut(&mut key));
        key
    };
    std::iter::repeat_with(draw).filter(|&key| seen.insert(key)).take(count).collect()
}

fn sketch_of<K: Key>(params: Params, keys: &[K]) -> Sketch<K> {
    let mut sketch = Sketch::new(params).unwrap();
    sketch.toggle_all(keys);
    sketch
}

fn sorted<K: Ord>(mut keys: Vec<K>) -> Vec<K> {
    keys.sort_unstable();
    keys
}

fn pool(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}
