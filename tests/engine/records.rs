//! Sketches of whole records, and secrets.

use std::collections::HashMap;

use xorsketch::{Backend, Error, Params, RecordSketch, Secret, Sketch};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::{pool, sorted};

const WIDTHS: [usize; 11] = [8, 12, 16, 17, 24, 32, 33, 64, 65, 100, 1001];

fn random_records(rng: &mut fastrand::Rng, width: usize, count: usize) -> Vec<Vec<u8>> {
    let mut bytes = vec![0; width * count];
    rng.fill(&mut bytes);
    bytes.chunks(width).map(<[u8]>::to_vec).collect()
}

fn sketch_of(params: Params, width: usize, records: &[Vec<u8>]) -> RecordSketch {
    let mut sketch = RecordSketch::new(params, width).unwrap();
    sketch.toggle_all(records).unwrap();
    sketch
}

/// The key and the checksum of a record, from `docs/format.md`.
fn mixed(record: &[u8], seed: u64) -> (u128, u64) {
    let tweak = xxh3_64_with_seed(&record[8..], seed);
    let mut key = [0; 16];
    key.iter_mut().zip(record).for_each(|(slot, &byte)| *slot = byte);
    (u128::from_le_bytes(key) ^ u128::from(tweak), xxh3_64(&[&record[..8], &tweak.to_le_bytes()].concat()))
}

/// The cells and the checksum, one record and one byte at a time.
fn model<const H: usize>(params: Params, width: usize, records: &[Vec<u8>]) -> (Vec<u8>, u64) {
    let hash = params.hash_function::<u128, H>().unwrap();
    let (mut cells, mut checksum) = (vec![0; params.buckets() * width], 0);
    for record in records {
        let (key, own) = mixed(record, params.seed());
        let content = [&key.to_le_bytes()[..8], &record[8..]].concat();
        for cell in hash(key).0 {
            cells[cell * width..].iter_mut().zip(&content).for_each(|(ours, theirs)| *ours ^= theirs);
        }
        checksum ^= own;
    }
    (cells, checksum)
}

#[test]
fn every_way_in_gives_the_model_s_bytes() {
    let mut rng = fastrand::Rng::with_seed(1);
    for width in WIDTHS {
        for (params, count) in [(Params::foldable(1001, 4), 129), (Params::compact(10_000), 20_000 / width)] {
            let (params, records) = (params.unwrap().with_seed(5), random_records(&mut rng, width, count));
            let (cells, checksum) = model::<4>(params, width, &records);
            let sketch = sketch_of(params, width, &records);
            let bytes = sketch.to_bytes();
            assert!(
                bytes[64..bytes.len() - 8] == cells && bytes[32..40] == checksum.to_le_bytes(),
                "{width}"
            );
            assert_eq!(RecordSketch::read_from(&bytes[..]).unwrap(), sketch);

            let secret = RecordSketch::with_secret(params, width, &Secret::new([9; 16])).unwrap();
            for empty in [RecordSketch::new(params, width).unwrap(), secret] {
                let mut singly = empty.clone();
                records.iter().for_each(|record| singly.toggle(record).unwrap());
                for backend in Backend::available() {
                    let mut packed = empty.clone().with_backend(backend);
                    packed.toggle_packed(&records.concat()).unwrap();
                    assert_eq!(packed, singly, "{width} bytes, {backend}");
                    assert!(sorted(packed.decode().unwrap()) == sorted(records.clone()));
                }
            }
        }
    }
}

#[test]
fn threads_give_the_same_cells_in_copies_and_under_locks() {
    let mut packed = vec![0; 4_500_000];
    fastrand::Rng::with_seed(1).fill(&mut packed);
    for (width, buckets) in [(12, 1000), (32, 1000), (32, 100_000), (100, 100_000)] {
        let packed = &packed[..packed.len() / width * width];
        let empty = RecordSketch::new(Params::foldable(buckets, 3).unwrap(), width).unwrap();
        let mut expected = empty.clone();
        expected.toggle_all(packed.chunks(width)).unwrap();
        for (backend, threads) in crate::backends_and_threads(&[2, 3, 16]) {
            let mut sketch = empty.clone().with_backend(backend);
            pool(threads).install(|| sketch.par_toggle_packed(packed)).unwrap();
            assert_eq!(sketch, expected, "{width} bytes, {backend}, {threads} threads");
        }
    }
}

