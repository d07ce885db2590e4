//! The engine, through its public interface.

mod any_bytes;
mod checked;
mod compact;
mod estimator;
mod exact;
mod families;
mod fast_paths;
mod format;
mod live;
#[path = "../portable/messages.rs"]
mod messages;
mod paper;
mod promise;
mod properties;
mod records;
mod reliability;
mod rounds;
#[path = "../portable/shapes.rs"]
mod shapes;
mod spare_words;
mod spec;
mod stored;
mod stream;
mod structured;
mod sync;
mod sync_limits;
mod sync_messages;
#[path = "../portable/vectors.rs"]
mod vectors;

use xorsketch::{Backend, Key, Params, Sketch};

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
    let mut keys: Vec<K> = bytemuck::zeroed_vec(count);
    rng.fill(bytemuck::cast_slice_mut(&mut keys));
    // Only so narrow keys would repeat.
    if size_of::<K>() == 4 {
        let mut seen = ahash::AHashSet::with_capacity(count);
        for key in &mut keys {
            while !seen.insert(*key) {
                rng.fill(bytemuck::bytes_of_mut(key));
            }
        }
    }
    keys
}

/// Each of these thread counts beside a back end, and so often that each back end has had one.
fn backends_and_threads(counts: &[usize]) -> impl Iterator<Item = (Backend, usize)> {
    let backends = Vec::from_iter(Backend::available());
    let runs = backends.len().max(counts.len());
    backends.into_iter().cycle().zip(counts.iter().copied().cycle()).take(runs)
}

/// The other tests go through the back ends that this CPU has. This one says which they have passed over.
#[test]
fn each_back_end_is_tested_or_named_as_skipped() {
    use std::io::Write;

    let available = Vec::from_iter(Backend::available().map(Backend::name));
    let all: &[&str] =
        if cfg!(target_arch = "x86_64") { &["avx512", "avx2", "portable"] } else { &["portable"] };
    assert!(!available.is_empty() && all.ends_with(&available), "{available:?}");
    for name in &all[..all.len() - available.len()] {
        // The test harness would swallow `eprintln!`.
        writeln!(std::io::stderr(), "skipped: the back end {name}, which this CPU lacks").unwrap();
    }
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
