//! Shared sketches, the short exchange, and what else a live system needs.

use std::sync::atomic::{AtomicBool, Ordering};

use xorsketch::stream::{Progress, Receiver, Sender, ShortReceiver, ShortSender};
use xorsketch::{Error, Key, Params, SharedSketch, Sketch};

use crate::promise::Case;
use crate::{for_each_key, random_keys, sketch_of, sorted};

/// The answer and the round trips. `between` runs after each.
pub fn exchange<K: Key>(
    sender: &mut ShortSender<'_, K>,
    receiver: &mut ShortReceiver<'_, K>,
    mut between: impl FnMut(),
) -> (Result<Vec<K>, Error>, usize) {
    let mut round_trips = 0;
    let mut progress = receiver.push(&[]);
    while let Ok(Progress::Wants(bytes)) = progress {
        progress = sender.next_bytes(bytes).and_then(|bytes| receiver.push(bytes));
        round_trips += 1;
        between();
    }
    let keys = progress
        .map(|progress| if let Progress::Done(keys) = progress { sorted(keys) } else { unreachable!() });
    (keys, round_trips)
}

#[test]
fn a_snapshot_is_the_fold_of_the_plain_sketch() {
    fn check<K: Key>() {
        let keys = random_keys::<K>(1, 10_000);
        let params = Params::for_capacity(1_000_000).unwrap().with_estimator(true);
        let shared = SharedSketch::from_sketch(sketch_of(params, &keys[..3000])).unwrap();
        keys[3000..].iter().for_each(|&key| shared.toggle(key));
        let plain = sketch_of(params, &keys);
        for buckets in [3, 1000, 5003, 5004, 90_000, params.buckets()] {
            assert_eq!(shared.snapshot(buckets), plain.fold(buckets));
        }
        assert!(shared.snapshot(params.buckets() + 1).is_err());
    }
    for_each_key!(check);
}

#[test]
fn under_racing_writers_each_snapshot_is_a_state_that_existed() {
    const WRITERS: u64 = 3;
    let shared = SharedSketch::<u64>::new(Params::for_capacity(100_000).unwrap()).unwrap();
    // Each writer holds one key, which counts its writes.
    (1..=WRITERS).for_each(|writer| shared.toggle(writer << 48));
    let is_done = AtomicBool::new(false);
    let counts = |sketch: Sketch<u64>| sorted(sketch.decode().unwrap_or_default());
    let mut seen = Vec::new();
    std::thread::scope(|scope| {
        for writer in 1..=WRITERS {
            let (shared, is_done) = (&shared, &is_done);
            let keys = (writer << 48..).take_while(move |_| !is_done.load(Ordering::Relaxed));
            scope.spawn(move || keys.for_each(|key| shared.replace(key, key + 1)));
        }
        for round in 0..100 {
            let moment = shared.moment();
            let first = counts(moment.snapshot(3000).unwrap());
            let now = counts(shared.snapshot([2000, 20_000][round % 2]).unwrap());
            seen.push([first, counts(moment.snapshot(20_000).unwrap()), now]);
        }
        is_done.store(true, Ordering::Relaxed);
    });
    let mut last = vec![0; 3];
    for [first, again, now] in seen {
        assert_eq!(first, again);
        for state in [first, now] {
            assert_eq!(Vec::from_iter(state.iter().map(|key| key >> 48)), [1, 2, 3]);
            assert!(state.iter().zip(&last).all(|(new, old)| new >= old));
            last = state;
        }
    }
}

#[test]
fn a_short_exchange_keeps_its_promise_at_any_size() {
    fn check<K: Key>() {
        let (mut runs, mut misses) = (0, 0);
        for (capacity, seeds) in [(100, 20), (1000, 20), (10_000, 6), (100_000, 1)] {
            for (hashes, tenths) in (3..=7).flat_map(|hashes| [0, 1, 4, 7, 10].map(|tenths| (hashes, tenths)))
            {
                for sender_capacity in if hashes == 3 { vec![capacity, 4 * capacity] } else { vec![capacity] }
                {
                    let differences = capacity * tenths / 10;
                    let case = Case { differences, hashes, receiver_capacity: capacity, sender_capacity };
                    let missed = (runs..runs + seeds).filter(|&seed| !case.is_kept::<K>(seed)).count();
                    assert!(missed <= 2, "{missed} of {seeds} runs of {case:?}, {} bytes", size_of::<K>());
                    runs += seeds;
                    misses += missed as u64;
                }
            }
        }
        assert!(misses <= runs / 100, "{misses} of {runs} runs, {} bytes", size_of::<K>());
    }
    for_each_key!(check);
}

