//! The sender and the receiver.

use rayon::prelude::*;
use xorsketch::stream::{Progress, Receiver, Sender};
use xorsketch::{Error, Key, Params, Sketch};

use crate::{for_each_key, random_keys, sketch_of, sorted};

/// Runs an exchange, with `piece` choosing how much to send of what is wanted.
pub fn exchange<K: Key>(
    sender: &mut Sender,
    receiver: &mut Receiver<K>,
    mut piece: impl FnMut(usize) -> usize,
) -> Result<Vec<K>, Error> {
    let mut progress = receiver.push(&[])?;
    loop {
        match progress {
            Progress::Done(keys) => return Ok(sorted(keys)),
            Progress::Wants(bytes) if bytes > 0 && sender.remaining() > 0 => {
                progress = receiver.push(sender.next_bytes(piece(bytes)))?;
            }
            other => panic!("stuck at {other:?}"),
        }
    }
}

#[test]
fn pieces_of_any_size_give_the_difference() {
    fn check<K: Key>() {
        let (keys, mut rng) = (random_keys::<K>(1, 3000), fastrand::Rng::with_seed(1));
        let sizes = [Params::for_capacity(2000).unwrap(), Params::for_capacity(5000).unwrap()];
        let uniform = Params::uniform(3000, 4).unwrap();
        for (ours, theirs) in [(sizes[0], sizes[1]), (sizes[1], sizes[0]), (uniform, uniform)] {
            for differences in [0, 1, 20, 1500] {
                let (ours, theirs) = (sketch_of(ours, &keys), sketch_of(theirs, &keys[differences..]));
                let pieces: [&mut dyn FnMut(usize) -> usize; 4] =
                    [&mut |wanted| wanted, &mut |_| 1, &mut |_| usize::MAX, &mut |_| rng.usize(..5000)];
                for piece in pieces {
                    let found = exchange(&mut Sender::new(&theirs), &mut Receiver::new(&ours), piece);
                    assert_eq!(found, Ok(sorted(keys[..differences].to_vec())));
                }
            }
        }
    }
    for_each_key!(check);
}

#[test]
fn bytes_and_work_are_in_proportion_to_the_difference() {
    for (d, trials) in [(1000, 300), (1700, 100), (5000, 30), (40_000, 5)] {
        let run = |seed| {
            let params = Params::foldable(5 * d, 3).unwrap().with_seed(seed);
            let keys = random_keys::<u64>(seed, d);
            let mut sender = Sender::new(&sketch_of(params, &keys));
            let mut receiver = Receiver::new(&Sketch::new(params).unwrap());
            assert_eq!(exchange(&mut sender, &mut receiver, |wanted| wanted), Ok(sorted(keys)));
            let words = (sender.sent() - 64) * 512 / 4104;
            assert!(receiver.steps() <= 2 * d, "seed {seed}, d = {d}");
            words
        };
        let words: usize = (0..trials).into_par_iter().map(run).sum();
        assert!(words as f64 <= 1.32 * (trials as usize * d) as f64, "{words} words for {trials} times {d}");
    }
}

#[test]
fn eleven_bytes_a_difference_and_4096_more_suffice() {
    for (d, trials) in [(1000, 100), (20_000, 10), (200_000, 1)] {
        let decodes = |&seed: &u64| {
            let params = Params::for_capacity(3 * d).unwrap().with_seed(seed);
            let bytes = sketch_of::<u64>(params, &random_keys(seed, d)).to_bytes();
            let prefix = &bytes[..bytes.len().min(11 * d + 4096)];
            Sketch::<u64>::from_prefix(prefix).unwrap().decode().is_ok_and(|keys| keys.len() == d)
        };
        assert!(100 * (0..trials).into_par_iter().filter(decodes).count() as u64 >= 99 * trials, "d = {d}");
    }
}

#[test]
fn a_stream_that_ends_early_is_tried_as_it_is() {
    let params = Params::for_capacity(10_000).unwrap();
    let bytes = sketch_of::<u64>(params, &[3, 4]).to_bytes();
    let finish = |len| {
        let mut receiver = Receiver::new(&sketch_of::<u64>(params, &[4]));
        assert!(matches!(receiver.push(&bytes[..len]), Ok(Progress::Wants(_))));
        receiver.finish()
    };
    assert_eq!(finish(100), Ok(vec![3]));
    assert!(matches!(finish(70), Err(Error::Truncated { .. })));
    assert!(matches!(finish(10), Err(Error::Truncated { .. })));
}

#[test]
fn too_small_comes_with_an_estimate() {
    let params = Params::for_capacity(100).unwrap().with_estimator(true);
    let mut sender = Sender::new(&sketch_of::<u64>(params, &random_keys(1, 100_000)));
    let mut receiver = Receiver::<u64>::new(&Sketch::new(params).unwrap());
    assert!(matches!(exchange(&mut sender, &mut receiver, |wanted| wanted), Err(Error::Decode(_))));
    assert!((70_000..130_000).contains(&receiver.estimate().about.unwrap()));
}

#[test]
fn a_foreign_sketch_is_refused_at_its_header() {
    let params = Params::for_capacity(100).unwrap();
    let others = [
        Sketch::<u64>::new(params.with_seed(1)).unwrap().to_bytes(),
        Sketch::<u32>::new(params).unwrap().to_bytes(),
    ];
    for bytes in others {
        let mut receiver = Receiver::<u64>::new(&Sketch::new(params).unwrap());
        assert!(matches!(receiver.push(&bytes[..64]), Err(Error::Mismatch { .. })));
    }
}
