//! Linearity, folding and round trips, on seeded random cases.

use xorsketch::{Error, Key, Params, Sketch};

use crate::{for_each_key, random_keys, sketch_of};

/// Calls `check` with random parameters and keys.
fn cases<K: Key>(mut check: impl FnMut(&mut fastrand::Rng, Params, Vec<K>)) {
    for seed in 0..300 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (hashes, scale) = (rng.usize(3..=7), rng.u32(3..12));
        let buckets = hashes + rng.usize(..1 << scale);
        let params =
            if seed % 4 == 0 { Params::uniform(buckets, hashes) } else { Params::foldable(buckets, hashes) };
        let mut keys = random_keys(seed, rng.usize(1..400));
        if rng.bool() {
            keys[0] = bytemuck::Zeroable::zeroed();
        }
        let params = params.unwrap().with_seed(rng.u64(..));
        check(&mut rng, params, keys);
    }
}

#[test]
fn a_merge_is_the_sketch_of_the_symmetric_difference() {
    fn check<K: Key>() {
        cases::<K>(|rng, params, keys| {
            let params = params.with_estimator(true);
            let end = rng.usize(..=keys.len());
            let start = rng.usize(..=end);
            let mut merged = sketch_of(params, &keys[..end]);
            merged.merge(&sketch_of(params, &keys[start..])).unwrap();
            assert_eq!(merged, sketch_of(params, &[&keys[..start], &keys[end..]].concat()));
        });
    }
    for_each_key!(check);
}

#[test]
fn folding_and_cutting_both_give_the_smaller_sketch() {
    fn check<K: Key>() {
        cases::<K>(|rng, params, keys| {
            let (sketch, buckets) =
                (sketch_of(params, &keys), rng.usize(params.min_buckets()..=params.buckets()));
            let folded = sketch.fold(buckets).unwrap();
            assert_eq!(folded, sketch_of(folded.params(), &keys));
            assert_eq!(folded.buckets().len(), buckets);
            let bytes = buckets * size_of::<K>();
            assert_eq!(Sketch::from_prefix(&sketch.to_bytes()[..64 + bytes + bytes / 4096 * 8]), Ok(folded));
        });
    }
    for_each_key!(check);
}

#[test]
fn sketches_of_different_sizes_merge_to_the_smaller() {
    cases::<u64>(|rng, large, keys| {
        let small = Sketch::<u64>::new(large).unwrap().fold(rng.usize(large.min_buckets()..=large.buckets()));
        let small = small.unwrap().params();
        let (left, right) = keys.split_at(keys.len() / 2);
        for (ours, theirs) in [(small, large), (large, small)] {
            let mut merged = sketch_of(ours, left);
            merged.merge(&sketch_of(theirs, right)).unwrap();
            assert_eq!(merged, sketch_of(small, &keys));
        }
    });
}

#[test]
fn bytes_round_trip() {
    fn check<K: Key>() {
        cases::<K>(|rng, params, keys| {
            let sketch = sketch_of(params.with_estimator(rng.bool()), &keys);
            let folded = sketch.fold(params.min_buckets()).unwrap();
            assert_eq!(Sketch::from_bytes(&sketch.to_bytes()), Ok(sketch));
            assert_eq!(Sketch::from_bytes(&folded.to_bytes()), Ok(folded));
        });
    }
    for_each_key!(check);
}

#[test]
fn a_sketch_reads_from_a_stream_and_writes_to_one() {
    cases::<u64>(|rng, params, keys| {
        let mut sketch = Sketch::new(params.with_estimator(rng.bool())).unwrap();
        sketch.extend(&keys);
        sketch.attach(&vec![7; rng.usize(..3)]).unwrap();
        let mut bytes = Vec::new();
        sketch.write_to(&mut bytes).unwrap();
        assert_eq!(bytes, sketch.to_bytes());

        let cut = Sketch::<u64>::read_from(&bytes[..bytes.len() - 1]).unwrap_err();
        assert_eq!(cut.kind(), std::io::ErrorKind::UnexpectedEof);
        assert!(matches!(cut.downcast(), Ok(Error::Truncated { .. })));
        bytes.push(9);
        let mut input = &bytes[..];
        assert_eq!((Sketch::read_from(&mut input).unwrap(), input), (sketch, &[9][..]));
    });
}

#[test]
fn only_the_empty_set_is_empty() {
    cases::<u64>(|_, params, keys| {
        let mut sketch = sketch_of(params.with_estimator(true), &keys);
        assert!(!sketch.is_empty() && !sketch_of(params, &[0_u64]).is_empty());
        sketch.clear();
        assert!(sketch.is_empty());
        assert_eq!(sketch, Sketch::new(params.with_estimator(true)).unwrap());
    });
}

#[test]
fn a_mismatch_is_named_and_changes_nothing() {
    let params = Params::foldable(300, 3).unwrap();
    let others = [
        ("seed", params.with_seed(1)),
        ("number of hashes", Params::foldable(300, 4).unwrap()),
        ("layout", Params::uniform(300, 3).unwrap()),
    ];
    for (setting, other) in others {
        let mut sketch = sketch_of::<u64>(params, &[1, 2]);
        let error = sketch.merge(&sketch_of(other, &[3])).unwrap_err();
        assert!(matches!(error, Error::Mismatch { what, .. } if what == setting), "{error}");
        assert_eq!(sketch, sketch_of(params, &[1, 2]));
    }
}

#[test]
fn sizes_out_of_range_are_refused() {
    let refused = [
        Params::for_capacity(0),
        Params::for_capacity(usize::MAX),
        Params::for_capacity_with(10, 2, 0.1),
        Params::for_capacity_with(10, 8, 0.1),
        Params::for_capacity_with(10, 3, f64::NAN),
        Params::uniform(2, 3),
        Params::uniform(30, 0),
        Params::foldable(Params::MAX_BUCKETS + 1, 3),
    ];
    for result in refused {
        assert!(matches!(result, Err(Error::InvalidParams(_))), "{result:?}");
    }
    let sketch = Sketch::<u32>::new(Params::foldable(30, 3).unwrap()).unwrap();
    assert!(sketch.fold(2).is_err() && sketch.fold(31).is_err());
}