#[test]
fn a_short_exchange_that_ends_early_is_tried_as_it_is() {
    let params = Params::for_capacity(10_000).unwrap();
    let ours = sketch_of::<u64>(params, &[]);
    let finish = |keys: &[u64], len| {
        let (theirs, mut receiver) = (sketch_of(params, keys), ShortReceiver::new(&ours));
        let mut sender = ShortSender::new(&theirs);
        let whole = sender.remaining();
        assert!(matches!(receiver.push(sender.next_bytes(len).unwrap()), Ok(Progress::Wants(_))));
        assert_eq!(sender.remaining(), whole - len);
        assert_eq!(sender.next_bytes(usize::MAX).unwrap().len(), whole - len);
        let outcome = receiver.finish();
        assert_eq!(receiver.finish(), outcome);
        outcome
    };
    assert_eq!(finish(&[3], 1000), Ok(vec![3]));
    let many = Vec::from_iter(1..5000);
    for len in [0, 10, 100, 1000, 5000] {
        assert!(matches!(finish(&many, len), Err(Error::Truncated { .. })), "{len}");
    }
}

#[test]
fn tiny_sketches_exchange_whatever_their_sizes_and_attachments() {
    for (our_buckets, their_buckets) in [(30, 30), (30, 100_000), (100_000, 30)] {
        for attachment in [0, 1, 1024] {
            let ours = sketch_of::<u64>(Params::foldable(our_buckets, 3).unwrap(), &[1]);
            let theirs = sketch_of::<u64>(Params::foldable(their_buckets, 3).unwrap(), &[2]);
            let mut sender = ShortSender::new(&theirs).with_attachment(&vec![7; attachment]).unwrap();
            let (found, round_trips) = exchange(&mut sender, &mut ShortReceiver::new(&ours), || {});
            assert!(found == Ok(vec![1, 2]) && round_trips <= 3 && sender.sent() <= 4096);
        }
    }
}

#[test]
fn a_moment_outlasts_any_number_of_writes_and_a_batch_is_seen_whole() {
    let shared = SharedSketch::<u64>::new(Params::for_capacity(10_000).unwrap()).unwrap();
    shared.toggle_all(&[1, 2, 3]);
    let moment = shared.moment();
    let batch = Vec::from_iter(10..2510);
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| (0..400).for_each(|_| shared.toggle_all(&batch)));
        while !writer.is_finished() {
            assert!([3, 2503].contains(&shared.to_sketch().unwrap().decode().unwrap().len()));
        }
    });
    shared.toggle(4);
    assert_eq!(moment.snapshot(100).unwrap().decode().map(sorted), Ok(vec![1, 2, 3]));
}

#[test]
fn a_short_exchange_sees_one_moment_of_each_end() {
    fn check<K: Key>() {
        let keys = random_keys::<K>(2, 30_000);
        let ours = SharedSketch::new(Params::for_capacity(300_000).unwrap()).unwrap();
        let theirs = SharedSketch::new(Params::for_capacity(100_000).unwrap()).unwrap();
        keys[..2500].iter().for_each(|&key| theirs.toggle(key));
        let plain = theirs.to_sketch().unwrap();
        let mut sender = ShortSender::new(&theirs).with_attachment(b"position 7").unwrap();
        let mut twin = ShortSender::new(&theirs);
        let mut receiver = ShortReceiver::new(&ours);
        let mut later = keys[2500..].chunks(5000);
        let write =
            || later.next().unwrap().chunks(2).for_each(|two| (ours.toggle(two[0]), theirs.toggle(two[1])).0);
        assert!(exchange(&mut sender, &mut receiver, write).0 == Ok(sorted(keys[..2500].to_vec())));
        assert_eq!(receiver.attachment(), Some(&b"position 7"[..]));
        assert!(twin.next_bytes(50_000) == ShortSender::new(&plain).next_bytes(50_000));
    }
    for_each_key!(check);
}

