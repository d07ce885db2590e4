//! How often decoding fails, and that it never lies.

use rayon::prelude::*;
use xorsketch::{Error, Failure, Params};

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
        let params = Params::for_capacity_with(capacity, hashes, 1e-4).unwrap();
        let failed = failures(params, 100_000, |seed| random_keys(seed, capacity));
        // At the promised rate, more than 21 has a chance below 1 in 1,000.
        assert!(failed <= 21, "{failed} failures with {params:?}");
    }
    for (hashes, capacity) in [(3, 300), (3, 2000), (4, 1000), (5, 200)] {
        let params = Params::for_capacity_with(capacity, hashes, 1e-2).unwrap();
        let failed = failures(params, 2000, |seed| random_keys(seed, capacity));
        assert!(failed <= 35, "{failed} failures with {params:?}");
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
    let (params, trials) = (Params::uniform(351, 3).unwrap(), 4000);
    let random = failures(params, trials, |seed| random_keys(seed, 256)) as f64;
    let span = |basis: Vec<u64>| -> Vec<u64> {
        (0..256)
            .map(|pick| (0..8).filter(|bit| pick >> bit & 1 == 1).fold(0, |key, bit| key ^ basis[bit]))
            .collect()
    };
    type Family<'a> = &'a (dyn Fn(u64) -> Vec<u64> + Sync);
    let families: [(&str, Family<'_>); 7] = [
        ("counter", &|_| (1..=256).collect()),
        ("stride", &|_| (1..=256).map(|i| i * 1000).collect()),
        ("upper half", &|_| (1..=256).map(|i| i << 32).collect()),
        ("top bits", &|_| (0..256).map(|i| i << 56 | 1).collect()),
        ("both halves", &|_| (1..=256).map(|i| i << 32 | i).collect()),
        ("timestamps", &|_| (0..256).map(|i| 1_700_000_000_000_000_000 + i * 1_000_000).collect()),
        ("closed under XOR", &|seed| span(random_keys(seed, 8))),
    ];
    assert!(random > 100.0);
    for (name, keys) in families {
        let failed = failures(params, trials, keys) as f64;
        assert!(failed <= random + 4.0 * (2.0 * random).sqrt(), "{name}: {failed} against {random}");
    }
}

#[test]
fn a_million_tiny_or_overloaded_sketches_yield_no_wrong_set() {
    let outcome = |seed: u64| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let hashes = rng.usize(3..=4);
        let params = Params::foldable(rng.usize(hashes..24), hashes).unwrap().with_seed(seed);
        // Small keys are often the XOR of others, which is what fools `looksPure`.
        let (members, density) = (rng.u32(2..32), rng.f32());
        let keys: Vec<u32> = (0..members).filter(|_| rng.f32() < density).collect();
        sketch_of(params, &keys).decode().map(|found| assert_eq!(sorted(found), keys)).err()
    };
    let outcomes: Vec<Option<Error>> = (0..1_000_000).into_par_iter().map(outcome).collect();
    assert!(outcomes.contains(&None));
    for failure in [Failure::Stalled, Failure::Cycled, Failure::Checksum] {
        assert!(outcomes.contains(&Some(Error::Decode(failure))), "never {failure}");
    }
}
