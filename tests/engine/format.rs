//! The file format: its specification, its frozen files and bad bytes.

use xorsketch::{Error, Key, Params, Sketch};
use xxhash_rust::xxh3::xxh3_64;

use crate::spec::Spec;
use crate::{for_each_key, random_keys, sketch_of, sorted};

#[test]
fn the_bytes_follow_the_specification() {
    fn check<K: Key>() {
        let mut keys = random_keys::<K>(5, 700);
        keys[0] = bytemuck::Zeroable::zeroed();
        for (hashes, base, words, estimator_levels) in [
            (3, 1, 3, 0),
            (3, 1, 1024, 27),
            (3, 1, 1025, 0),
            (4, 1, 47, 32),
            (7, 1, 20_000, 24),
            (5, 123, 615, 0),
        ] {
            let params =
                if base == 1 { Params::foldable(words, hashes) } else { Params::uniform(words, hashes) };
            let params = params.unwrap().with_seed(u64::MAX - 5).with_estimator(estimator_levels > 0);
            let spec = Spec {
                layout: 0,
                key_bytes: size_of::<K>(),
                hashes,
                base,
                words,
                seed: params.seed(),
                estimator_levels,
            };
            assert!(
                sketch_of(params, &keys).to_bytes() == spec.write(bytemuck::cast_slice(&keys)),
                "{params:?}"
            );
        }
    }
    for_each_key!(check);
}

#[test]
fn the_documented_hash_vectors_hold() {
    let hex = |text: &str| u64::from_str_radix(text, 16).unwrap();
    let rows =
        include_str!("../../docs/format.md").lines().skip_while(|line| !line.starts_with("| seed | key"));
    let rows: Vec<_> = rows.skip(2).take_while(|line| line.starts_with('|')).collect();
    assert!(rows.len() >= 4);
    for row in rows {
        let cells: Vec<&str> = row.split('|').map(|cell| cell.trim_matches([' ', '`'])).collect();
        let key: Vec<u8> =
            (0..cells[2].len()).step_by(2).map(|at| hex(&cells[2][at..at + 2]) as u8).collect();
        let spec = Spec {
            layout: 0,
            key_bytes: key.len(),
            hashes: 3,
            base: 1,
            words: 3,
            seed: hex(cells[1]),
            estimator_levels: 0,
        };
        let hashes = cells[3].split(' ').map(|hash| hex(hash) as u32).collect();
        assert_eq!(spec.hash(&key), (hashes, hex(cells[4])), "{row}");
    }
}

#[test]
fn version_1_files_open_and_are_written_the_same() {
    fn check<K: Key>(bytes: &[u8], params: Params, key: impl Fn(u8) -> K) {
        let keys = sorted((0..100).map(key).collect());
        assert_eq!(Sketch::<K>::from_bytes(bytes).unwrap().decode().map(sorted), Ok(keys.clone()));
        assert!(sketch_of(params.with_seed(7), &keys).to_bytes() == bytes);
    }
    let foldable = |buckets, hashes| Params::foldable(buckets, hashes).unwrap();
    check(include_bytes!("../frozen/v1/u32.sketch"), Params::uniform(300, 3).unwrap(), u32::from);
    check(include_bytes!("../frozen/v1/u64.sketch"), foldable(513, 3).with_estimator(true), u64::from);
    check(include_bytes!("../frozen/v1/u128.sketch"), foldable(256, 4), u128::from);
    check(include_bytes!("../frozen/v1/bytes32.sketch"), foldable(255, 7), |byte| [byte; 32]);
}

fn sample() -> Vec<u8> {
    sketch_of::<u64>(Params::foldable(600, 3).unwrap().with_estimator(true), &random_keys(1, 50)).to_bytes()
}

/// The sample with a header field replaced, under a valid check.
fn resealed(at: usize, field: &[u8]) -> Result<Sketch<u64>, Error> {
    let mut bytes = sample();
    bytes[at..at + field.len()].copy_from_slice(field);
    let seal = xxh3_64(&bytes[..56]);
    bytes[56..64].copy_from_slice(&seal.to_le_bytes());
    Sketch::from_bytes(&bytes[..100])
}

#[test]
fn every_damaged_byte_is_noticed() {
    let good = sample();
    for at in 0..good.len() {
        let mut bytes = good.clone();
        bytes[at] ^= 1 << (at % 8);
        match Sketch::<u64>::from_bytes(&bytes) {
            Err(Error::NotASketch) if at < 8 => {}
            Err(Error::Unsupported(_)) if at < 10 => {}
            Err(Error::Damaged(_)) => {}
            other => panic!("byte {at}: {other:?}"),
        }
    }
    assert!(matches!(Sketch::<u64>::from_bytes(&[&good[..], &[0]].concat()), Err(Error::Damaged(_))));
}

#[test]
fn every_cut_is_told_from_damage() {
    let bytes = sample();
    for len in 1..bytes.len() {
        assert!(matches!(Sketch::<u64>::from_bytes(&bytes[..len]), Err(Error::Truncated { .. })), "{len}");
        assert_eq!(Sketch::<u64>::from_prefix(&bytes[..len]).is_ok(), len >= 64 + 3 * 8, "{len}");
    }
}

#[test]
fn headers_are_not_taken_on_trust() {
    assert!(matches!(resealed(24, &(3_u64 << 30).to_le_bytes()), Err(Error::Truncated { .. })));
    for (at, field) in [(24, &[255_u8; 8][..]), (11, &[2]), (14, &[200]), (40, &[0; 4]), (44, &[255; 4])] {
        assert!(matches!(resealed(at, field), Err(Error::Damaged(_))), "byte {at}");
    }
    for at in [8, 10, 12, 13, 15, 48] {
        assert!(matches!(resealed(at, &[2]), Err(Error::Unsupported(_))), "byte {at}");
    }
    assert!(matches!(Sketch::<u32>::from_bytes(&sample()), Err(Error::Mismatch { what: "key type", .. })));
}

#[test]
fn each_format_equals_its_frozen_file_and_each_sketch_reconciles() {
    assert_eq!(crate::vectors::unlike_their_files(), Ok(vec![]));
    assert_eq!(crate::vectors::reconciles(), Ok(true));
}

#[test]
fn each_capacity_has_its_frozen_shapes() {
    assert!(crate::shapes::table().unwrap() == crate::shapes::FROZEN);
}
