//! The parallel calls beside the serial ones, on inputs too small to gain from threads.

use std::hint::black_box;

use criterion::Criterion;
use xorsketch::{Params, Sketch};

use crate::contest::Contest;
use crate::fixtures::{assert_same_set, keys, params, reference_of, sketch_of};

type Toggle = fn(&mut Sketch<u64>, &[u64]);
type Merge = fn(&mut Sketch<u64>, &Sketch<u64>) -> Result<(), xorsketch::Error>;
type Decode = fn(&Sketch<u64>) -> Result<Vec<u64>, xorsketch::Error>;

const CALLS: [(&str, Toggle, Merge, Decode); 2] = [
    ("serial", Sketch::toggle_all, Sketch::merge, Sketch::decode),
    ("parallel", Sketch::par_toggle_all, Sketch::par_merge, Sketch::par_decode),
];

/// Choosing the shape of a compact sketch, which small differences pay for each time.
pub fn shapes(criterion: &mut Criterion) {
    for capacity in [10, 100, 1000, 1_000_000] {
        let mut contest = Contest::new("shape", capacity);
        let choose = |(): &mut ()| Params::compact(black_box(capacity)).unwrap();
        contest.add("compact", 1, || (), choose, |(), params| assert!(params.capacity() >= capacity));
        contest.run(criterion);
    }
}

pub fn small(criterion: &mut Criterion) {
    for size in [100, 10_000, 500_000] {
        let (params, keys) = (params(size, 3), &keys::<u64>(1, size));
        let (empty, full) = (|| Sketch::new(params).unwrap(), || sketch_of(params, keys));
        let check = |sketch: &Sketch<u64>| {
            assert!(sketch.buckets() == reference_of::<u64, 3>(params, keys).buckets())
        };
        let mut contest = Contest::new("small", size);
        for (how, toggle, ..) in CALLS {
            contest.add(
                &format!("toggle-{how}"),
                size,
                empty,
                move |sketch| toggle(sketch, keys),
                |sketch, ()| check(sketch),
            );
        }
        for (how, _, merge, _) in CALLS {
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
        contest.run(criterion);
    }
}
