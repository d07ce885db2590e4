//! The decoder stays breadth-first: its rounds are those of a scalar model.

use ahash::AHashSet;
use xorsketch::{Backend, Error, Failure, Key, Params, Sketch};

use crate::{for_each_key, pool, random_keys, sketch_of, sorted};

#[derive(Debug, PartialEq)]
struct Decoding<K> {
    keys: Result<Vec<K>, Error>,
    steps_by_round: Vec<usize>,
    anomalies: usize,
}

/// A round gives each sub-table a turn, in which all its buckets that look pure give up their keys.
fn model<K: Key, const H: usize>(sketch: &Sketch<K>) -> Decoding<K> {
    let hash = sketch.params().hash_function::<K, H>().unwrap();
    let zero: K = bytemuck::Zeroable::zeroed();
    let mut buckets = sketch.buckets().to_vec();
    // The buckets that each sub-table's next turn looks at: at first all, and then those that changed.
    let mut queues: [Vec<usize>; H] = std::array::from_fn(|_| (0..buckets.len()).collect());
    let mut found = AHashSet::with_capacity(buckets.len());
    let mut checksum = 0;
    let mut states = AHashSet::new();
    let mut steps_by_round = Vec::new();

    let has_cycled = loop {
        if !states.insert(checksum) {
            break true;
        }
        let mut steps = 0;
        for table in 0..H {
            for at in std::mem::take(&mut queues[table]) {
                let key = buckets[at];
                if key == zero {
                    continue;
                }
                let (homes, key_checksum) = hash(key);
                if homes[table] != at {
                    continue;
                }
                for (home, queue) in homes.into_iter().zip(&mut queues) {
                    buckets[home] = buckets[home].xor(key);
                    queue.push(home);
                }
                if !found.insert(key) {
                    found.remove(&key);
                }
                checksum ^= key_checksum;
                steps += 1;
            }
        }
        if steps == 0 {
            break false;
        }
        steps_by_round.push(steps);
    };

    let anomalies = (steps_by_round.iter().sum::<usize>() - found.len()) / 2;
    if sketch.has_zero() {
        found.insert(zero);
        checksum ^= hash(zero).1;
    }
    let keys = if has_cycled {
        Err(Failure::Cycled)
    } else if buckets.iter().any(|&bucket| bucket != zero) {
        Err(Failure::Stalled)
    } else if checksum != sketch.checksum() {
        Err(Failure::Checksum)
    } else {
        Ok(sorted(found.into_iter().collect()))
    };
    Decoding { keys: keys.map_err(Error::Decode), steps_by_round, anomalies }
}

/// Checks every back end on each pool, and returns what the model says.
fn check<K: Key>(params: Params, keys: &[K], pools: &[rayon::ThreadPool]) -> Decoding<K> {
    let sketch = sketch_of(params, keys);
    let models = [model::<K, 3>, model::<K, 4>, model::<K, 5>, model::<K, 6>, model::<K, 7>];
    let expected = models[params.hashes() - 3](&sketch);
    let (found, stats) = sketch.decode_with_stats();
    let case = format!("{} keys in {params:?}", keys.len());
    assert_eq!(
        (&stats.steps_by_round, stats.anomalies),
        (&expected.steps_by_round, expected.anomalies),
        "{case}"
    );
    let first = (found.clone(), stats);
    assert!(found.map(sorted) == expected.keys, "{case}");
    // The back ends and the pools rotate, until each has run.
    let backends = Vec::from_iter(Backend::available());
    for run in 0..backends.len().max(pools.len()) {
        let sketch = sketch.clone().with_backend(backends[run % backends.len()]);
        let again = match pools.get(run % pools.len().max(1)) {
            Some(pool) => pool.install(|| sketch.par_decode_with_stats()),
            None => sketch.decode_with_stats(),
        };
        assert!(again == first, "run {run} differs for {case}");
    }
    expected
}

#[test]
fn small_sketches_take_the_model_s_rounds() {
    fn run<K: Key>() {
        let mut outcomes = Vec::new();
        for (capacity, seeds) in [(2, 100), (30, 50), (1000, 3), (12_000, 1)] {
            let layouts = [
                Params::for_capacity_with(capacity, 3, 0.1),
                Params::for_capacity_with(capacity, 5, 0.1),
                Params::uniform(capacity * 3 / 2, 3),
                Params::compact(capacity),
            ];
            for params in layouts.map(Result::unwrap) {
                for seed in 0..seeds {
                    for count in [capacity, params.buckets()] {
                        outcomes.push(check(params.with_seed(seed), &random_keys::<K>(seed, count), &[]));
                    }
                }
            }
        }
        assert!(outcomes.iter().any(|outcome| outcome.keys.is_ok() && outcome.anomalies > 1));
        for failure in [Failure::Stalled, Failure::Cycled] {
            assert!(outcomes.iter().any(|outcome| outcome.keys == Err(Error::Decode(failure))));
        }
    }
    for_each_key!(run);
}

#[test]
fn dense_integers_take_the_model_s_rounds() {
    // They are often the XOR of one another, so false steps abound.
    for seed in 0..3000 {
        let params = Params::foldable(10 + seed as usize % 90, 3).unwrap().with_seed(seed);
        check(params, &Vec::from_iter(0..params.buckets() as u32 * 2 / 3), &[]);
    }
}

#[test]
fn large_sketches_take_the_model_s_rounds_at_any_thread_count() {
    let pools = [1, 2, 3, 16].map(pool);
    let [foldable, compact] =
        [Params::for_capacity(1_000_000), Params::compact(1_000_000)].map(Result::unwrap);
    // Keys so wide make these sketches large enough to go by region.
    let (narrow, wide) = (random_keys::<u64>(1, 1_100_000), random_keys::<u128>(3, 1_100_000));
    assert!(check(foldable, &narrow[..1_000_000], &pools).keys.is_ok());
    assert!(check(foldable, &wide, &pools).keys.is_err());
    assert!(check(compact, &wide[..1_000_000], &pools).keys.is_ok());
    assert!(check(compact, &narrow, &pools).keys.is_err());
}

#[test]
fn waves_that_reach_their_boundary_take_the_model_s_rounds() {
    let pools = [2, 3].map(pool);
    let params = Params::compact(1_000_000).unwrap();
    let hash = params.hash_function::<u64, 4>().unwrap();
    // Waves are faster where keys are fewer. With the lower half thinned, one wave arrives long before the other.
    let is_low = |key: u64| hash(key).0[0] < params.buckets() / 8;
    let keys = random_keys::<u64>(2, 1_000_000);
    let uneven = Vec::from_iter(keys.iter().copied().filter(|&key| !is_low(key) || key % 9 != 0));
    assert!(check(params, &uneven, &pools).keys.is_ok());
}

#[test]
fn keys_that_crowd_into_one_region_take_the_model_s_rounds() {
    let pools = [1, 2, 3, 16].map(pool);
    let params = Params::for_capacity(2_000_000).unwrap();
    let hash = params.hash_function::<u64, 3>().unwrap();
    let crowd = Vec::from_iter((1..).filter(|&key| hash(key).0[0] < 30_000).take(20_000));
    assert!(check(params, &crowd, &pools).keys == Ok(crowd));
}
