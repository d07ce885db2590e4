//! Every decoder on keys as users have them, from half full to far past its capacity.

use fastrand::Rng;
use xorsketch::stream::{Receiver, Sender, ShortReceiver, ShortSender};
use xorsketch::{Error, Key, Params, RecordSketch, Secret, exact};

use crate::families::Family;
use crate::{for_each_key, live, sketch_of, sorted, stream};

/// The capacity in halves: 0.5 to 100 times.
const LOADS: [usize; 6] = [1, 2, 3, 4, 16, 200];

/// `attempt` gets a family, a capacity and a number of keys. It returns the true set and what was decoded.
fn true_set_or_error<T: PartialEq>(
    capacities: &[usize],
    mut attempt: impl FnMut(Family, usize, usize, &mut Rng) -> (Vec<T>, Result<Vec<T>, Error>),
) {
    let mut rng = Rng::with_seed(1);
    let mut refused = 0;
    for family in Family::ALL {
        for &capacity in capacities {
            for halves in LOADS {
                let (truth, decoded) = attempt(family, capacity, capacity * halves / 2, &mut rng);
                let case = format!("{} keys of {family:?} at a capacity of {capacity}", truth.len());
                match decoded {
                    Ok(found) => assert!(found == truth, "a wrong set for {case}"),
                    Err(Error::Decode(_)) if truth.len() > capacity => refused += 1,
                    Err(error) => panic!("{case}: {error}"),
                }
            }
        }
    }
    assert!(refused >= Family::ALL.len());
}

#[test]
fn the_families_are_distinct_keys_that_fit_their_width() {
    let mut rng = Rng::with_seed(1);
    for family in Family::ALL {
        for (bits, count) in (2..=64).flat_map(|bits| [1, 2, 7, 64, 300].map(|count| (bits, count))) {
            let numbers = family.numbers(bits, count, &mut rng);
            assert!(numbers.is_sorted_by(|a, b| a < b) && numbers.len() <= count, "{family:?}");
            assert!(numbers[0] > 0 && numbers[numbers.len() - 1].ilog2() < bits, "{family:?}, {bits} bits");
            assert!(bits < 20 || numbers.len() >= count / 2, "{family:?}");
        }
    }
}

#[test]
fn each_layout_gives_the_true_set_or_an_error() {
    fn check<K: Key>() {
        let uniform = |capacity| Params::uniform(Params::for_capacity(capacity)?.buckets(), 3);
        for layout in [Params::for_capacity, Params::compact, uniform] {
            true_set_or_error(&[4, 32, 256], |family, capacity, count, rng| {
                let keys = family.keys::<K>(count, rng);
                let decoded = sketch_of(layout(capacity).unwrap().with_seed(rng.u64(..)), &keys).decode();
                (keys, decoded.map(sorted))
            });
        }
    }
    for_each_key!(check);
}

#[test]
fn a_coupled_table_and_a_fold_give_the_true_set_or_an_error() {
    true_set_or_error(&[8192], |family, capacity, count, rng| {
        let keys = family.keys::<u64>(count.min(8 * capacity), rng);
        let decoded = sketch_of(Params::compact(capacity).unwrap().with_seed(rng.u64(..)), &keys).decode();
        (keys, decoded.map(sorted))
    });
    true_set_or_error(&[4, 256], |family, capacity, count, rng| {
        let keys = family.keys::<u64>(count, rng);
        let whole = sketch_of(Params::for_capacity(10_000).unwrap().with_seed(rng.u64(..)), &keys);
        let folded = whole.fold(Params::for_capacity(capacity).unwrap().buckets()).unwrap();
        (keys, folded.decode().map(sorted))
    });
}

#[test]
fn records_give_the_true_set_or_an_error() {
    for (width, has_secret) in [(8, false), (13, true), (24, false), (32, true), (70, false)] {
        true_set_or_error(&[4, 64], |family, capacity, count, rng| {
            let params = Params::for_capacity(capacity).unwrap().with_seed(rng.u64(..));
            let mut sketch = match has_secret {
                true => RecordSketch::with_secret(params, width, &Secret::new([3; 16])).unwrap(),
                false => RecordSketch::new(params, width).unwrap(),
            };
            let records = family.items(width, count, rng);
            sketch.toggle_packed(&records).unwrap();
            (sorted(records.chunks(width).map(<[u8]>::to_vec).collect()), sketch.decode().map(sorted))
        });
    }
}

#[test]
fn both_exchanges_give_the_true_set_or_an_error() {
    for is_short in [false, true] {
        true_set_or_error(&[4, 64, 512], |family, capacity, count, rng| {
            let params = Params::for_capacity(capacity).unwrap().with_seed(rng.u64(..));
            let keys = family.keys::<u64>(count, rng);
            let (ours, theirs) = keys.split_at(keys.len() / 3);
            let (ours, theirs) = (sketch_of(params, ours), sketch_of(params, theirs));
            let found = if is_short {
                live::exchange(&mut ShortSender::new(&theirs), &mut ShortReceiver::new(&ours), || {}).0
            } else {
                stream::exchange(&mut Sender::new(&theirs), &mut Receiver::new(&ours), |wanted| wanted)
            };
            (keys, found)
        });
    }
}

#[test]
fn a_checked_sketch_gives_the_true_set_or_an_error() {
    for bits in 2..=64 {
        true_set_or_error(if bits < 8 { &[1] } else { &[1, 2, 8] }, |family, capacity, count, rng| {
            // In the narrowest fields a family has too few keys to overfill a sketch, so it gets all that there are.
            let is_narrow = bits < 8 && count == 100;
            let keys =
                if is_narrow { Vec::from_iter(1..1 << bits) } else { family.numbers(bits, count, rng) };
            let mut sketch = exact::Sketch::checked(bits, capacity).unwrap();
            sketch.toggle_all(&keys).unwrap();
            (keys, sketch.decode())
        });
    }
}