#[test]
fn a_short_exchange_takes_any_layout_and_any_pieces_and_knows_when_to_stop() {
    let keys = random_keys::<u64>(3, 900);
    for params in
        [Params::compact(1000), Params::uniform(1500, 3), Params::foldable(1300, 4), Params::foldable(99, 3)]
    {
        let params = params.unwrap();
        let (ours, theirs) = (sketch_of::<u64>(params, &[]), sketch_of(params, &keys));
        let (found, _) = exchange(&mut ShortSender::new(&theirs), &mut ShortReceiver::new(&ours), || {});
        assert_eq!(found.clone().ok(), (params.buckets() > 900).then(|| sorted(keys.clone())));

        let (mut sender, mut receiver) = (ShortSender::new(&theirs), ShortReceiver::new(&ours));
        while let Ok(Progress::Wants(_)) = receiver.push(sender.next_bytes(7).unwrap()) {}
        assert_eq!(exchange(&mut sender, &mut receiver, || {}), (found, 0));
    }
}

#[test]
fn limits_hold_at_both_ends() {
    let params = Params::for_capacity(100_000).unwrap();
    let (ours, theirs) = (sketch_of::<u64>(params, &[]), sketch_of(params, &random_keys::<u64>(4, 50_000)));
    let is_over = |result: Result<Vec<u64>, Error>| matches!(result, Err(Error::OverLimit { .. }));
    for limit in [0, 10, 1000, 4000, 100_000] {
        let mut sender = ShortSender::new(&theirs);
        assert!(is_over(exchange(&mut sender, &mut ShortReceiver::new(&ours).with_limit(limit), || {}).0));
        assert!(sender.sent() <= limit);
        let mut sender = ShortSender::new(&theirs).with_limit(limit);
        assert!(
            is_over(exchange(&mut sender, &mut ShortReceiver::new(&ours), || {}).0) && sender.sent() <= limit
        );
        let pushed = Receiver::new(&ours).with_limit(limit).push(&theirs.to_bytes());
        assert!(matches!(pushed, Err(Error::OverLimit { .. })));
    }
}

#[test]
fn an_attachment_travels_with_its_sketch() {
    let mut sketch = sketch_of::<u64>(Params::for_capacity(100).unwrap(), &[1, 2]);
    sketch.attach(b"log 12").unwrap();
    assert!(sketch.attach(&[0; 1025]).is_err());
    assert_eq!(Sketch::from_bytes(&sketch.to_bytes()).as_ref(), Ok(&sketch));
    assert_eq!(sketch.fold(50).unwrap().attachment(), b"log 12");

    let mut receiver = Receiver::new(&sketch_of::<u64>(sketch.params(), &[1]));
    assert_eq!(receiver.push(Sender::new(&sketch).next_bytes(usize::MAX)), Ok(Progress::Done(vec![2])));
    assert_eq!(receiver.attachment(), Some(&b"log 12"[..]));
}

#[test]
fn bare_bytes_merge_and_other_parameters_end_in_an_error() {
    let params = Params::uniform(60, 3).unwrap();
    let bytes = sketch_of::<u64>(params, &[0, 5, 6]).to_bare_bytes();
    assert_eq!(bytes.len(), 60 * 8 + 9);
    let decoded = |params| {
        let mut sketch = sketch_of::<u64>(params, &[6]);
        sketch.merge_bare_bytes(&bytes).and_then(|()| sketch.decode()).map(sorted)
    };
    assert_eq!(decoded(params), Ok(vec![0, 5]));
    let others =
        [Params::uniform(60, 4), Params::uniform(63, 3), Params::foldable(60, 3)].map(Result::unwrap);
    assert!(
        (1..1000).map(|seed| params.with_seed(seed)).chain(others).all(|params| decoded(params).is_err())
    );
}
