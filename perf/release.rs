//! This engine beside a release, in alternating turns, as lines of JSON for `perf/release.py`.
//! Built by itself, it runs beside itself.

use std::time::Instant;

#[cfg(not(beside_release))]
use xorsketch as released;
use xorsketch::{Backend, Params, Sketch};

const ROUNDS: usize = 7;

/// Each gives the seconds of one run, and a digest of its answer.
type Contender<'a> = (&'a str, Box<dyn FnMut() -> (f64, u64) + 'a>);

fn timed<T>(run: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let output = run();
    (start.elapsed().as_secs_f64(), output)
}

fn digest(words: &[u64]) -> u64 {
    words.iter().fold(0, |sum, word| sum.wrapping_add(word.wrapping_mul(word | 1)))
}

fn keys(count: usize) -> Vec<u64> {
    (1..=count as u64).map(|number| number.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(23)).collect()
}

fn pool(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

/// All contenders short of the compact ones must give one answer, and those another.
fn contest(work: &str, capacity: usize, items: usize, mut contenders: Vec<Contender<'_>>) {
    let (mut nanos, mut answers) = (vec![Vec::new(); contenders.len()], [None; 2]);
    for _ in 0..if capacity > 10_000_000 { 3 } else { ROUNDS } {
        for ((name, run), nanos) in contenders.iter_mut().zip(&mut nanos) {
            let (seconds, answer) = run();
            assert_eq!(
                *answers[usize::from(name.contains("compact"))].get_or_insert(answer),
                answer,
                "{name}"
            );
            nanos.push(seconds * 1e9 / items as f64);
        }
    }
    let nanos: Vec<_> =
        contenders.iter().zip(nanos).map(|((name, _), nanos)| format!("{name:?}: {nanos:.2?}")).collect();
    println!(r#"{{"group": "{work}", "size": {capacity}, "nanos": {{{}}}}}"#, nanos.join(", "));
}

/// The same code for either crate.
macro_rules! builder {
    ($name:expr, $threads:expr, $keys:expr, $sketch:expr) => {{
        // One short batch would be over in the time of a few page faults.
        let (pool, runs) = (pool($threads), 8_000_000_usize.div_ceil($keys.len()));
        let run = move || {
            let (mut seconds, mut answer) = (0.0, None);
            for _ in 0..runs {
                let mut sketch = $sketch;
                seconds += pool.install(|| timed(|| sketch.par_toggle_all($keys))).0;
                let built = digest(sketch.buckets());
                assert_eq!(*answer.get_or_insert(built), built, "{}", $name);
            }
            (seconds / runs as f64, answer.unwrap())
        };
        ($name, Box::new(run) as Box<dyn FnMut() -> _>)
    }};
}

macro_rules! decoder {
    ($name:expr, $threads:expr, $keys:expr, $sketch:expr) => {{
        let (pool, mut sketch) = (pool($threads), $sketch);
        sketch.toggle_all($keys);
        let (runs, expected) = (1_000_000_usize.div_ceil($keys.len()), digest($keys));
        let run = move || {
            let (seconds, found) = pool
                .install(|| timed(|| (0..runs).map(|_| sketch.par_decode().unwrap()).reduce(|_, last| last)));
            assert_eq!(digest(&found.unwrap()), expected);
            (seconds / runs as f64, expected)
        };
        ($name, Box::new(run) as Box<dyn FnMut() -> _>)
    }};
}

fn main() {
    let wanted = |work: &str, capacity: usize| {
        let mut prefixes = std::env::args().skip(1).peekable();
        prefixes.peek().is_none() || prefixes.any(|prefix| format!("{work}/{capacity}/").starts_with(&prefix))
    };
    eprintln!("back end: {}", Backend::current().unwrap());
    for capacity in (3..=8).map(|power| 10_usize.pow(power)) {
        let old =
            move || released::Sketch::<u64>::new(released::Params::for_capacity(capacity).unwrap()).unwrap();
        let new = move || Sketch::<u64>::new(Params::for_capacity(capacity).unwrap()).unwrap();
        let compact = move || Sketch::<u64>::new(Params::compact(capacity).unwrap()).unwrap();
        // Short batches fill a fifth of the buckets, and long ones are a bulk build.
        for (work, count) in [("build", (2 * capacity).max(1 << 25)), ("short", capacity / 4)] {
            if wanted(work, capacity) && count >= 100_000 {
                let keys = &keys(count)[..];
                let mut contenders = vec![
                    builder!("release", 1, keys, old()),
                    builder!("now", 1, keys, new()),
                    builder!("compact", 1, keys, compact()),
                    builder!("release-2", 2, keys, old()),
                    builder!("now-2", 2, keys, new()),
                    builder!("compact-2", 2, keys, compact()),
                ];
                contenders.extend(
                    (capacity > 10_000_000)
                        .then(|| builder!("scratch", 1, keys, new().with_scratch(1 << 30))),
                );
                contest(work, capacity, count, contenders);
            }
        }
        if wanted("decode", capacity) && capacity <= 10_000_000 {
            let keys = &keys(capacity)[..];
            let contenders = vec![
                decoder!("release", 1, keys, old()),
                decoder!("now", 1, keys, new()),
                decoder!("compact", 1, keys, compact()),
                decoder!("release-2", 2, keys, old()),
                decoder!("now-2", 2, keys, new()),
                decoder!("compact-2", 2, keys, compact()),
            ];
            contest("decode", capacity, capacity, contenders);
        }
    }
}
