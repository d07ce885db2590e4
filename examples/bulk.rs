//! Two sites hold 100 million keys each, and find their difference from one small message.
//!
//! Run it with `cargo run --release --example bulk`.

use std::ops::Range;
use std::time::Instant;

use xorsketch::{Error, Params, Sketch};

const KEYS: u64 = 100_000_000;
/// Each site lacks so many keys of the other.
const LACKING: u64 = 50_000;
const BATCH: u64 = 1 << 16;

/// Sketches `ids` on all cores. They come in batches, as from a file or a database, and are never all in memory.
fn sketch(params: Params, ids: Range<u64>) -> Result<Sketch<u64>, Error> {
    let end = ids.end;
    let batches = ids.step_by(BATCH as usize).map(|first| first..end.min(first + BATCH));
    let batches = std::sync::Mutex::new(batches);

    // A reader that can fail returns its error here, and then gets no sketch.
    Sketch::new(params)?.try_par_toggle_stream(|| {
        let batch = batches.lock().expect("no thread panics").next();
        Ok(batch.map(Vec::from_iter))
    })
}

fn main() -> Result<(), Error> {
    let params = Params::compact(2 * LACKING as usize)?;

    let start = Instant::now();
    let mut ours = sketch(params, 0..KEYS)?;
    let theirs = sketch(params, LACKING..KEYS + LACKING)?;
    let rate = 2.0 * KEYS as f64 / start.elapsed().as_secs_f64() / 1e6;
    println!(
        "built    2 sketches of {KEYS} keys, at {rate:.0} million a second on {} threads",
        rayon::current_num_threads()
    );

    let message = theirs.to_bytes();
    println!("sent     {} bytes, where the keys take {}", message.len(), 8 * KEYS);

    let start = Instant::now();
    ours.merge(&Sketch::from_bytes(&message)?)?;
    let mut difference = ours.par_decode()?;
    let rate = difference.len() as f64 / start.elapsed().as_secs_f64() / 1e6;
    println!("decoded  {} differences, at {rate:.0} million a second", difference.len());

    difference.sort_unstable();
    assert!(difference.into_iter().eq((0..LACKING).chain(KEYS..KEYS + LACKING)));
    println!("checked  they are the very keys that one site lacks");
    Ok(())
}
