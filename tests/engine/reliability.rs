//! How often decoding fails, and that it never lies. `perf/simulate` runs the same a million times over.

use rayon::prelude::*;
use xorsketch::{Error, Failure, Params};

use crate::families::Family;
use crate::{random_keys, sketch_of, sorted};

/// How many of `trials` seeds fail to decode `keys`. A wrong set panics.
fn failures(params: Params, trials: u64, keys: impl Fn(u64) -> Vec<u64> + Sync) -> usize {
    let fails = |&seed: &u64| {
        let keys = keys(seed);
        sketch_of(params.with_seed(seed), &keys)
            .decode()
            .map(|found| assert_eq!(sorted(found), sorted(keys)))
            .is_err()
    };
    (0..trials).into_par_iter().filter(fails).count()
}

#[test]
fn for_capacity_keeps_its_failure_rate() {
    for (hashes, capacity) in [(3, 1), (3, 2), (3, 3), (3, 10), (3, 50), (4, 20), (7, 10)] {
        let params = Params::for_capacity_with(capacity, hashes, 1e-3).unwrap();
        let failed = failures(params, 10_000, |seed| random_keys(seed, capacity));
        // At the promised rate, more than 21 has a chance below 1 in 1,000.
        assert!(failed <= 21, "{failed} failures with {params:?}");
    }
    for (hashes, capacity) in [(3, 300), (3, 2000), (4, 1000), (5, 200)] {
        let params = Params::for_capacity_with(capacity, hashes, 2e-2).unwrap();
        let failed = failures(params, 500, |seed| random_keys(seed, capacity));
        assert!(failed <= 21, "{failed} failures with {params:?}");
    }
}

#[test]
fn large_capacities_take_at_most_1_32_buckets_a_key() {
    for capacity in
        std::iter::successors(Some(100_000), |d| Some(d + d / 37)).take_while(|&d| d < 2_000_000_000)
    {
        let params = Params::for_capacity(capacity).unwrap();
        assert!(params.buckets() as f64 <= 1.32 * capacity as f64, "{params:?}");
        assert!(params.capacity() >= capacity);
    }
}

#[test]
fn structured_keys_fail_no_more_often_than_random_ones() {
    // Near the threshold, where a weak hash would show.
    let (params, trials) = (Params::uniform(351, 3).unwrap(), 1500);
    let random = failures(params, trials, |seed| random_keys(seed, 256)) as f64;
    assert!(random > 40.0);
    for family in Family::ALL {
        let keys = |seed| family.numbers(64, 256, &mut fastrand::Rng::with_seed(seed));
        let failed = failures(params, trials, keys) as f64;
        assert!(failed <= random + 4.0 * (2.0 * random).sqrt(), "{family:?}: {failed} against {random}");
    }
}

#[test]
fn tiny_or_overloaded_sketches_yield_no_wrong_set() {
    let outcome = |seed: u64| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let hashes = rng.usize(3..=4);
        let params = Params::foldable(rng.usize(hashes..24), hashes).unwrap().with_seed(seed);
        // Small keys are often the XOR of others, which is what fools `looksPure`.
        let (members, density) = (rng.u32(2..32), rng.f32());
        let keys: Vec<u32> = (0..members).filter(|_| rng.f32() < density).collect();
        sketch_of(params, &keys).decode().map(|found| assert_eq!(sorted(found), keys)).err()
    };
    let outcomes: Vec<Option<Error>> = (0..50_000).into_par_iter().map(outcome).collect();
    assert!(outcomes.contains(&None));
    for failure in [Failure::Stalled, Failure::Cycled, Failure::Checksum] {
        assert!(outcomes.contains(&Some(Error::Decode(failure))), "never {failure}");
    }
}
