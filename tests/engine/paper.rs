//! The examples and the main result of *Simple Set Sketching*.

use xorsketch::{Error, Failure, Params, reference};

use crate::{random_keys, sketch_of, sorted};

/// A reference sketch of `keys` under a hash given as a table, with buckets
/// numbered from 1 as in the paper. Keys outside it hash past those buckets.
fn tabulated(
    table: &[(u32, [usize; 3])],
    keys: &[u32],
) -> reference::Sketch<u32, impl Fn(u32) -> ([usize; 3], u64), 3> {
    let hash = |key| {
        let buckets = table.iter().find(|entry| entry.0 == key).map_or([9, 10, 11], |entry| entry.1);
        (buckets, u64::from(key).pow(5))
    };
    let mut sketch = reference::Sketch::initialise(12, hash);
    for &key in keys {
        sketch.toggle(key);
    }
    sketch
}

#[test]
fn figure_3_round_by_round() {
    let (x, y, z) = (1, 2, 4);
    let table = [(x, [1, 3, 6]), (y, [3, 4, 7]), (z, [1, 6, 7]), (x ^ z, [3, 6, 8])];
    let mut rounds = Vec::new();
    let decoded = tabulated(&table, &[x, y, z])
        .decode_watching(|buckets, queue| rounds.push((buckets[1..=8].to_vec(), sorted(queue.to_vec()))));

    let figure = [
        (vec![x ^ z, 0, x ^ y, y, 0, x ^ z, y ^ z, 0], vec![4, 6]),
        (vec![x ^ z, 0, z, 0, 0, 0, z, x ^ z], vec![7, 8]),
        (vec![x, 0, x, 0, 0, x, 0, 0], vec![1, 3, 6]),
    ];
    assert_eq!(rounds, figure);
    assert_eq!(decoded.map(sorted), Ok(vec![x, y, z]));
}

#[test]
fn keys_with_the_same_buckets_stall() {
    assert_eq!(tabulated(&[(1, [1, 2, 3]), (2, [1, 2, 3])], &[1, 2]).decode(), Err(Failure::Stalled));
}

#[test]
fn a_foreign_key_can_cycle() {
    let table = [(1, [1, 2, 3]), (2, [1, 2, 3]), (3, [3, 4, 5])];
    assert_eq!(tabulated(&table, &[1, 2]).decode(), Err(Failure::Cycled));
}

#[test]
fn keys_that_cancel_fail_the_checksum() {
    let table = [(1, [1, 2, 3]), (2, [1, 2, 3]), (3, [1, 2, 3])];
    assert_eq!(tabulated(&table, &[1, 2, 3]).decode(), Err(Failure::Checksum));
}

#[test]
fn the_engine_fails_in_the_same_three_ways() {
    // Seeds are searched for hashes that form each of the paper's examples.
    let failure = |keys: &[u32], shape: &dyn Fn([[usize; 3]; 3]) -> bool| {
        let seeded = (0..).map(|seed| Params::uniform(9, 3).unwrap().with_seed(seed));
        let buckets = |params: &Params| [1, 2, 3].map(|key| params.hash_function::<u32, 3>().unwrap()(key).0);
        sketch_of(seeded.into_iter().find(|params| shape(buckets(params))).unwrap(), keys).decode()
    };
    let shared = |a: [usize; 3], b: [usize; 3]| a.iter().filter(|bucket| b.contains(bucket)).count();
    assert_eq!(
        failure(&[1, 2], &|[a, b, c]| a == b && shared(a, c) == 0),
        Err(Error::Decode(Failure::Stalled))
    );
    assert_eq!(
        failure(&[1, 2], &|[a, b, c]| a == b && shared(a, c) == 1),
        Err(Error::Decode(Failure::Cycled))
    );
    assert_eq!(failure(&[1, 2, 3], &|[a, b, c]| a == b && b == c), Err(Error::Decode(Failure::Checksum)));
}

#[test]
fn a_million_keys_need_between_1_200_000_and_1_230_000_buckets() {
    let keys = random_keys::<u64>(1, 1_000_000);
    for (buckets, expected) in [(1_230_000, Some(sorted(keys.clone()))), (1_200_000, None)] {
        let params = Params::uniform(buckets, 3).unwrap();
        let mut paper = reference::Sketch::initialise(buckets, params.hash_function::<u64, 3>().unwrap());
        keys.iter().for_each(|&key| paper.toggle(key));
        assert!(paper.decode().ok().map(sorted) == expected, "the reference, {buckets} buckets");
        assert!(sketch_of(params, &keys).par_decode().ok().map(sorted) == expected, "{buckets} buckets");
    }
}
