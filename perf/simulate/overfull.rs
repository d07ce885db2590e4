//! Millions of sketches that are too full, or too small, of which none may decode to a wrong set.

use fastrand::Rng;
use rayon::prelude::*;
use serde_json::json;
use xorsketch::{Error, Params, RecordSketch, Sketch, exact};

use crate::families::Family;

const TRIALS: u64 = 1_000_000;

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Right,
    Refused,
    Wrong,
}

type Trial = fn(Family, &mut Rng) -> Outcome;

pub fn count_all() {
    let kinds: [(&str, Trial, bool); 5] = [
        ("`Sketch`", peeled, true),
        ("`RecordSketch`", records, true),
        ("`exact::Sketch::checked`", |family, rng| powers(exact::Sketch::checked, family, rng), true),
        ("`exact::Sketch::minisketch_for_capacity`, hashed keys", |_, rng| hashed(rng), true),
        (
            "`exact::Sketch::minisketch_for_capacity`",
            |family, rng| powers(exact::Sketch::minisketch_for_capacity, family, rng),
            false,
        ),
    ];
    for (name, trial, is_promised) in kinds {
        let run =
            |seed: u64| trial(Family::ALL[seed as usize % Family::ALL.len()], &mut Rng::with_seed(seed));
        let outcomes: Vec<Outcome> = (0..TRIALS).into_par_iter().map(run).collect();
        let count = |wanted| outcomes.iter().filter(|&&outcome| outcome == wanted).count();
        let [right, refused, wrong] = [Outcome::Right, Outcome::Refused, Outcome::Wrong].map(count);
        assert!(wrong == 0 || !is_promised, "{name} gave {wrong} wrong sets");
        println!(
            "{}",
            json!({ "of": "overfull", "sketch": name, "right": right, "refused": refused, "wrong": wrong })
        );
    }
}

fn outcome<T: Ord>(decoded: Result<Vec<T>, Error>, mut truth: Vec<T>) -> Outcome {
    let Ok(mut found) = decoded else { return Outcome::Refused };
    found.sort_unstable();
    truth.sort_unstable();
    if found == truth { Outcome::Right } else { Outcome::Wrong }
}

/// From half of `capacity` to 100 times it, evenly in the logarithm.
fn load(capacity: usize, rng: &mut Rng) -> usize {
    (capacity as f64 * 0.5 * 200_f64.powf(rng.f64())).ceil() as usize
}

/// So few buckets that keys often look pure by chance.
fn tiny(rng: &mut Rng) -> Params {
    let hashes = rng.usize(3..=4);
    Params::foldable(rng.usize(hashes..24), hashes).unwrap().with_seed(rng.u64(..))
}

fn peeled(family: Family, rng: &mut Rng) -> Outcome {
    let params = tiny(rng);
    let keys = family.keys::<u32>(load(params.buckets() / 2, rng), rng);
    let mut sketch = Sketch::new(params).unwrap();
    sketch.toggle_all(&keys);
    outcome(sketch.decode(), keys)
}

fn records(family: Family, rng: &mut Rng) -> Outcome {
    let (params, width) = (tiny(rng), rng.usize(8..=40));
    let records = family.items(width, load(params.buckets() / 2, rng), rng);
    let mut sketch = RecordSketch::new(params, width).unwrap();
    sketch.toggle_packed(&records).unwrap();
    outcome(sketch.decode(), records.chunks(width).map(<[u8]>::to_vec).collect())
}

fn powers(new: fn(u32, usize) -> Result<exact::Sketch, Error>, family: Family, rng: &mut Rng) -> Outcome {
    let (bits, capacity) = (rng.u32(2..=64), rng.usize(1..=25));
    let keys = family.numbers(bits, load(capacity, rng), rng);
    let mut sketch = new(bits, capacity).unwrap();
    sketch.toggle_all(&keys).unwrap();
    let outcome = outcome(sketch.decode(), keys.clone());
    assert!(outcome == Outcome::Right || keys.len() > capacity, "a set within the capacity did not decode");
    outcome
}

fn hashed(rng: &mut Rng) -> Outcome {
    let (bits, capacity) = (rng.u32(12..=64), rng.usize(1..=5));
    let mut keys = Vec::from_iter((0..load(capacity, rng)).map(|_| rng.u64(1..=u64::MAX >> (64 - bits))));
    keys.sort_unstable();
    keys.dedup();
    let mut sketch = exact::Sketch::minisketch_for_capacity(bits, capacity).unwrap();
    sketch.toggle_all(&keys).unwrap();
    outcome(sketch.decode(), keys)
}