#[test]
fn large_sketches_give_their_records_back_by_region_and_in_waves() {
    let mut packed = vec![0; 24 * 1_000_000];
    fastrand::Rng::with_seed(2).fill(&mut packed);
    let as_set = |packed: &[u8]| sorted(bytemuck::pod_collect_to_vec::<u8, [u64; 3]>(packed));
    let expected = as_set(&packed);
    for params in [Params::for_capacity(1_000_000), Params::compact(1_000_000)] {
        let mut sketch = RecordSketch::new(params.unwrap(), 24).unwrap();
        sketch.toggle_packed(&packed).unwrap();
        assert!((990_000..1_010_000).contains(&sketch.estimate().about.unwrap()));
        assert!(as_set(&sketch.decode_packed().unwrap()) == expected);
    }
}

#[test]
fn the_record_whose_key_is_0_comes_back_with_all_its_bytes() {
    let mut rng = fastrand::Rng::with_seed(5);
    for (width, seed) in WIDTHS.into_iter().flat_map(|width| (0..10).map(move |seed| (width, seed))) {
        let mut records = random_records(&mut rng, width, 300);
        records[0][8..width.min(16)].fill(0);
        let tweak = xxh3_64_with_seed(&records[0][8..], seed);
        records[0][..8].copy_from_slice(&tweak.to_le_bytes());
        assert_eq!(mixed(&records[0], seed).0, 0);
        let mut sketch = sketch_of(Params::compact(300).unwrap().with_seed(seed), width, &records);
        assert!(sorted(sketch.decode().unwrap()) == sorted(records), "{width}");
        assert!(!sketch.is_empty());
        sketch.clear();
        assert!(sketch.is_empty() && sketch.decode() == Ok(Vec::new()));
    }
}

#[test]
fn records_come_back_from_two_sketches_alone() {
    let mut rng = fastrand::Rng::with_seed(2);
    let secret = Secret::new([7; 16]);
    for width in WIDTHS {
        // The record of zeros, and others that differ from it in one byte.
        let mut differing = vec![vec![0; width]];
        for at in [0, 3, width - 2, width - 1] {
            differing
                .extend((1..=200).map(|byte| [vec![0; at], vec![byte], vec![0; width - at - 1]].concat()));
        }
        let shared = random_records(&mut rng, width, 3000);
        for params in [Params::for_capacity(801).unwrap(), Params::compact(801).unwrap()] {
            for empty in [RecordSketch::new(params, width), RecordSketch::with_secret(params, width, &secret)]
            {
                let (mut ours, mut theirs) = (empty.clone().unwrap(), empty.unwrap());
                ours.toggle_all(shared.iter().chain(&differing[..300])).unwrap();
                theirs.toggle_all(shared.iter().chain(&differing[300..])).unwrap();
                let theirs = if params.is_compact() { theirs } else { theirs.fold(2000).unwrap() };
                ours.merge(&RecordSketch::from_bytes(&theirs.to_bytes()).unwrap()).unwrap();
                assert!(sorted(ours.decode().unwrap()) == sorted(differing.clone()), "{width}");
            }
        }
    }
}

#[test]
fn full_sketches_fail_no_more_often_than_they_were_sized_for() {
    let mut rng = fastrand::Rng::with_seed(3);
    for width in [8, 12, 20, 100] {
        for params in
            [Params::for_capacity_with(30, 3, 0.02).unwrap(), Params::compact_with(30, 0.02).unwrap()]
        {
            let fails = |_: &u32| {
                let records = random_records(&mut rng, width, 30);
                let decoded = sketch_of(params.with_seed(rng.u64(..)), width, &records).decode();
                decoded.map(|found| assert!(sorted(found) == sorted(records))).is_err()
            };
            assert!((0..1000).filter(fails).count() <= 32, "{width}");
        }
    }
}

#[test]
fn overloaded_sketches_give_no_wrong_record() {
    let mut rng = fastrand::Rng::with_seed(4);
    let mut decoded = 0;
    for round in 0..3000 {
        let width = [8, 12, 20][round % 3];
        let records = random_records(&mut rng, width, 14);
        let mut sketch =
            sketch_of(Params::uniform(9, 3).unwrap().with_seed(round as u64), width, &records[..4]);
        for count in 5..=14 {
            sketch.toggle(&records[count - 1]).unwrap();
            if let Ok(found) = sketch.decode() {
                assert_eq!(sorted(found), sorted(records[..count].to_vec()));
                decoded += 1;
            }
        }
    }
    assert!((1..6000).contains(&decoded));
}

