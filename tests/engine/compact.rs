//! The compact layout: its sizes, its bytes, and what it refuses.

use xorsketch::stream::{Progress, Receiver};
use xorsketch::{Error, Key, Params, Sketch};

use crate::spec::Spec;
use crate::{for_each_key, random_keys, sketch_of, sorted};

fn spec(bytes: &[u8]) -> Spec {
    let number = |at: usize, len: usize| {
        bytes[at..at + len].iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
    };
    let [key_bytes, hashes, estimator_levels] = [10, 11, 14].map(|at| usize::from(bytes[at]));
    Spec {
        layout: 1,
        key_bytes,
        hashes,
        base: number(40, 4) as usize,
        words: number(24, 8) as usize,
        seed: number(16, 8),
        estimator_levels,
    }
}

/// Only sketches of one shape merge, so these may never change.
#[test]
fn each_capacity_keeps_its_shape() {
    for (capacity, hashes, buckets) in [
        (1, 3, 3),
        (2, 7, 35),
        (10, 7, 56),
        (100, 5, 205),
        (1000, 4, 1448),
        (10_000, 4, 12_544),
        (100_000, 4, 112_640),
        (1_000_000, 4, 1_075_200),
        (10_000_000, 4, 10_584_064),
        (1_000_000_000, 4, 1_049_190_400),
    ] {
        let params = Params::compact(capacity).unwrap();
        assert_eq!((params.hashes(), params.buckets()), (hashes, buckets), "{capacity}");
        assert!(params.capacity() >= capacity);
    }
    for (power, most) in (2..).zip([2.1, 1.46, 1.35, 1.19, 1.10, 1.06]) {
        assert!(
            Params::compact(10_usize.pow(power)).unwrap().buckets() as f64
                <= most * 10_f64.powi(power as i32)
        );
    }
    assert!(
        Params::compact(0).is_err()
            && Params::compact(4_000_000_000).is_err()
            && Params::compact_with(5, 1.0).is_err()
    );
}

#[test]
fn full_sketches_keep_the_rate_that_was_asked_for() {
    for (capacity, trials) in [(3, 3000), (40, 3000), (700, 500), (40_000, 40)] {
        let (params, keys) =
            (Params::compact_with(capacity, 0.05).unwrap(), Vec::from_iter(0..capacity as u64));
        let decoded = (0..trials).filter_map(|seed| sketch_of(params.with_seed(seed), &keys).decode().ok());
        let right = decoded.map(|found| assert!(sorted(found) == keys)).count();
        assert!(right as f64 >= 0.95 * trials as f64, "{capacity}: {right}");
    }
}

#[test]
fn the_bytes_follow_the_specification() {
    fn check<K: Key>() {
        for capacity in [1, 9, 300, 50_000] {
            let (params, keys) = (
                Params::compact(capacity).unwrap().with_seed(7).with_estimator(true),
                random_keys::<K>(3, 200),
            );
            let bytes = sketch_of(params, &keys).to_bytes();
            assert!(bytes == spec(&bytes).write(bytemuck::cast_slice(&keys)), "{capacity}");
            assert_eq!(Sketch::from_bytes(&bytes), Ok(sketch_of(params, &keys)));
        }
    }
    for_each_key!(check);
}

#[test]
fn frozen_files_open_and_are_written_the_same() {
    let files: [(&[u8], u32); 2] = [
        (include_bytes!("../frozen/compact/uniform.sketch"), 20),
        (include_bytes!("../frozen/compact/coupled.sketch"), 20_000),
    ];
    for (bytes, capacity) in files {
        let keys = Vec::from_iter(0..capacity);
        assert_eq!(Sketch::from_bytes(bytes).unwrap().decode().map(sorted).as_ref(), Ok(&keys));
        assert!(
            sketch_of(Params::compact(capacity as usize).unwrap().with_seed(7), &keys).to_bytes() == bytes
        );
    }
}

#[test]
fn the_documented_vectors_hold() {
    let page = include_str!("../../docs/format.md");
    let hash = Params::compact(100_000).unwrap().with_seed(7).hash_function::<u64, 4>().unwrap();
    for key in [0, 1, u64::MAX] {
        let (words, checksum) = hash(key);
        let row = format!(
            "| `{key:016x}` | {} | `{checksum:016x}` |",
            words.map(|word| word.to_string()).join(", ")
        );
        assert!(page.contains(&row), "{row}");
    }
}

#[test]
fn what_it_cannot_do_is_refused_by_name() {
    let sketch = sketch_of(Params::compact(1000).unwrap().with_estimator(true), &[1_u64, 2]);
    let (bytes, says) = (sketch.to_bytes(), |error: Error, words: &str| {
        assert!(error.to_string().contains(words), "{error}")
    });
    says(sketch.fold(500).unwrap_err(), "compact sketch does not fold");
    says(
        sketch.clone().merge(&Sketch::new(Params::compact(2000).unwrap()).unwrap()).unwrap_err(),
        "same capacity",
    );
    says(
        sketch.clone().merge(&Sketch::new(Params::for_capacity(1000).unwrap()).unwrap()).unwrap_err(),
        "same layout",
    );
    for len in [64, 5000, bytes.len() - 1] {
        says(Sketch::<u64>::from_prefix(&bytes[..len]).unwrap_err(), "no prefix of a compact sketch");
        let mut receiver = Receiver::new(&sketch);
        assert!(matches!(receiver.push(&bytes[..len]), Ok(Progress::Wants(_))));
        says(receiver.finish().unwrap_err(), "cut short");
    }
    let mut damaged = bytes.clone();
    damaged[6000] ^= 1;
    says(Sketch::<u64>::from_bytes(&damaged).unwrap_err(), "damaged");
    assert_eq!(Receiver::new(&sketch).push(&bytes), Ok(Progress::Done(Vec::new())));
}

#[test]
fn an_overfull_sketch_tells_its_size() {
    for (capacity, keys) in [(100, 300), (50_000, 60_000), (50_000, 200_000), (50_000, 3_000_000)] {
        let sketch = sketch_of(
            Params::compact(capacity).unwrap().with_estimator(true),
            &Vec::from_iter(0..keys as u64),
        );
        let about = sketch.estimate().about.unwrap() as f64;
        assert!(
            sketch.decode().is_err() && (0.7..1.3).contains(&(about / f64::from(keys))),
            "{keys}: {about}"
        );
    }
}
