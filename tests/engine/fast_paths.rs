//! Every back end and thread count against the reference.

use std::sync::Mutex;

use xorsketch::{Backend, Key, Params, Sides, Sketch, reference};

use crate::families::Family;
use crate::{backends_and_threads, for_each_key, pool, random_keys, sketch_of, sorted};

type State<K> = (Vec<K>, u64, bool);

fn state<K: Key>(sketch: &Sketch<K>) -> State<K> {
    (sketch.buckets().to_vec(), sketch.checksum(), sketch.has_zero())
}

/// The reference's state after toggling `keys`, and what it decodes.
fn by_reference<K: Key>(params: Params, keys: &[K]) -> (State<K>, Option<Vec<K>>) {
    fn run<K: Key, const H: usize>(params: Params, keys: &[K]) -> (State<K>, Option<Vec<K>>) {
        let mut paper =
            reference::Sketch::initialise(params.buckets(), params.hash_function::<K, H>().unwrap());
        keys.iter().for_each(|&key| paper.toggle(key));
        ((paper.buckets().to_vec(), paper.checksum(), paper.has_zero()), paper.decode().ok().map(sorted))
    }
    [run::<K, 3>, run::<K, 4>, run::<K, 5>, run::<K, 6>, run::<K, 7>][params.hashes() - 3](params, keys)
}

fn keys_with_zero<K: Key>(count: usize) -> Vec<K> {
    let mut keys = random_keys(count as u64, count);
    if let Some(key) = keys.get_mut(count / 2) {
        *key = bytemuck::Zeroable::zeroed();
    }
    keys
}

#[test]
fn serial_build_and_decode_match_at_every_batch_boundary() {
    fn check<K: Key>() {
        for hashes in 3..=7 {
            for params in [Params::foldable(4321, hashes), Params::uniform(4321, hashes)] {
                let params = params.unwrap().with_seed(hashes as u64).with_estimator(true);
                for count in [0, 1, 15, 16, 17, 47, 48, 49, 64, 65, 511, 512, 513, 1600] {
                    let keys = keys_with_zero::<K>(count);
                    let (expected, decoded) = by_reference(params, &keys);
                    let mut singly = Sketch::new(params).unwrap();
                    keys.iter().for_each(|&key| singly.toggle(key));
                    assert_eq!(decoded, Some(sorted(keys.clone())));
                    for backend in Backend::available() {
                        let mut sketch = Sketch::new(params).unwrap().with_backend(backend);
                        sketch.toggle_all(&keys);
                        assert!(state(&sketch) == expected, "{backend}, {params:?}, {count} keys");
                        assert_eq!(sketch.to_bytes(), singly.to_bytes());
                        assert_eq!(sketch.decode().ok().map(sorted), decoded);
                    }
                }
            }
        }
    }
    for_each_key!(check);
}

#[test]
fn estimators_match_at_every_density_and_span_boundary() {
    fn check<K: Key>() {
        for (buckets, count) in [(3, 8192), (3, 8191), (400, 8208), (400, 20_000), (9000, 50_001)] {
            let (params, keys) =
                (Params::foldable(buckets, 3).unwrap().with_estimator(true), keys_with_zero::<K>(count));
            let mut singly = Sketch::new(params).unwrap();
            keys.iter().for_each(|&key| singly.toggle(key));
            for backend in Backend::available() {
                let mut sketch = Sketch::new(params).unwrap().with_backend(backend);
                assert_eq!(sketch.checksum_of(&keys), singly.checksum());
                sketch.toggle_all(&keys);
                assert_eq!(sketch, singly);
            }
        }
    }
    for_each_key!(check);
}