#[test]
fn the_checksum_covers_every_byte() {
    let params = Params::uniform(3, 3).unwrap();
    let bytes = sketch_of(params, 40, &[vec![9; 40]]).to_bytes();
    for at in 0..40 {
        // The same change in all three cells leaves a sketch that peels.
        let mut changed = bytes[..bytes.len() - 8].to_vec();
        (0..3).for_each(|cell| changed[64 + 40 * cell + at] ^= 1);
        changed.extend(xxh3_64(&changed).to_le_bytes());
        assert!(matches!(RecordSketch::from_bytes(&changed).unwrap().decode(), Err(Error::Decode(_))));
    }
}

#[test]
fn records_that_block_a_plain_sketch_decode_under_a_secret() {
    let params = Params::for_capacity(10).unwrap();
    let hash = params.hash_function::<u128, 3>().unwrap();
    let mut seen = HashMap::new();
    let mut records = (0_u128..).map(|number| number.to_le_bytes().to_vec());
    let pair =
        records.find_map(|record| Some([seen.insert(hash(mixed(&record, 0).0).0, record.clone())?, record]));
    let pair = pair.unwrap();
    assert!(sketch_of(params, 16, &pair).decode().is_err());

    let mut sketch = RecordSketch::with_secret(params, 16, &Secret::new([1; 16])).unwrap();
    sketch.toggle_all(&pair).unwrap();
    assert_eq!(sorted(sketch.decode().unwrap()), sorted(pair.to_vec()));
}

#[test]
fn a_secret_shows_nowhere_and_must_be_shared() {
    let bytes = std::array::from_fn(|at| at as u8);
    let secret = Secret::new(bytes);
    // From the paper that defines SipHash.
    assert_eq!(secret.fingerprint(&bytes[..15]), 0xa129_ca61_49be_45e5);

    let params = Params::compact(5).unwrap();
    let mut ours = RecordSketch::with_secret(params, 8, &secret).unwrap();
    ours.toggle(b"a record").unwrap();
    assert!(!ours.to_bytes().windows(8).any(|window| window == &bytes[..8] || window == &bytes[8..]));
    assert_eq!(format!("{secret:?}"), "Secret { .. }");
    for other in [RecordSketch::new(params, 8), RecordSketch::with_secret(params, 8, &Secret::new([2; 16]))] {
        assert!(matches!(ours.merge(&other.unwrap()), Err(Error::Mismatch { what: "secret", .. })));
    }
    let mut read = RecordSketch::from_bytes(&ours.to_bytes()).unwrap();
    assert_eq!((read.decode(), read.toggle(b"a record")), (Err(Error::Locked), Err(Error::Locked)));
    assert!(read.unlock(&Secret::new([2; 16])).is_err());
    read.unlock(&secret).unwrap();
    assert_eq!(read.decode().unwrap(), [b"a record"]);
}

#[test]
fn other_widths_and_damaged_bytes_are_refused() {
    let params = Params::compact(5).unwrap();
    assert!(RecordSketch::new(params, 7).is_err() && RecordSketch::new(params, 65_537).is_err());
    let mut sketch = sketch_of(params, 9, &[vec![1; 9]]);
    let before = sketch.clone();
    for good in [3, 10_001] {
        let records = (0..good).map(|number: u64| [&number.to_le_bytes()[..], &[0]].concat());
        assert!(matches!(sketch.toggle_all(records.chain([vec![0; 8]])), Err(Error::InvalidKey(_))));
    }
    assert!(sketch.toggle([0; 10]).is_err() && sketch.par_toggle_packed(&[0; 10]).is_err());
    assert!(sketch.merge(&sketch_of(params, 10, &[])).is_err());
    assert_eq!(sketch, before);

    let bytes = sketch.to_bytes();
    for at in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[at] ^= 1;
        assert!(
            RecordSketch::from_bytes(&flipped).is_err() && RecordSketch::from_bytes(&bytes[..at]).is_err()
        );
    }
    assert!(Sketch::<u64>::from_bytes(&bytes).unwrap_err().to_string().contains("records"));
    assert!(RecordSketch::from_bytes(&Sketch::<u64>::new(params).unwrap().to_bytes()).is_err());
}
