//! Sizing a set that does not decode.

use rayon::prelude::*;
use xorsketch::{Params, Sketch};

#[test]
fn estimates_are_within_30_percent_up_to_1000_times_the_capacity() {
    for (capacity, multiples) in
        [(10, &[3, 10, 100, 1000][..]), (300, &[3, 6, 20, 1000]), (20_000, &[2, 9, 15])]
    {
        for &multiple in multiples {
            let keys = Vec::from_iter(0..(capacity * multiple) as u64);
            let close = |&seed: &u64| {
                let params = Params::for_capacity(capacity).unwrap().with_seed(seed).with_estimator(true);
                let about = crate::sketch_of(params, &keys).estimate().about.unwrap();
                (about as f64 / keys.len() as f64 - 1.0).abs() <= 0.3
            };
            assert!((0..100).into_par_iter().filter(close).count() >= 97, "{multiple} times {capacity}");
        }
    }
}

#[test]
fn buckets_alone_give_a_lower_bound() {
    let mut sketch = Sketch::<u64>::new(Params::foldable(1000, 3).unwrap()).unwrap();
    assert_eq!(sketch.estimate().about, Some(0));
    sketch.extend(0..100_000);
    assert_eq!(sketch.estimate().about, None);
    assert!((1000..100_000).contains(&sketch.estimate().at_least));
}
