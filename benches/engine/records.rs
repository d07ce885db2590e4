//! Records of each width, beside keys of 32 bytes, and secrets.

use std::cell::LazyCell;

use criterion::Criterion;
use xorsketch::{RecordSketch, Secret, Sketch};

use crate::contest::Contest;
use crate::fixtures::{POOLS, assert_same_set, keys, params, sketch_of};

const RECORDS: usize = 1 << 22;
const CHECKED_RECORDS: usize = 500;
const WIDTHS: [usize; 11] = [8, 12, 16, 20, 24, 28, 32, 40, 48, 64, 100];

pub fn records(criterion: &mut Criterion) {
    let wide = &LazyCell::new(|| keys::<[u8; 32]>(1, 4 * RECORDS));
    let bytes = || wide.as_flattened();
    for capacity in [1000, 100_000, 1_000_000, 10_000_000] {
        let mut contest = Contest::cold("records-32", capacity);
        let empty = move || Sketch::new(params(capacity, 3)).unwrap();
        let check = |sketch: &Sketch<[u8; 32]>, ()| assert_eq!(sketch.checksum(), sketch.checksum_of(wide));
        contest.add("keys", 4 * RECORDS, empty, |sketch| sketch.toggle_all(wide), check);
        let shape = Shape { capacity, width: 32, count: 4 * RECORDS, secret: None };
        shape.add_build(&mut contest, "records", bytes, RecordSketch::toggle_packed);
        shape.add_build(&mut contest, "threads-2", bytes, |sketch, packed| {
            POOLS[0].1.install(|| sketch.par_toggle_packed(packed))
        });
        shape.add_build(&mut contest, "iterator", bytes, |sketch, packed| {
            sketch.toggle_all(packed.chunks(32))
        });
        let secret = Shape { count: RECORDS, secret: Some([1; 16]), ..shape };
        secret.add_build(&mut contest, "secret", bytes, RecordSketch::toggle_packed);
        contest.run(criterion);

        let mut contest = Contest::cold("records-decode", capacity);
        let full = move || sketch_of(params(capacity, 3), &wide[..capacity]);
        let check = move |_: &_, found| assert_same_set(found, &wide[..capacity]);
        contest.add("keys", capacity, full, |sketch| sketch.decode().unwrap(), check);
        Shape { count: capacity, ..shape }.add_decode(&mut contest, "records", bytes);
        contest.run(criterion);
    }
    for capacity in [1000, 1_000_000] {
        let mut builds = Contest::cold("widths-build", capacity);
        let mut decodes = Contest::cold("widths-decode", capacity);
        for width in WIDTHS {
            let shape = Shape { capacity, width, count: RECORDS, secret: None };
            shape.add_build(&mut builds, &width.to_string(), bytes, RecordSketch::toggle_packed);
            Shape { count: capacity, ..shape }.add_decode(&mut decodes, &width.to_string(), bytes);
        }
        builds.run(criterion);
        decodes.run(criterion);
    }
    for capacity in [1000, 100_000] {
        let mut contest = Contest::cold("records-1024", capacity);
        let shape = Shape { capacity, width: 1024, count: 1 << 17, secret: None };
        add_bare_loop(&mut contest, capacity, shape.count, || &bytes()[..1024 << 17]);
        shape.add_build(&mut contest, "records", bytes, RecordSketch::toggle_packed);
        Shape { secret: Some([1; 16]), ..shape }.add_build(
            &mut contest,
            "secret",
            bytes,
            RecordSketch::toggle_packed,
        );
        contest.run(criterion);
    }
}

/// A size is the length of an item.
pub fn fingerprints(criterion: &mut Criterion) {
    const ITEMS: usize = 1 << 14;
    let (secret, bytes) = (&Secret::new([1; 16]), &keys::<[u8; 32]>(1, 8 * ITEMS));
    for len in [8, 32, 200] {
        let items = || bytes.as_flattened().chunks_exact(len).take(ITEMS);
        let singly = move |(): &mut ()| Vec::from_iter(items().map(|item| secret.fingerprint(item)));
        let check = move |(): &(), found: Vec<u64>| assert!(found == singly(&mut ()));
        let mut contest = Contest::new("fingerprints", len);
        contest.add("singly", ITEMS, || (), singly, check);
        contest.add("lanes", ITEMS, || (), move |()| secret.fingerprint_all(items()), check);
        contest.run(criterion);
    }
}

