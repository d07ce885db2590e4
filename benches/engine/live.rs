//! Many writers, and snapshots among them.

use std::cell::LazyCell;
use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use criterion::Criterion;
use xorsketch::{SharedSketch, Sketch};

use crate::contest::Contest;
use crate::fixtures::{keys, params, sketch_of};

pub fn shared(criterion: &mut Criterion) {
    const WRITES: usize = 1 << 20;
    for capacity in [1000, 10_000_000] {
        let (params, keys) = (params(capacity, 3), &LazyCell::new(|| keys::<u64>(1, WRITES)));
        let mut contest = Contest::new("writers", capacity);
        for writers in [1, 2] {
            let write = move |shared: &mut SharedSketch<u64>| {
                let shared = &*shared;
                std::thread::scope(|scope| {
                    for keys in keys.chunks(WRITES / writers) {
                        scope.spawn(move || keys.iter().for_each(|&key| shared.toggle(key)));
                    }
                });
            };
            let check = move |shared: &SharedSketch<u64>, ()| {
                assert!(shared.to_sketch() == Ok(sketch_of(params, keys)))
            };
            contest.add(
                &format!("threads-{writers}"),
                WRITES,
                move || SharedSketch::new(params).unwrap(),
                write,
                check,
            );
        }
        contest.run(criterion);
    }

    let (params, keys) = (params(10_000_000, 3), &keys::<u64>(1, 1000));
    let plain = &LazyCell::new(|| sketch_of(params, keys));
    let shared = &LazyCell::new(|| SharedSketch::from_sketch(Sketch::clone(plain)).unwrap());
    let mut contest = Contest::new("snapshot", 10_000_000);
    let check = |(): &(), folded: Sketch<u64>| assert!(folded == sketch_of(folded.params(), keys));
    contest.add("fold", 1, || (), |()| plain.fold(black_box(1000)).unwrap(), check);
    contest.add("snapshot", 1, || (), |()| shared.snapshot(black_box(1000)).unwrap(), check);
    contest.run(criterion);
}

/// The longest that any write of a writer at full speed takes, beside each kind of reader.
pub fn longest_write(criterion: &mut Criterion) {
    const CAPACITY: usize = 50_000_000;
    let longest_beside = |copiers: usize, has_moment: bool| {
        // These are enough to make an idle moment go over to a copy, and finish it.
        let most_writes = 25_000_000;
        let shared = SharedSketch::<u64>::new(params(CAPACITY, 3)).unwrap();
        shared.toggle(1);
        let (is_done, moment) = (AtomicBool::new(false), has_moment.then(|| shared.moment()));
        let keys_in = |sketch: Sketch<u64>| sketch.fold(1000).unwrap().decode().unwrap();
        let longest = std::thread::scope(|scope| {
            for _ in 0..copiers {
                scope.spawn(|| {
                    while !is_done.load(Ordering::Relaxed) {
                        assert_eq!(keys_in(shared.to_sketch().unwrap()).len(), 1);
                    }
                });
            }
            let (mut longest, mut start) = (Duration::ZERO, Instant::now());
            let deadline = start + Duration::from_secs(4);
            for key in 1..=most_writes {
                shared.replace(key, key + 1);
                let end = Instant::now();
                (longest, start) = (longest.max(end - start), end);
                if copiers > 0 && end > deadline {
                    break;
                }
            }
            is_done.store(true, Ordering::Relaxed);
            longest
        });
        assert!(moment.is_none_or(|moment| keys_in(moment.snapshot(1000).unwrap()) == [1]));
        longest
    };
    let mut contest = Contest::new("longest-write", CAPACITY);
    contest.add_self_timed("alone", move || longest_beside(0, false));
    contest.add_self_timed("idle-moment", move || longest_beside(0, true));
    contest.add_self_timed("readers-1", move || longest_beside(1, false));
    contest.add_self_timed("readers-2", move || longest_beside(2, false));
    contest.run(criterion);
}

/// The median time of a snapshot for 1,000 differences, while so many threads write as fast as they can.
pub fn snapshots_under_load(criterion: &mut Criterion) {
    const SNAPSHOTS: usize = 41;
    let median_among = |writers: u64| {
        let shared = SharedSketch::<u64>::new(params(1_000_000, 3)).unwrap();
        let (is_done, buckets) = (AtomicBool::new(false), params(1000, 3).buckets());
        (1..=writers).for_each(|writer| shared.toggle(writer << 48));
        let time_one = |_| {
            std::thread::sleep(Duration::from_millis(2));
            let start = Instant::now();
            let snapshot = shared.snapshot(buckets).unwrap();
            (start.elapsed(), snapshot)
        };
        let mut runs = std::thread::scope(|scope| {
            for writer in 1..=writers {
                let (shared, is_done) = (&shared, &is_done);
                let keys = (writer << 48..).take_while(move |_| !is_done.load(Ordering::Relaxed));
                scope.spawn(move || keys.for_each(|key| shared.replace(key, key + 1)));
            }
            let runs = Vec::from_iter((0..SNAPSHOTS).map(time_one));
            is_done.store(true, Ordering::Relaxed);
            runs
        });
        // Each writer holds one key at any moment.
        assert!(runs.iter().all(|(_, snapshot)| snapshot.decode().unwrap().len() as u64 == writers));
        runs.sort_by_key(|(time, _)| *time);
        runs[SNAPSHOTS / 2].0
    };
    let mut contest = Contest::new("snapshot-under-load", 1_000_000);
    for writers in [1, 8, 64] {
        contest.add_self_timed(&format!("writer-threads-{writers}"), move || median_among(writers));
    }
    contest.run(criterion);
}
