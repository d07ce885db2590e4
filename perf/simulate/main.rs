//! Failure rates and bytes by simulation, as lines of JSON for `perf/simulate.py`.

mod exchanges;
#[path = "../../tests/engine/families.rs"]
mod families;
mod overfull;
mod pairs;
#[path = "../../tests/engine/promise.rs"]
mod promise;
#[path = "../../benches/engine/peers/symbol.rs"]
mod symbol;

use rayon::prelude::*;
use serde_json::json;
use symbol::Key;
use xorsketch::stream::{Progress, Receiver};
use xorsketch::{Params, Sketch};

/// Runs the simulations that the arguments name, or all.
fn main() {
    let all: [(&str, fn()); 7] = [
        ("load", || {
            (3..=5).for_each(|hashes| (0..=50).for_each(|step| load(hashes, 0.66 + 0.004 * f64::from(step))))
        }),
        ("sizing", sizing),
        ("compact", compact),
        ("pairs", pairs::count_all),
        ("exchanges", exchanges::count_all),
        ("overfull", overfull::count_all),
        ("bytes", || {
            (3..=18).for_each(|thirds| bytes(10_f64.powf(f64::from(thirds) / 3.0).round() as usize))
        }),
    ];
    let named = Vec::from_iter(std::env::args().skip(1).filter(|word| !word.starts_with('-')));
    all.into_iter()
        .filter(|(name, _)| named.is_empty() || named.iter().any(|own| own == name))
        .for_each(|(_, run)| run());
}

/// Full sketches at the default rate, and at one so high that few runs can check the model.
fn compact() {
    for (capacity, trials, high, high_trials) in [
        (2, 1_000_000, 0.01, 100_000),
        (10, 1_000_000, 0.01, 100_000),
        (100, 1_000_000, 0.01, 100_000),
        (1000, 300_000, 0.01, 20_000),
        (10_000, 100_000, 0.01, 10_000),
        (30_000, 50_000, 0.01, 5000),
        (100_000, 30_000, 0.01, 3000),
        (1_000_000, 500, 0.1, 400),
        (10_000_000, 20, 0.3, 40),
    ] {
        let (params, default) = (Params::compact(capacity).unwrap(), Params::for_capacity(capacity).unwrap());
        let high_failures = failures(Params::compact_with(capacity, high).unwrap(), capacity, high_trials);
        let row = json!({
            "of": "compact", "capacity": capacity, "buckets": [default.buckets(), params.buckets()],
            "hashes": params.hashes(), "bytes": sketch(params, 0, 0).to_bytes().len(),
            "failures": failures(params, capacity, trials), "trials": trials, "high": [high, high_failures, high_trials],
        });
        println!("{row}");
    }
}

fn sizing() {
    for (capacity, trials) in [
        (2, 1_000_000),
        (10, 1_000_000),
        (100, 1_000_000),
        (1000, 400_000),
        (10_000, 100_000),
        (100_000, 20_000),
    ] {
        let params = Params::for_capacity(capacity).unwrap();
        let (failures, four) =
            (failures(params, capacity, trials), Params::for_capacity_with(capacity, 4, 1e-4).unwrap());
        let buckets = [params.buckets(), four.buckets()];
        println!(
            "{}",
            json!({ "of": "sizing", "capacity": capacity, "buckets": buckets, "trials": trials, "failures": failures })
        );
    }
}

/// Counters: the seed makes each trial new.
fn sketch(params: Params, seed: u64, keys: usize) -> Sketch<u64> {
    let mut sketch = Sketch::new(params.with_seed(seed)).unwrap();
    sketch.extend(1..=keys as u64);
    sketch
}

fn decodes(sketch: &Sketch<u64>, keys: usize) -> bool {
    let is_right =
        |found: &Vec<u64>| found.len() == keys && found.iter().all(|&key| (1..=keys as u64).contains(&key));
    sketch.decode().inspect(|found| assert!(is_right(found), "a wrong set was decoded")).is_ok()
}

fn failures(params: Params, keys: usize, trials: u64) -> usize {
    (0..trials).into_par_iter().filter(|&seed| !decodes(&sketch(params, seed, keys), keys)).count()
}

fn load(hashes: usize, load: f64) {
    const BUCKETS: usize = 30_000;
    const TRIALS: u64 = 200;
    let failures =
        failures(Params::uniform(BUCKETS, hashes).unwrap(), (load * BUCKETS as f64) as usize, TRIALS);
    println!(
        "{}",
        json!({ "of": "load", "hashes": hashes, "load": load, "trials": TRIALS, "failures": failures })
    );
}

/// What a receiver takes of a sketch of capacity 10⁶, and how often `11 d + 4096` bytes of its file do not decode.
fn bytes(keys: usize) {
    /// Room for the command's label.
    const LABEL_BYTES: usize = 128;
    // Words past these would never be read.
    let words = Params::for_capacity(1_000_000).unwrap().buckets().min(8 * keys + 4096);
    let (params, trials) = (Params::foldable(words, 3).unwrap(), (20_000_000 / keys as u64).clamp(100, 2000));
    let trial = |seed| {
        let file = sketch(params, seed, keys).to_bytes();
        let (mut receiver, mut piece, mut trips) = (Receiver::new(&sketch(params, seed, 0)), 0..0, 0);
        while let Progress::Wants(more) = receiver.push(&file[piece.clone()]).unwrap() {
            piece = piece.end..piece.end + more;
            trips += 1;
        }
        assert_eq!(receiver.finish().unwrap().len(), keys);
        let prefix = |len: usize| Sketch::<u64>::from_prefix(&file[..len.min(file.len())]).unwrap();
        let short = !decodes(&prefix(11 * keys + 4096 - LABEL_BYTES), keys);
        [piece.end, prefix(piece.end).params().buckets(), short.into(), trips]
    };
    let [bytes, words, short, trips] =
        (0..trials).into_par_iter().map(trial).reduce(|| [0; 4], |a, b| [0, 1, 2, 3].map(|at| a[at] + b[at]));
    let rounds = (100_000 / keys as u64).clamp(1, 200);
    let symbols: usize = (0..rounds).into_par_iter().map(|round| rateless_symbols(round << 32, keys)).sum();
    let mean = |sum: usize, count: u64| sum as f64 / count as f64;
    let (bytes, words, symbols) = (mean(bytes, trials), mean(words, trials), mean(symbols, rounds));
    let row = json!({
        "of": "bytes", "d": keys, "trials": trials, "bytes": bytes, "words": words, "short": short,
        "trips": mean(trips, trials), "symbols": symbols,
    });
    println!("{row}");
}

/// The fewest symbols from which Rateless IBLT peels, under the `riblt` crate's mapping.
fn rateless_symbols(first: u64, keys: usize) -> usize {
    let most = 2 * keys + 100;
    let symbols_of =
        |key: usize| riblt::RandomMapping::new(&Key(first + key as u64)).take_while(move |&at| at < most);
    let mut cells = vec![(0, 0); most];
    for key in 0..keys {
        symbols_of(key).for_each(|at| cells[at] = (cells[at].0 + 1, cells[at].1 ^ key));
    }
    for received in 0..most {
        let mut pending = vec![received];
        while let Some(at) = pending.pop() {
            if let (1, key) = cells[at] {
                symbols_of(key).for_each(|at| cells[at] = (cells[at].0 - 1, cells[at].1 ^ key));
                pending.extend(symbols_of(key).take_while(|&at| at <= received));
            }
        }
        // Every key is in the first symbol.
        if cells[0].0 == 0 {
            return received + 1;
        }
    }
    most
}
