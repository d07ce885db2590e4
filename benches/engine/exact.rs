//! The exact sketch beside minisketch, and beside the compact one. A size is the number of words.

use criterion::Criterion;
use xorsketch::Params;
use xorsketch::exact::{Backend, Sketch, reference};

use crate::contest::Contest;
use crate::fixtures::{assert_same_set, keys, sketch_of};
use crate::peers::Minisketch;

const BUILD_KEYS: usize = 4096;

/// The names of the build and of the decode, the width, and the sizes.
const CASES: [(&str, &str, u32, &[usize]); 4] = [
    ("exact-build-64", "exact-decode-64", 64, &[8, 128, 1024]),
    ("exact-build-32", "exact-decode-32", 32, &[8, 128]),
    ("exact-build-47", "exact-decode-47", 47, &[32]),
    ("exact-build-16", "exact-decode-16", 16, &[32]),
];

pub fn exact(criterion: &mut Criterion) {
    for (build_name, decode_name, bits, sizes) in CASES {
        for &words in sizes {
            build(Contest::new(build_name, words), bits, words).run(criterion);
            decode(Contest::new(decode_name, words), bits, words, usize::MAX).run(criterion);
        }
    }
    // Erlay's capacities. A decode takes seconds, so only the fastest code of each side runs.
    for words in [8192, 16_384] {
        decode(Contest::new("exact-erlay", words), 32, words, 1).run(criterion);
    }
    for differences in [5, 20, 50, 200, 1000] {
        choice(differences).run(criterion);
    }
}

fn distinct_keys(bits: u32, count: usize) -> Vec<u64> {
    let mut seen = std::collections::HashSet::from([0]);
    let narrowed = keys::<u64>(1, 2 * count).into_iter().map(|key| key >> (64 - bits));
    narrowed.filter(|&key| seen.insert(key)).take(count).collect()
}

type MakePeer = fn(u32, usize) -> Option<Minisketch>;

/// minisketch at its best, and its portable code.
fn peers() -> impl Iterator<Item = (&'static str, MakePeer)> {
    let peers: [(_, MakePeer); 2] = [
        ("minisketch", Minisketch::fastest),
        ("minisketch-portable", |bits, words| Minisketch::new(bits, 0, words)),
    ];
    peers.into_iter().filter(|(_, make)| make(8, 1).is_some())
}

fn build(mut contest: Contest<'static>, bits: u32, words: usize) -> Contest<'static> {
    let keys: &[u64] = distinct_keys(bits, BUILD_KEYS).leak();
    let check = move |bytes: Vec<u8>| {
        // The first words are a sketch, and cheap for the reference to make.
        let sums = reference::Field(bits).sketch(keys, 8);
        let bit = |at: usize| u64::from(bytes[at / 8] >> (at % 8) & 1);
        assert!(
            (0..8 * bits as usize).all(|at| bit(at) == sums[at / bits as usize] >> (at % bits as usize) & 1)
        );
        let mut whole = Sketch::minisketch(bits, words, words).unwrap();
        whole.toggle_all(keys).unwrap();
        assert!(bytes == whole.to_bytes());
    };
    let empty = move || Sketch::minisketch(bits, words, words).unwrap();
    for backend in Backend::available() {
        let toggle = |sketch: &mut Sketch| sketch.toggle_all(keys).unwrap();
        contest.add(
            backend.name(),
            BUILD_KEYS,
            move || empty().with_backend(backend),
            toggle,
            move |sketch, ()| check(sketch.to_bytes()),
        );
    }
    let singly = |sketch: &mut Sketch| keys.iter().for_each(|&key| sketch.toggle(key).unwrap());
    contest.add("singly", BUILD_KEYS, empty, singly, move |sketch, ()| check(sketch.to_bytes()));
    for (name, make) in peers() {
        let empty = move || make(bits, words).unwrap();
        contest.add(
            name,
            BUILD_KEYS,
            empty,
            |sketch| sketch.toggle_all(keys),
            move |sketch, ()| check(sketch.to_bytes()),
        );
    }
    contest
}

/// Each side enters its so many fastest `variants`.
fn decode(mut contest: Contest<'static>, bits: u32, words: usize, variants: usize) -> Contest<'static> {
    let keys: &[u64] = distinct_keys(bits, words).leak();
    for backend in Backend::available().take(variants) {
        let full = move || {
            let mut sketch = Sketch::minisketch(bits, words, words).unwrap().with_backend(backend);
            sketch.toggle_all(keys).map(|()| sketch).unwrap()
        };
        contest.add(
            backend.name(),
            1,
            full,
            |sketch| sketch.decode().unwrap(),
            |_, found| assert_same_set(found, keys),
        );
    }
    for (name, make) in peers().take(variants) {
        let full = move || {
            let mut sketch = make(bits, words).unwrap();
            sketch.toggle_all(keys);
            sketch
        };
        contest.add(name, 1, full, |sketch| sketch.decode(), |_, found| assert_same_set(found, keys));
    }
    contest
}

/// Both kinds of sketch on so many differences of 32 bits. The names carry the bytes that each sends.
fn choice(differences: usize) -> Contest<'static> {
    let mut contest = Contest::new("choice", differences);
    let wide: &[u64] = distinct_keys(32, BUILD_KEYS).leak();
    let narrow: &[u32] = Vec::from_iter(wide.iter().map(|&key| key as u32)).leak();
    let exact = move |keys: &[u64]| {
        let mut sketch = Sketch::checked(32, differences).unwrap();
        sketch.toggle_all(keys).map(|()| sketch).unwrap()
    };
    let compact = move |keys: &[u32]| sketch_of(Params::compact(differences).unwrap(), keys);

    let name = format!("exact-build-{}", exact(&[]).to_bytes().len());
    contest.add(
        &name,
        BUILD_KEYS,
        || (),
        move |()| exact(wide),
        move |(), mut sketch| {
            sketch.toggle_all(&wide[differences..]).unwrap();
            assert_same_set(sketch.decode().unwrap(), &wide[..differences]);
        },
    );
    let name = format!("compact-build-{}", compact(&[]).to_bare_bytes().len());
    contest.add(
        &name,
        BUILD_KEYS,
        || (),
        move |()| compact(narrow),
        move |(), mut sketch| {
            sketch.toggle_all(&narrow[differences..]);
            assert_same_set(sketch.decode().unwrap(), &narrow[..differences]);
        },
    );
    let (wide, narrow) = (&wide[..differences], &narrow[..differences]);
    contest.add(
        "exact-decode",
        1,
        move || exact(wide),
        |sketch| sketch.decode().unwrap(),
        |_, found| assert_same_set(found, wide),
    );
    contest.add(
        "compact-decode",
        1,
        move || compact(narrow),
        |sketch| sketch.decode().unwrap(),
        |_, found| assert_same_set(found, narrow),
    );
    contest
}
