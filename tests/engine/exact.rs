//! The exact sketch against its reference, its frozen vectors, and every sketch of tiny fields.

use std::collections::{BTreeMap, BTreeSet};

use xorsketch::exact::{Backend, Sketch, capacity_of, reference, words_for};
use xorsketch::{Error, Failure};

use crate::pool;

fn keys_of(bits: u32, count: usize, rng: &mut fastrand::Rng) -> Vec<u64> {
    let largest = u64::MAX >> (64 - bits);
    let mut keys = BTreeSet::new();
    while keys.len() < count && (keys.len() as u64) < largest {
        keys.insert(rng.u64(1..=largest));
    }
    keys.into_iter().collect()
}

fn packed(words: &[u64], bits: u32) -> Vec<u8> {
    let bits =
        Vec::from_iter(words.iter().flat_map(|word| (0..bits).map(move |bit| (word >> bit) as u8 & 1)));
    bits.chunks(8).map(|byte| byte.iter().rev().fold(0, |byte, bit| byte << 1 | bit)).collect()
}

fn sketch_of(bits: u32, words: usize, keys: &[u64]) -> Sketch {
    let mut sketch = Sketch::minisketch(bits, words, words).unwrap();
    sketch.toggle_all(keys).unwrap();
    sketch
}

#[test]
fn every_width_and_back_end_gives_the_reference_s_bytes_and_keys() {
    let mut rng = fastrand::Rng::with_seed(1);
    for bits in 2..=64 {
        for (words, count) in [(1, 1), (2, 2), (3, 3), (5, 4), (8, 8), (7, 9), (17, 17), (4, 45), (37, 37)] {
            let mut keys = keys_of(bits, count, &mut rng);
            *keys.last_mut().unwrap() = u64::MAX >> (64 - bits);
            let field = reference::Field(bits);
            let sums = field.sketch(&keys, words);
            let expected = if keys.len() <= words { Some(keys.clone()) } else { field.decode(&sums, words) };
            if words <= 5 {
                assert_eq!(field.decode(&sums, words), expected, "{bits} bits, {words} words");
            }
            for backend in Backend::available() {
                let mut bulk = Sketch::minisketch(bits, words, words).unwrap().with_backend(backend);
                let mut singly = bulk.clone();
                bulk.toggle_all(&keys).unwrap();
                keys.iter().for_each(|&key| singly.toggle(key).unwrap());
                assert_eq!(bulk.to_bytes(), packed(&sums, bits), "{backend}, {bits} bits, {words} words");
                assert_eq!(singly, bulk);
                assert_eq!(bulk.decode().ok(), expected, "{backend}, {bits} bits, {words} words");
            }
        }
    }
}

#[test]
fn long_batches_give_the_same_bytes_as_short_ones_on_every_back_end() {
    let mut rng = fastrand::Rng::with_seed(3);
    let sizes = [(1, 512), (3, 513), (5, 4097), (32, 600), (33, 515), (129, 512)];
    for (bits, (words, count)) in (2..=64).flat_map(|bits| sizes.map(|size| (bits, size))) {
        let keys = Vec::from_iter((0..count).map(|_| rng.u64(1..=u64::MAX >> (64 - bits))));
        let mut expected = sketch_of(bits, words, &[]);
        keys.chunks(100).for_each(|keys| expected.toggle_all(keys).unwrap());
        for backend in Backend::available() {
            let mut sketch = sketch_of(bits, words, &[]).with_backend(backend);
            sketch.toggle_all(&keys).unwrap();
            assert_eq!(sketch.to_bytes(), expected.to_bytes(), "{bits} bits, {words} words, {backend}");
        }
    }
}

/// Each line has a width, a number of words, the bytes that minisketch gave, and its keys.
#[test]
fn the_frozen_vectors_hold() {
    let vectors = include_str!("../frozen/exact.txt");
    assert_eq!(vectors.lines().count(), 63);
    for line in vectors.lines() {
        let [bits, words, hex, keys @ ..] = &Vec::from_iter(line.split(' '))[..] else { panic!("{line}") };
        let keys = Vec::from_iter(keys.iter().map(|key| key.parse::<u64>().unwrap()));
        let bytes =
            Vec::from_iter((0..hex.len() / 2).map(|at| u8::from_str_radix(&hex[2 * at..][..2], 16).unwrap()));
        for backend in Backend::available() {
            let empty = sketch_of(bits.parse().unwrap(), words.parse().unwrap(), &[]).with_backend(backend);
            let (mut built, mut read) = (empty.clone(), empty);
            built.toggle_all(&keys).unwrap();
            read.merge_bytes(&bytes).unwrap();
            assert_eq!(
                (built.to_bytes(), read.decode()),
                (bytes.clone(), Ok(keys.clone())),
                "{backend}: {line}"
            );
        }
    }
}

#[test]
fn threads_give_the_same_bytes_and_large_sketches_decode() {
    let keys = keys_of(64, 5000, &mut fastrand::Rng::with_seed(2));
    for threads in [1, 2, 3, 16] {
        let mut sketch = sketch_of(64, 300, &keys[300..]);
        pool(threads).install(|| sketch.par_toggle_all(&keys)).unwrap();
        assert_eq!(sketch.decode().unwrap(), keys[..300]);
    }
    // A whole subspace, and a whole field, give traces the least to tell keys apart by.
    for (bits, count) in [(64, 255), (8, 255), (32, 127)] {
        let keys = Vec::from_iter(1..=count);
        assert_eq!(sketch_of(bits, keys.len(), &keys).decode().unwrap(), keys);
    }
}