#[test]
fn parallel_builds_match_with_copies_and_by_region() {
    fn check<K: Key>() {
        let keys = keys_with_zero::<K>(200_003);
        // Copies, until at 67 threads those of the large sketches are past the budget.
        for params in [Params::foldable(1000, 3), Params::foldable(600_001, 3), Params::uniform(600_001, 4)] {
            let params = params.unwrap().with_estimator(true);
            let expected = sketch_of(params, &keys);
            assert!(state(&expected) == by_reference(params, &keys).0);
            for (backend, threads) in backends_and_threads(&[1, 2, 3, 67]) {
                let mut streamed = Sketch::new(params).unwrap().with_backend(backend);
                let batches = Mutex::new(keys.chunks(9_999));
                pool(threads).install(|| streamed.par_toggle_stream(|| batches.lock().unwrap().next()));
                assert_eq!(streamed, expected, "{threads} threads");
            }
        }
    }
    for_each_key!(check);
}

#[test]
fn long_slices_match_with_copies_and_by_region() {
    let keys = Vec::from_iter(0..4_200_003_u64);
    for buckets in [1000, 2_000_001] {
        let params = Params::foldable(buckets, 3).unwrap().with_estimator(true);
        let expected = sketch_of(params, &keys);
        for (backend, threads) in backends_and_threads(&[2, 3, 9]) {
            let mut sketch = Sketch::new(params).unwrap().with_backend(backend);
            pool(threads).install(|| sketch.par_toggle_all(&keys));
            assert_eq!(sketch, expected, "{threads} threads");
        }
    }
}

#[test]
fn a_stream_longer_than_the_scratch_is_toggled_whole() {
    let (params, keys) = (Params::foldable(2_000_000, 3).unwrap(), Vec::from_iter(0..5_000_000_u64));
    let (mut sketch, batches) = (Sketch::new(params).unwrap(), Mutex::new(keys.chunks(50_000)));
    pool(16).install(|| sketch.par_toggle_stream(|| batches.lock().unwrap().next()));
    assert!(state(&sketch) == by_reference(params, &keys[..]).0);
    // These start by sub-table, and go on in copies, by region or as they started. Long batches skip the direct start.
    for (threads, batch, scratch) in [(2, 1_000_000, 64 << 20), (3, 65_536, 5 << 20), (4, 300_000, 0)] {
        let mut streamed = Sketch::new(params).unwrap().with_scratch(scratch);
        let batches = Mutex::new(keys.chunks(batch));
        pool(threads).install(|| streamed.par_toggle_stream(|| batches.lock().unwrap().next()));
        assert_eq!(streamed, sketch, "{threads} threads");
    }
    for scratch in [0, 5 << 20, 1 << 30] {
        let mut extended = Sketch::new(params).unwrap().with_scratch(scratch);
        extended.extend(keys.iter().copied());
        assert_eq!(extended, sketch);
    }
}

#[test]
fn a_stream_may_use_rayon_under_a_lock() {
    use rayon::prelude::*;
    let params = Params::for_capacity(1000).unwrap();
    let keys = Vec::from_iter(0..100_000_u64);
    let expected = sketch_of(params, &keys);
    for threads in [2, 4, 16] {
        let pool = pool(threads);
        for _ in 0..20 {
            let batches = Mutex::new(keys.chunks(5000));
            let next = || {
                let mut batches = batches.lock().unwrap();
                Some(batches.next()?.par_iter().with_max_len(64).copied().collect::<Vec<_>>())
            };
            let mut sketch = Sketch::new(params).unwrap();
            pool.install(|| sketch.par_toggle_stream(next));
            assert_eq!(sketch, expected);
            *batches.lock().unwrap() = keys.chunks(5000);
            assert_eq!(pool.install(|| Sides::split_stream(&[7, 400_000], next)).ours, [7]);
        }
    }
}

