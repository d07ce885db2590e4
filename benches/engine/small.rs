//! The parallel calls beside the serial ones, from inputs too small to gain from threads to those that do.

use std::cell::LazyCell;
use std::hint::black_box;
use std::sync::Mutex;

use criterion::Criterion;
use xorsketch::{Params, RecordSketch, Sketch};

use crate::contest::Contest;
use crate::fixtures::{assert_same_set, keys, params, reference_of, sketch_of};

type Toggle = fn(&mut Sketch<u64>, &[u64]);
type Merge = fn(&mut Sketch<u64>, &Sketch<u64>) -> Result<(), xorsketch::Error>;
type Decode = fn(&Sketch<u64>) -> Result<Vec<u64>, xorsketch::Error>;

const BATCH_KEYS: usize = 1 << 16;

const BUILDS: [(&str, Toggle); 4] = [
    ("serial", Sketch::toggle_all),
    ("parallel", Sketch::par_toggle_all),
    ("batches", |sketch, keys| {
        let batches = Mutex::new(keys.chunks(BATCH_KEYS));
        std::iter::from_fn(|| batches.lock().unwrap().next()).for_each(|batch| sketch.toggle_all(batch));
    }),
    ("stream", |sketch, keys| {
        let batches = Mutex::new(keys.chunks(BATCH_KEYS));
        sketch.par_toggle_stream(|| batches.lock().unwrap().next());
    }),
];

const CALLS: [(&str, Merge, Decode); 2] =
    [("serial", Sketch::merge, Sketch::decode), ("parallel", Sketch::par_merge, Sketch::par_decode)];

type TogglePacked = fn(&mut RecordSketch, &[u8]) -> Result<(), xorsketch::Error>;

const RECORD_CALLS: [(&str, TogglePacked); 2] =
    [("serial", RecordSketch::toggle_packed), ("parallel", RecordSketch::par_toggle_packed)];

/// Choosing the shape of a compact sketch, which small differences pay for each time.
pub fn shapes(criterion: &mut Criterion) {
    for capacity in [10, 100, 1000, 1_000_000] {
        let mut contest = Contest::new("shape", capacity);
        let choose = |(): &mut ()| Params::compact(black_box(capacity)).unwrap();
        contest.add("compact", 1, || (), choose, |(), params| assert!(params.capacity() >= capacity));
        contest.run(criterion);
    }
}

/// Builds of few keys for threads, at capacities below their number and far above it.
pub fn short_builds(criterion: &mut Criterion) {
    const KEYS: usize = 500_000;
    let keys = &LazyCell::new(|| keys::<u64>(1, KEYS));
    for capacity in [1000, 50_000, 200_000, 20_000_000] {
        let mut contest = Contest::new("short", capacity);
        add_builds(&mut contest, params(capacity, 3), KEYS, || keys);
        contest.run(criterion);
    }
}

/// Each way to toggle so many keys. The two sketches of `halves` share nothing, and so show what a second core adds.
fn add_builds<'a>(
    contest: &mut Contest<'a>,
    params: Params,
    count: usize,
    keys: impl Fn() -> &'a [u64] + Copy + 'a,
) {
    let empty = move || Sketch::new(params).unwrap();
    let check = move |sketch: &Sketch<u64>| {
        assert!(sketch.buckets() == reference_of::<u64, 3>(params, keys()).buckets())
    };
    for (how, toggle) in BUILDS {
        let run = move |sketch: &mut Sketch<u64>| toggle(sketch, keys());
        contest.add(&format!("toggle-{how}"), count, empty, run, move |sketch, ()| check(sketch));
    }
    let halves = move |[first, second]: &mut [Sketch<u64>; 2]| {
        let halves = keys().split_at(count / 2);
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| second.toggle_all(halves.1));
            first.toggle_all(halves.0);
        });
    };
    let check_halves = move |[first, second]: &[Sketch<u64>; 2], ()| {
        let mut whole = first.clone();
        whole.merge(second).unwrap();
        check(&whole);
    };
    contest.add("toggle-halves", count, move || [empty(), empty()], halves, check_halves);
}

pub fn small(criterion: &mut Criterion) {
    for size in [100, 10_000, 150_000, 500_000, 1_000_000, 2_000_000, 3_000_000] {
        let (params, keys) = (params(size, 3), &LazyCell::new(|| keys::<u64>(1, size)));
        let records = &LazyCell::new(|| crate::fixtures::keys::<[u8; 32]>(1, size));
        let (empty, full) = (|| Sketch::new(params).unwrap(), || sketch_of(params, keys));
        let check = |sketch: &Sketch<u64>| {
            assert!(sketch.buckets() == reference_of::<u64, 3>(params, keys).buckets())
        };
        let mut contest = Contest::new("small", size);
        add_builds(&mut contest, params, size, || keys);
        for (how, merge, _) in CALLS {
            let run = move |(into, from): &mut (Sketch<u64>, Sketch<u64>)| merge(into, from).unwrap();
            contest.add(
                &format!("merge-{how}"),
                size,
                || (empty(), full()),
                run,
                |(into, _), ()| check(into),
            );
        }
        for (how, .., decode) in CALLS {
            let run = move |sketch: &mut Sketch<u64>| decode(sketch).unwrap();
            contest.add(&format!("decode-{how}"), size, full, run, |_, found| assert_same_set(found, keys));
        }
        for (how, toggle) in RECORD_CALLS {
            let run = move |sketch: &mut RecordSketch| toggle(sketch, records.as_flattened()).unwrap();
            let check = |sketch: &RecordSketch, ()| {
                assert_same_set(bytemuck::pod_collect_to_vec(&sketch.decode_packed().unwrap()), records);
            };
            contest.add(
                &format!("records-{how}"),
                size,
                || RecordSketch::new(params, 32).unwrap(),
                run,
                check,
            );
        }
        contest.run(criterion);
    }
}