#[test]
fn every_sketch_of_a_tiny_field_decodes_to_its_one_set_or_is_refused() {
    for (bits, words) in
        [(2, 1), (2, 2), (2, 4), (3, 2), (3, 3), (3, 4), (4, 2), (4, 3), (4, 4), (5, 3), (6, 2)]
    {
        let mut sets = vec![Vec::new()];
        for key in 1..1_u64 << bits {
            let smaller = Vec::from_iter(sets.iter().filter(|set| set.len() < words).cloned());
            sets.extend(smaller.into_iter().map(|set| [set, vec![key]].concat()));
        }
        let by_bytes = BTreeMap::from_iter(
            sets.iter().map(|set| (packed(&reference::Field(bits).sketch(set, words), bits), set)),
        );
        assert_eq!(by_bytes.len(), sets.len());
        for number in 0..1_u32 << (bits as usize * words) {
            let bytes = number.to_le_bytes()[..(bits as usize * words).div_ceil(8)].to_vec();
            let mut sketch = sketch_of(bits, words, &[]);
            sketch.merge_bytes(&bytes).unwrap();
            assert_eq!(
                sketch.decode().ok().as_ref(),
                by_bytes.get(&bytes).copied(),
                "{bits} bits: {bytes:?}"
            );
        }
    }
}

#[test]
fn overfull_sketches_of_hashed_keys_give_no_wrong_set() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..200 {
        let (bits, capacity) = (rng.u32(12..=64), rng.usize(1..=5));
        let keys = keys_of(bits, capacity + 100, &mut rng);
        let mut sketch = Sketch::minisketch_for_capacity(bits, capacity).unwrap();
        sketch.toggle_all(&keys[..capacity]).unwrap();
        for &key in &keys[capacity..] {
            sketch.toggle(key).unwrap();
            assert_eq!(sketch.decode(), Err(Error::Decode(Failure::Overfull)));
        }
    }
}

#[test]
fn spare_words_follow_the_rate_of_wrong_decodes() {
    let words = |bits, capacity| Sketch::minisketch_for_capacity(bits, capacity).unwrap().words();
    assert_eq!([words(32, 1), words(32, 13), words(32, 20), words(32, 21), words(64, 1)], [3, 14, 21, 21, 2]);
    // minisketch's own example.
    assert_eq!((words_for(32, 8, 16), capacity_of(32, 9, 16)), (Ok(9), Ok(9)));
}

#[test]
fn a_prefix_is_a_smaller_sketch() {
    let mut rng = fastrand::Rng::with_seed(4);
    for bits in 8..=64 {
        let keys = keys_of(bits, 5, &mut rng);
        let (long, short) = (sketch_of(bits, 12, &keys), sketch_of(bits, 5, &keys));
        let mut from_bytes = sketch_of(bits, 9, &[]);
        from_bytes.merge_bytes(&long.to_bytes()[..short.to_bytes().len()]).unwrap();
        let mut merged = long.clone();
        merged.merge(&sketch_of(bits, 5, &[])).unwrap();
        assert!(from_bytes == short && merged == short);
    }
    let mut guarded = Sketch::minisketch_for_capacity(32, 30).unwrap();
    guarded.merge_bytes(&[0; 20]).unwrap();
    assert_eq!((guarded.words(), guarded.capacity()), (5, 3));

    // The last byte of three words of 3 bits has room for two more.
    let mut narrow = sketch_of(3, 7, &[]);
    narrow.merge_bytes(&sketch_of(3, 3, &[1, 2, 5]).to_bytes()).unwrap();
    assert_eq!(narrow.decode().unwrap(), [1, 2, 5]);
}

#[test]
fn bad_keys_bytes_and_sizes_are_refused_and_change_nothing() {
    let mut sketch = sketch_of(20, 300, &[7]);
    let before = sketch.clone();
    for bad in [0, 1 << 20, u64::MAX] {
        let keys = [vec![5; 5000], vec![bad]].concat();
        let results = [sketch.toggle(bad), sketch.toggle_all(&keys), sketch.par_toggle_all(&keys)];
        assert!(results.iter().all(|result| matches!(result, Err(Error::InvalidKey(_)))));
    }
    assert!(sketch_of(64, 2, &[]).toggle_all(&[u64::MAX, 0]).is_err());
    assert!(sketch.merge_bytes(&[]).is_err() && sketch.merge_bytes(&[1; 4]).is_err());
    assert!(sketch.merge(&sketch_of(21, 300, &[])).is_err());
    assert_eq!(sketch, before);

    for (bits, words, capacity) in [(1, 1, 1), (65, 1, 1), (8, 0, 0), (8, 2, 3)] {
        assert!(Sketch::minisketch(bits, words, capacity).is_err());
    }
    assert!(
        Sketch::minisketch_for_capacity(32, usize::MAX)
            .unwrap_err()
            .to_string()
            .contains("xorsketch::Sketch")
    );
}