#[derive(Clone, Copy)]
struct Shape {
    capacity: usize,
    width: usize,
    count: usize,
    secret: Option<[u8; 16]>,
}

impl Shape {
    fn empty(self) -> RecordSketch {
        let params = params(self.capacity, 3);
        match self.secret {
            Some(secret) => RecordSketch::with_secret(params, self.width, &Secret::new(secret)).unwrap(),
            None => RecordSketch::new(params, self.width).unwrap(),
        }
    }

    fn assert_same_records(self, found: &[u8], expected: &[u8]) {
        let [found, expected] = [found, expected].map(|packed| {
            let mut records = Vec::from_iter(packed.chunks(self.width));
            records.sort_unstable();
            records
        });
        assert!(found == expected, "a wrong set was decoded");
    }

    fn add_build<'a>(
        self,
        contest: &mut Contest<'a>,
        name: &str,
        bytes: impl Fn() -> &'a [u8] + Copy + 'a,
        toggle: fn(&mut RecordSketch, &[u8]) -> Result<(), xorsketch::Error>,
    ) {
        let packed = move || &bytes()[..self.count * self.width];
        let check = move |sketch: &RecordSketch, ()| {
            let (kept, removed) = packed().split_at(CHECKED_RECORDS * self.width);
            let mut sketch = sketch.clone();
            sketch.toggle_packed(removed).unwrap();
            self.assert_same_records(&sketch.decode_packed().unwrap(), kept);
        };
        contest.add(
            name,
            self.count,
            move || self.empty(),
            move |sketch| toggle(sketch, packed()).unwrap(),
            check,
        );
    }

    fn add_decode<'a>(self, contest: &mut Contest<'a>, name: &str, bytes: impl Fn() -> &'a [u8] + Copy + 'a) {
        let packed = move || &bytes()[..self.count * self.width];
        let full = move || {
            let mut sketch = self.empty();
            sketch.toggle_packed(packed()).unwrap();
            sketch
        };
        let check = move |_: &_, found: Vec<u8>| self.assert_same_records(&found, packed());
        contest.add(name, self.count, full, |sketch| sketch.decode_packed().unwrap(), check);
    }
}

/// A loop that only XORs each record of 1 KB into three cells, whose numbers are ready.
fn add_bare_loop<'a>(
    contest: &mut Contest<'a>,
    capacity: usize,
    count: usize,
    packed: impl Fn() -> &'a [u8] + Copy + 'a,
) {
    type Cell = [u64; 128];
    let third = params(capacity, 3).buckets() / 3;
    let setup = move || {
        let numbers = keys::<u32>(2, 3 * count).into_iter().enumerate();
        let numbers = Vec::from_iter(numbers.map(|(at, random)| at % 3 * third + random as usize % third));
        (vec![[0; 128]; 3 * third], numbers)
    };
    let xor =
        |into: &mut Cell, from: &Cell| into.iter_mut().zip(from).for_each(|(ours, theirs)| *ours ^= theirs);
    let run = move |(cells, numbers): &mut (Vec<Cell>, Vec<usize>)| {
        for (record, numbers) in bytemuck::cast_slice::<u8, Cell>(packed()).iter().zip(numbers.chunks(3)) {
            numbers.iter().for_each(|&number| xor(&mut cells[number], record));
        }
    };
    contest.add("xor-only", count, setup, run, move |(cells, _), ()| {
        let mut sum = [0; 128];
        cells[..third].iter().chain(bytemuck::cast_slice(packed())).for_each(|cell| xor(&mut sum, cell));
        assert!(sum == [0; 128]);
    });
}
