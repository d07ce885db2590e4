//! Whole jobs, from keys to answers. `perf/release.rs` runs this file against earlier releases too.

use xorsketch::stream::{Progress, ShortReceiver, ShortSender};
use xorsketch::{Params, Sides, Sketch};

/// Both sides' work on the current pool: from their keys, through bytes, to the lists of who has what.
pub fn reconcile(params: Params, ours: &[u64], theirs: &[u64]) -> Sides<u64> {
    let mut sketch = Sketch::new(params).unwrap();
    sketch.par_toggle_all(theirs);
    let message = sketch.to_bytes();
    drop(sketch);

    let mut sketch = Sketch::<u64>::from_bytes(&message).unwrap();
    drop(message);
    sketch.par_toggle_all(ours);
    let difference = sketch.par_decode().unwrap();
    drop(sketch);
    Sides::split(&difference, ours)
}

/// Both ends of a short exchange.
pub fn exchange(mut sender: ShortSender<'_, u64>, mut receiver: ShortReceiver<'_, u64>) -> Vec<u64> {
    until_done(|wanted| receiver.push(sender.next_bytes(wanted).unwrap()).unwrap())
}

pub fn until_done(mut round_trip: impl FnMut(usize) -> Progress<u64>) -> Vec<u64> {
    let mut wanted = 0;
    loop {
        match round_trip(wanted) {
            Progress::Wants(more) => wanted = more,
            Progress::Done(keys) => return keys,
            other => panic!("{other:?} is unknown"),
        }
    }
}
