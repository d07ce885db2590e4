//! The steps around a build and a decode, and all of them together.

use std::cell::LazyCell;

use criterion::Criterion;
use xorsketch::stream::{Receiver, Sender, ShortReceiver, ShortSender};
use xorsketch::{SharedSketch, Sides};

use crate::contest::Contest;
use crate::fixtures::{POOLS, assert_same_set, keys, params, sketch_of};
use crate::whole::{exchange, reconcile, until_done};

/// 10⁸ keys a side, and 10⁷ differences.
pub fn job(criterion: &mut Criterion) {
    const KEYS: usize = 100_000_000;
    const ONE_SIDED: usize = 5_000_000;
    let all = &LazyCell::new(|| keys::<u64>(1, KEYS + ONE_SIDED));
    let mut contest = Contest::cold("job", 2 * ONE_SIDED);
    let run = |all: &mut &[u64]| {
        POOLS[0].1.install(|| reconcile(params(2 * ONE_SIDED, 3), &all[..KEYS], &all[ONE_SIDED..]))
    };
    contest.add(
        "threads-2",
        1,
        || &all[..],
        run,
        |all, sides| {
            assert_same_set(sides.ours, &all[..ONE_SIDED]);
            assert_same_set(sides.theirs, &all[KEYS..]);
        },
    );
    contest.run(criterion);
}

/// A size is the number of differences, of which half are among our keys.
pub fn sides(criterion: &mut Criterion) {
    const KEYS: usize = 1 << 25;
    let all = &LazyCell::new(|| keys::<u64>(1, KEYS + 5_000_000));
    let one_thread = &rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for size in [1000, 100_000, 10_000_000] {
        let mut contest = Contest::cold("sides", size);
        for (name, pool) in [("serial", one_thread), ("threads-2", &POOLS[0].1)] {
            let setup = move || (&all[KEYS - size / 2..][..size], &all[..KEYS]);
            let run = |&mut (difference, ours): &mut (&[u64], &[u64])| {
                pool.install(|| Sides::split(difference, ours))
            };
            contest.add(name, KEYS, setup, run, move |(difference, _), sides| {
                assert!((&sides.ours[..], &sides.theirs[..]) == difference.split_at(size / 2));
            });
        }
        contest.run(criterion);
    }
}

/// A size is the number of differences, at a capacity of 10⁷.
pub fn exchanges(criterion: &mut Criterion) {
    for size in [1000, 1_000_000, 10_000_000] {
        let (params, keys) = (params(10_000_000, 3), &LazyCell::new(|| keys::<u64>(1, size)));
        let plain = &LazyCell::new(|| [sketch_of(params, keys), sketch_of(params, &[])]);
        let shared = &LazyCell::new(|| {
            plain.each_ref().map(|sketch| SharedSketch::from_sketch(sketch.clone()).unwrap())
        });
        let mut contest = Contest::new("exchange", size);
        let check = |(): &(), found| assert_same_set(found, keys);
        let stream = |(): &mut ()| {
            let (mut sender, mut receiver) = (Sender::new(&plain[0]), Receiver::new(&plain[1]));
            until_done(|wanted| receiver.push(sender.next_bytes(wanted)).unwrap())
        };
        let short = |(): &mut ()| exchange(ShortSender::new(&plain[0]), ShortReceiver::new(&plain[1]));
        let live = |(): &mut ()| exchange(ShortSender::new(&shared[0]), ShortReceiver::new(&shared[1]));
        contest.add("stream", 1, || (), stream, check);
        contest.add("short", 1, || (), short, check);
        contest.add("short-shared", 1, || (), live, check);
        contest.run(criterion);
    }
}