#[test]
fn a_stream_ends_while_the_other_threads_are_busy() {
    let (params, keys) = (Params::for_capacity(1000).unwrap(), Vec::from_iter(0..100_000_u64));
    let (release, held) = std::sync::mpsc::channel::<()>();
    let pool = pool(2);
    let started = std::sync::Arc::new(std::sync::Barrier::new(2));
    let signal = started.clone();
    pool.spawn(move || {
        signal.wait();
        held.recv().ok();
    });
    started.wait();
    let (mut sketch, batches) = (Sketch::new(params).unwrap(), Mutex::new(keys.chunks(999)));
    pool.install(|| sketch.par_toggle_stream(|| batches.lock().unwrap().next()));
    drop(release);
    assert_eq!(sketch, sketch_of(params, &keys));
}

#[test]
fn a_reader_that_fails_stops_all_threads_and_leaves_no_result() {
    let keys = Vec::from_iter(0..300_000_u64);
    for (threads, capacity) in [(1, 1000), (2, 1000), (7, 1000), (1, 2_000_000), (3, 2_000_000)] {
        let (pool, params) = (pool(threads), Params::for_capacity(capacity).unwrap());
        // Past its failure, this reader would go on for ever.
        let failing_at = |bad: usize| {
            let batches = Mutex::new(keys.chunks(1000).cycle().enumerate());
            move || {
                batches
                    .lock()
                    .unwrap()
                    .next()
                    .map(|(at, keys)| if at == bad { Err(at) } else { Ok(keys) })
                    .transpose()
            }
        };
        for bad in [0, 250] {
            let sketch = Sketch::new(params).unwrap();
            assert_eq!(pool.install(|| sketch.try_par_toggle_stream(failing_at(bad))).err(), Some(bad));
            assert_eq!(pool.install(|| Sides::try_split_stream(&[7], failing_at(bad))).err(), Some(bad));
        }
        let sound = || {
            let batches = Mutex::new(keys.chunks(1000));
            move || Ok::<_, ()>(batches.lock().unwrap().next())
        };
        let sketch = pool.install(|| Sketch::new(params).unwrap().try_par_toggle_stream(sound()));
        assert!(sketch.unwrap() == sketch_of(params, &keys));
        assert_eq!(pool.install(|| Sides::try_split_stream(&[7, 400_000], sound())).unwrap().ours, [7]);
    }
}

#[test]
fn compact_sketches_match_the_reference() {
    fn check<K: Key>() {
        for capacity in [1, 2, 17, 50, 100, 1000, 30_000] {
            let (params, keys) =
                (Params::compact(capacity).unwrap().with_estimator(true), keys_with_zero::<K>(capacity));
            let (expected, decoded) = by_reference(params, &keys);
            assert_eq!(decoded, Some(sorted(keys.clone())));
            let mut singly = Sketch::new(params).unwrap();
            keys.iter().for_each(|&key| singly.toggle(key));
            for backend in Backend::available() {
                let mut sketch = Sketch::new(params).unwrap().with_backend(backend);
                sketch.toggle_all(&keys);
                assert!(state(&sketch) == expected && sketch == singly, "{backend}, {params:?}");
                assert_eq!(sketch.decode().ok().map(sorted), decoded);
            }
        }
    }
    for_each_key!(check);
}

#[test]
fn large_decodes_agree_whether_or_not_they_go_by_region() {
    for (params, count) in
        [(Params::compact(1_100_000), 1_100_000), (Params::foldable(6_500_000, 3), 1_000_000)]
    {
        let (params, keys) = (params.unwrap(), Vec::from_iter(0..count as u64));
        let expected = sketch_of(params, &keys).decode_with_stats();
        assert!(expected.0.clone().map(sorted) == Ok(keys.clone()));
        for (backend, threads) in backends_and_threads(&[2, 3, 16, 1]) {
            let mut sketch = Sketch::new(params).unwrap().with_backend(backend);
            pool(threads).install(|| sketch.par_toggle_all(&keys));
            assert!(
                pool(threads).install(|| sketch.par_decode_with_stats()) == expected,
                "{backend}, {threads} threads"
            );
        }
    }
}

