//! Merging, folding and serializing. Their items are bytes of buckets.

use std::hint::black_box;

use criterion::Criterion;
use xorsketch::{Backend, Params, Sketch};

use crate::contest::Contest;
use crate::fixtures::{POOLS, keys, params, reference_of, sketch_of};

const CAPACITIES: [usize; 4] = [1000, 100_000, 1_000_000, 10_000_000];

fn sample(params: Params, seed: u64) -> Vec<u64> {
    keys(seed, params.buckets().min(1 << 20))
}

pub fn merge(criterion: &mut Criterion) {
    for capacity in CAPACITIES {
        let params = params(capacity, 3);
        let (bytes, [a, b]) = (8 * params.buckets(), &[1, 2].map(|seed| sample(params, seed)));
        let pair = || (sketch_of(params, a), sketch_of(params, b));
        let check = |merged: &[u64]| assert!(merged == sketch_of(params, &[&a[..], b].concat()).buckets());
        let mut contest = Contest::new("merge", capacity);
        contest.add(
            "reference",
            bytes,
            || (reference_of::<u64, 3>(params, a), reference_of::<u64, 3>(params, b)),
            |(into, from)| into.merge(black_box(from)),
            |(into, _), ()| check(into.buckets()),
        );
        contest.add(
            "copy",
            bytes,
            || (crate::limit::huge_array(params.buckets()), sketch_of(params, b)),
            |((into, start), from)| {
                black_box(&mut into[*start..][..params.buckets()]).copy_from_slice(from.buckets())
            },
            |((into, start), from), ()| assert!(into[*start..].starts_with(from.buckets())),
        );
        for backend in Backend::available() {
            let setup = move || (sketch_of(params, a).with_backend(backend), sketch_of(params, b));
            contest.add(
                backend.name(),
                bytes,
                setup,
                |(into, from)| into.merge(from).unwrap(),
                |(into, _), ()| check(into.buckets()),
            );
        }
        for (name, pool) in POOLS.iter().filter(|_| capacity >= 1_000_000) {
            let run = |(into, from): &mut (Sketch<u64>, Sketch<u64>)| {
                pool.install(|| into.par_merge(from).unwrap())
            };
            contest.add(name, bytes, pair, run, |(into, _), ()| check(into.buckets()));
        }
        contest.run(criterion);
    }
}

/// To a third of the size. The reference cannot fold, so it builds the smaller sketch from as many keys as there were buckets.
pub fn fold(criterion: &mut Criterion) {
    for capacity in CAPACITIES {
        let params = params(capacity, 3);
        let (bytes, small) = (8 * params.buckets(), Params::foldable(params.buckets() / 3, 3).unwrap());
        let keys = || keys::<u64>(1, params.buckets());
        let check = |folded: &[u64]| assert!(folded == sketch_of(small, &keys()).buckets());
        let fold = |sketch: &mut Sketch<u64>| sketch.fold(small.buckets()).unwrap();
        let mut contest = Contest::new("fold", capacity);
        contest.add(
            "reference",
            bytes,
            keys,
            |keys| reference_of::<u64, 3>(small, keys),
            |_, built| check(built.buckets()),
        );
        contest.add("fold", bytes, || sketch_of(params, &keys()), fold, |_, folded| check(folded.buckets()));
        contest.run(criterion);
    }
}

/// The reference's bytes are its buckets, copied out.
pub fn serialize(criterion: &mut Criterion) {
    for capacity in CAPACITIES {
        let params = params(capacity, 3);
        let (bytes, sketch) = (8 * params.buckets(), || sketch_of(params, &sample(params, 1)));
        let mut contest = Contest::new("serialize", capacity);
        contest.add(
            "reference",
            bytes,
            || reference_of::<u64, 3>(params, &sample(params, 1)),
            |reference| {
                reference.buckets().iter().flat_map(|bucket| bucket.to_le_bytes()).collect::<Vec<u8>>()
            },
            |_, written| assert_eq!(written.len(), bytes),
        );
        let reads_back =
            |sketch: &Sketch<u64>, bytes: Vec<u8>| assert!(Sketch::from_bytes(&bytes).as_ref() == Ok(sketch));
        contest.add("to-bytes", bytes, sketch, |sketch| sketch.to_bytes(), reads_back);
        let read = |bytes: &mut Vec<u8>| Sketch::<u64>::from_bytes(bytes).unwrap();
        contest.add("from-bytes", bytes, || sketch().to_bytes(), read, |_, read| assert!(read == sketch()));
        contest.run(criterion);
    }
}
