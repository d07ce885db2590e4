//! Decoding, at once and from a stream.

use criterion::Criterion;
use xorsketch::stream::{Progress, Receiver};
use xorsketch::{Backend, Key, Params, Sketch};

use crate::contest::Contest;
use crate::decoding::add_decode;
use crate::fixtures::{CAPACITIES, POOLS, params, reference_of, sketch_of};
use crate::peers;

fn with_reference<'a, K: Key, const H: usize>(
    group: &'static str,
    size: usize,
    params: Params,
) -> Contest<'a> {
    let mut contest = Contest::cold(group, size);
    let prepare = move |keys: &[K]| reference_of::<K, H>(params, keys);
    add_decode(&mut contest, ("reference", size), prepare, |sketch| sketch.clone().decode().unwrap());
    contest
}

pub fn decode(criterion: &mut Criterion) {
    for size in CAPACITIES {
        let params = params(size, 3);
        let prepare = move |keys: &[u64]| sketch_of(params, keys);
        let mut contest = with_reference::<u64, 3>("decode", size, params);
        for (name, pool) in POOLS.iter().filter(|_| size >= 1_000_000) {
            add_decode(&mut contest, (name, size), prepare, |sketch| {
                pool.install(|| sketch.par_decode().unwrap())
            });
        }
        for backend in Backend::available() {
            let prepare = move |keys: &[u64]| prepare(keys).with_backend(backend);
            add_decode(&mut contest, (backend.name(), size), prepare, |sketch| sketch.decode().unwrap());
        }
        let compact = move |keys: &[u64]| sketch_of(Params::compact(size).unwrap(), keys);
        add_decode(&mut contest, ("compact", size), compact, |sketch| sketch.decode().unwrap());
        if size >= 1_000_000 {
            let decode = |sketch: &Sketch<u64>| POOLS[0].1.install(|| sketch.par_decode().unwrap());
            add_decode(&mut contest, ("compact-threads-2", size), compact, decode);
        }
        peers::decode(&mut contest, size);
        contest.run(criterion);
    }
    variant::<u128, 3>(criterion, "decode-u128");
    variant::<[u8; 32], 3>(criterion, "decode-bytes32");
    variant::<u64, 4>(criterion, "decode-k4");
}

fn variant<K: Key, const H: usize>(criterion: &mut Criterion, group: &'static str) {
    const SIZE: usize = 100_000;
    let params = params(SIZE, H);
    let mut contest = with_reference::<K, H>(group, SIZE, params);
    add_decode(
        &mut contest,
        ("tuned", SIZE),
        |keys: &[K]| sketch_of(params, keys),
        |sketch| sketch.decode().unwrap(),
    );
    contest.run(criterion);
}

/// All of a receiver's work, beside one decode of the prefix that it ends with.
pub fn stream(criterion: &mut Criterion) {
    for size in [1000, 10_000, 100_000, 1_000_000] {
        let params = params(size + size / 10, 3);
        // Setting out its own words is part of a receiver's build, so its sketch is no larger than it need be.
        let prepare = |keys: &[u64]| {
            let bytes = sketch_of(params, keys).to_bytes();
            let (_, len) = receive(&bytes, &Sketch::new(params).unwrap());
            let prefix = Sketch::<u64>::from_prefix(&bytes[..len]).unwrap();
            (bytes, Sketch::new(prefix.params()).unwrap(), prefix)
        };
        let mut contest = with_reference::<u64, 3>("stream", size, params);
        add_decode(&mut contest, ("receiver", size), prepare, |(bytes, ours, _)| receive(bytes, ours).0);
        add_decode(&mut contest, ("one-decode", size), prepare, |(.., prefix)| prefix.decode().unwrap());
        contest.run(criterion);
    }
}

/// The difference, and the bytes that it took.
fn receive(bytes: &[u8], ours: &Sketch<u64>) -> (Vec<u64>, usize) {
    let (mut receiver, mut piece) = (Receiver::new(ours), 0..0);
    while let Progress::Wants(more) = receiver.push(&bytes[piece.clone()]).unwrap() {
        piece = piece.end..piece.end + more;
    }
    (receiver.finish().unwrap(), piece.end)
}
