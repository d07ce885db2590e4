//! What guards an exact sketch: its checksum, or its spare words.

use xorsketch::exact::{Backend, Sketch};
use xorsketch::{Error, Failure, Params};

use crate::pool;

const OVERFULL: Result<Vec<u64>, Error> = Err(Error::Decode(Failure::Overfull));

fn filled(mut sketch: Sketch, keys: impl IntoIterator<Item = u64>) -> Sketch {
    sketch.toggle_all(&Vec::from_iter(keys)).unwrap();
    sketch
}

fn checked(capacity: usize, keys: impl IntoIterator<Item = u64>) -> Sketch {
    filled(Sketch::checked(32, capacity).unwrap(), keys)
}

#[test]
fn runs_of_ids_give_their_true_difference_or_an_error() {
    let difference = |ours: u64, theirs: u64| {
        let mut sketch = checked(25, 1..=ours);
        sketch.merge_bytes(&checked(25, 1..=theirs).to_bytes()).unwrap();
        sketch.decode()
    };
    assert_eq!(difference(1023, 2047), OVERFULL);
    for last in 1001..=2000 {
        let expected = if last <= 1025 { Ok(Vec::from_iter(1001..=last)) } else { OVERFULL };
        assert_eq!(difference(1000, last), expected, "up to {last}");
    }
}

#[test]
fn the_bytes_are_the_peeled_checksum_and_then_minisketch_s_words() {
    let keys = Vec::from_iter((1..300_000).map(|id| id * 7));
    let mut peeled = xorsketch::Sketch::<u64>::new(Params::for_capacity(10).unwrap()).unwrap();
    peeled.toggle_all(&keys);
    let words = filled(Sketch::minisketch(32, 20, 20).unwrap(), keys.clone()).to_bytes();
    let expected = [&peeled.checksum().to_le_bytes()[..], &words].concat();
    for (backend, threads) in Backend::available().zip([3, 2, 1]) {
        let mut sketch = Sketch::checked(32, 20).unwrap().with_backend(backend);
        sketch.toggle(keys[0]).unwrap();
        pool(threads).install(|| sketch.par_toggle_all(&keys[1..])).unwrap();
        assert_eq!(sketch.to_bytes(), expected, "{backend}");
    }
}

#[test]
fn the_documented_vectors_hold() {
    for (bits, capacity) in [(32, 3), (13, 4), (64, 2)] {
        let bytes = filled(Sketch::checked(bits, capacity).unwrap(), [1, 1000]).to_bytes();
        let hex = String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}")));
        let row = format!("| {bits} | {capacity} | `{} {}` |", &hex[..16], &hex[16..]);
        assert!(include_str!("../../docs/format.md").contains(&row), "{row}");
    }
}

#[test]
fn a_prefix_is_a_smaller_checked_sketch() {
    let bytes = checked(25, 1..=5).to_bytes();
    for words in 1..=25 {
        let mut sketch = checked(25, []);
        sketch.merge_bytes(&bytes[..8 + 4 * words]).unwrap();
        assert_eq!(sketch, checked(words, 1..=5));
        assert_eq!(sketch.decode(), if words >= 5 { Ok(vec![1, 2, 3, 4, 5]) } else { OVERFULL });
    }
}

#[test]
fn any_flipped_bit_ends_in_an_error() {
    let bytes = checked(3, [4, 5, 6]).to_bytes();
    for bit in 0..8 * bytes.len() {
        let mut damaged = bytes.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        let mut sketch = checked(3, []);
        sketch.merge_bytes(&damaged).unwrap();
        assert_eq!(sketch.decode(), OVERFULL, "bit {bit}");
    }
}

#[test]
fn checked_and_unchecked_sketches_refuse_to_merge() {
    let pair = [checked(25, [1]), filled(Sketch::minisketch_for_capacity(32, 25).unwrap(), [2])];
    for (ours, theirs) in [(0, 1), (1, 0)] {
        let mut merged = pair[ours].clone();
        let message = merged.merge(&pair[theirs]).unwrap_err().to_string();
        assert!(message.contains("checksum") && message.contains("unchecked"), "{message}");
        assert_eq!(merged, pair[ours]);
    }
}

#[test]
fn bytes_too_short_for_the_guard_and_one_word_are_refused() {
    let unchecked = filled(Sketch::minisketch_for_capacity(32, 25).unwrap(), 1..=3);
    for sketch in [checked(25, 1..=3), unchecked] {
        for len in [0, 4, 8] {
            let mut merged = sketch.clone();
            assert!(merged.merge_bytes(&vec![0; len]).is_err(), "{len} bytes");
            assert_eq!(merged, sketch);
        }
        let mut merged = sketch.clone();
        assert!(matches!(merged.merge_bytes(&[0; 8]), Err(Error::TooShort { least: 12, .. })));
        merged.merge_bytes(&[0; 12]).unwrap();
        assert_eq!((merged.capacity(), merged.decode()), (1, OVERFULL));
    }
}

#[test]
fn a_merge_keeps_the_stronger_guard() {
    let guarded = filled(Sketch::minisketch_for_capacity(32, 25).unwrap(), 1..=3);
    let bare = |words| Sketch::minisketch(32, words, words).unwrap();
    for (mut ours, theirs) in [(guarded.clone(), bare(5)), (bare(5), guarded.clone())] {
        ours.merge(&theirs).unwrap();
        assert_eq!((ours.words(), ours.capacity(), ours.decode()), (5, 3, Ok(vec![1, 2, 3])));
    }
    assert!(matches!(guarded.clone().merge(&bare(2)), Err(Error::TooShort { .. })));
}
