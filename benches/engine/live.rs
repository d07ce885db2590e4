//! Records, secrets, many writers and the short exchange.

use std::cell::LazyCell;
use std::hint::black_box;

use criterion::Criterion;
use xorsketch::stream::{Progress, Receiver, Sender, ShortReceiver, ShortSender};
use xorsketch::{RecordSketch, Secret, SharedSketch, Sketch};

use crate::contest::Contest;
use crate::fixtures::{assert_same_set, keys, params, sketch_of};

const CHECKED_RECORDS: usize = 500;

pub fn records(criterion: &mut Criterion) {
    for capacity in [1000, 100_000] {
        let records = &LazyCell::new(|| keys::<[u8; 32]>(1, 1 << 21));
        let mut contest = Contest::cold("records-32", capacity);
        let empty = || Sketch::new(params(capacity, 3)).unwrap();
        contest.add(
            "keys",
            1 << 21,
            empty,
            |sketch| sketch.toggle_all(records),
            |sketch, ()| {
                assert_eq!(sketch.checksum(), sketch.checksum_of(records));
            },
        );
        add_records(&mut contest, capacity, 32, 1 << 21, || records.as_flattened());
        contest.run(criterion);

        let records = &LazyCell::new(|| keys::<[u8; 32]>(1, 32 << 17));
        let mut contest = Contest::cold("records-1024", capacity);
        add_bare_loop(&mut contest, capacity, 1 << 17, || records.as_flattened());
        add_records(&mut contest, capacity, 1024, 1 << 17, || records.as_flattened());
        contest.run(criterion);
    }
}

fn add_records<'a>(
    contest: &mut Contest<'a>,
    capacity: usize,
    width: usize,
    count: usize,
    packed: impl Fn() -> &'a [u8] + Copy + 'a,
) {
    let check = move |sketch: &RecordSketch, ()| {
        let (kept, removed) = packed().split_at(CHECKED_RECORDS * width);
        let mut sketch = sketch.clone();
        sketch.par_toggle_packed(removed).unwrap();
        let mut found = sketch.decode().unwrap();
        let mut kept = Vec::from_iter(kept.chunks(width));
        found.sort_unstable();
        kept.sort_unstable();
        assert!(found == kept);
    };
    let toggle = move |sketch: &mut RecordSketch| sketch.toggle_all(packed().chunks_exact(width)).unwrap();
    let params = params(capacity, 3);
    contest.add("records", count, move || RecordSketch::new(params, width).unwrap(), toggle, check);
    let secret = move || RecordSketch::with_secret(params, width, &Secret::new([1; 16])).unwrap();
    contest.add("secret", count, secret, toggle, check);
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
    let plain = &LazyCell::new(|| [sketch_of(params, keys), sketch_of(params, &[])]);
    let shared =
        &LazyCell::new(|| plain.each_ref().map(|sketch| SharedSketch::from_sketch(sketch.clone()).unwrap()));
    let mut contest = Contest::new("snapshot", 10_000_000);
    let check = |(): &(), folded: Sketch<u64>| assert!(folded == sketch_of(folded.params(), keys));
    contest.add("fold", 1, || (), |()| plain[0].fold(black_box(1000)).unwrap(), check);
    contest.add("snapshot", 1, || (), |()| shared[0].snapshot(black_box(1000)).unwrap(), check);
    contest.run(criterion);

    let mut contest = Contest::new("exchange", 10_000_000);
    let check = |(): &(), found| assert_same_set(found, keys);
    let long = |(): &mut ()| {
        let (mut sender, mut receiver) = (Sender::new(&plain[0]), Receiver::new(&plain[1]));
        until_done(|wanted| receiver.push(sender.next_bytes(wanted)).unwrap())
    };
    let short = |mut sender: ShortSender<'_, u64>, mut receiver: ShortReceiver<'_, u64>| {
        until_done(|wanted| receiver.push(sender.next_bytes(wanted).unwrap()).unwrap())
    };
    contest.add("stream", 1, || (), long, check);
    contest.add(
        "short",
        1,
        || (),
        move |()| short(ShortSender::new(&plain[0]), ShortReceiver::new(&plain[1])),
        check,
    );
    contest.add(
        "short-shared",
        1,
        || (),
        move |()| short(ShortSender::new(&shared[0]), ShortReceiver::new(&shared[1])),
        check,
    );
    contest.run(criterion);
}

fn until_done(mut round_trip: impl FnMut(usize) -> Progress<u64>) -> Vec<u64> {
    let mut wanted = 0;
    loop {
        match round_trip(wanted) {
            Progress::Wants(more) => wanted = more,
            Progress::Done(keys) => return keys,
            other => panic!("{other:?} is unknown"),
        }
    }
}