#[test]
fn sides_are_split_from_a_slice_or_a_stream() {
    let (ours, difference) = (random_keys::<u128>(1, 100_000), random_keys::<u128>(2, 50));
    let mixed = [&difference[..25], &ours[99_990..], &difference[25..], &ours[..1]].concat();
    // A key that comes twice is not in the set.
    let twice = [&ours[..], &difference[..1], &difference[..1]].concat();
    let batches = Mutex::new(twice.chunks(999));
    for sides in
        [Sides::split(&mixed, &twice), Sides::split_stream(&mixed, || batches.lock().unwrap().next())]
    {
        assert_eq!((sides.ours, &sides.theirs), ([&ours[99_990..], &ours[..1]].concat(), &difference));
    }
}

#[test]
fn sides_match_a_plain_set_on_every_family_and_at_any_thread_count() {
    fn check<K: Key>() {
        let mut rng = fastrand::Rng::with_seed(1);
        let small = Family::ALL.into_iter().flat_map(|family| [(family, 1), (family, 3000)]);
        // The last is past the cache, and enough for threads.
        for (family, count) in
            small.chain([(Family::Timestamps, if size_of::<K>() == 8 { 1_700_000 } else { 9000 })])
        {
            let zero: K = bytemuck::Zeroable::zeroed();
            let keys = [vec![zero], family.keys::<K>(count, &mut rng)].concat();
            let first_of_ours = keys.len() % 2;
            let (difference, ours) = (&keys[..keys.len() * 2 / 3], &keys[first_of_ours..]);
            let ours = Vec::from_iter(ours.iter().step_by(2).copied());
            let expected = difference.iter().partition(|key| ours.binary_search(key).is_ok());
            for threads in [1, 3] {
                let sides = pool(threads).install(|| Sides::split(difference, &ours));
                assert!((sides.ours, sides.theirs) == expected, "{family:?}, {count}");
            }
        }
        assert!(Sides::<K>::split(&[], &random_keys(1, 10)).ours.is_empty());
    }
    for_each_key!(check);
}

#[test]
fn decodes_give_the_same_keys_and_statistics_everywhere() {
    fn check<K: Key>() {
        // From 16 bytes a key, these are large enough for threads. The last is overloaded.
        let cases = [(100_000, 3), (780_000, 4), (900_000, 3)];
        for (count, hashes) in cases.into_iter().take(if size_of::<K>() == 16 { 3 } else { 1 }) {
            let (params, keys) = (Params::foldable(1_050_000, hashes).unwrap(), keys_with_zero::<K>(count));
            let sketch = sketch_of(params, &keys);
            let expected = sketch.decode_with_stats();
            assert_eq!(expected.0.is_ok(), count < 850_000);
            assert!(expected.0.clone().ok().map(sorted) == by_reference(params, &keys).1);
            if expected.0.is_ok() {
                assert_eq!(expected.1.steps, count - 1 + 2 * expected.1.anomalies);
            }
            for (backend, threads) in backends_and_threads(&[2, 5, 1]) {
                let sketch = sketch.clone().with_backend(backend);
                assert!(pool(threads).install(|| sketch.par_decode_with_stats()) == expected, "{backend}");
            }
        }
    }
    for_each_key!(check);
}

#[test]
fn merges_match() {
    fn check<K: Key>() {
        let keys = keys_with_zero::<K>(3000);
        for buckets in [3, 17, (17 << 20) / size_of::<K>() + 1] {
            let params = Params::foldable(buckets, 3).unwrap();
            let expected = by_reference(params, &[&keys[..1000], &keys[2000..]].concat()).0;
            let theirs = sketch_of(params, &keys[1000..]);
            for (backend, threads) in backends_and_threads(&[3, 1]) {
                let mut ours = sketch_of(params, &keys[..2000]).with_backend(backend);
                pool(threads).install(|| ours.par_merge(&theirs)).unwrap();
                assert!(state(&ours) == expected, "{backend}, {buckets} buckets");
            }
        }
    }
    for_each_key!(check);
}
