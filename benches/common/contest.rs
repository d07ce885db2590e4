//! Contenders at one task, timed by criterion or in turns.
//!
//! Criterion times one after another, so on a shared machine a noisy second
//! skews their ratio. With `TURNS=PREFIX`, each contest whose name starts so is
//! run in short alternating turns instead, and prints a line of JSON.
//!
//! A user's sketch is new, or has lost the cache to other work. So a [cold](Contest::cold)
//! contest empties the caches before every run.

use std::collections::BTreeMap;
use std::hint::black_box;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};

/// Short turns share the noise best, but a second core takes a while to wake.
const TURN: Duration = Duration::from_millis(20);
const TURN_WITH_THREADS: Duration = Duration::from_millis(200);

/// A contender that has had this many turns, and this much time, sits out the later rounds.
const MIN_ROUNDS: u32 = 3;
const BUDGET: Duration = Duration::from_secs(2);

/// Writing so many bytes pushes all else out of a core's share of the caches.
const EVICTING_BYTES: usize = 128 << 20;

pub struct Contest<'a> {
    is_cold: bool,
    group: &'static str,
    size: usize,
    contenders: Vec<Contender<'a>>,
}

struct Contender<'a> {
    name: String,
    items: usize,
    /// Times so many runs.
    time: Box<dyn FnMut(u64) -> Duration + 'a>,
}

impl<'a> Contest<'a> {
    pub fn new(group: &'static str, size: usize) -> Self {
        Self { is_cold: false, group, size, contenders: Vec::new() }
    }

    /// A contest whose runs take milliseconds, and each start with nothing in the caches.
    pub fn cold(group: &'static str, size: usize) -> Self {
        Self { is_cold: true, ..Self::new(group, size) }
    }

    /// Enters `run`, which handles `items` items. `check` sees its first run, which is not timed.
    pub fn add<S: 'a, O>(
        &mut self,
        name: &str,
        items: usize,
        setup: impl Fn() -> S + 'a,
        run: impl Fn(&mut S) -> O + 'a,
        check: impl Fn(&S, O) + 'a,
    ) {
        let mut state = None;
        let is_cold = self.is_cold;
        let time = move |runs| {
            let state = state.get_or_insert_with(|| {
                let mut state = setup();
                let output = run(&mut state);
                check(&state, output);
                state
            });
            let mut time = |runs: u64| {
                let start = Instant::now();
                (0..runs).for_each(|_| drop(black_box(run(black_box(state)))));
                start.elapsed()
            };
            if !is_cold {
                return time(runs);
            }
            (0..runs).inspect(|_| empty_the_caches()).map(|_| time(1)).sum()
        };
        self.contenders.push(Contender { name: name.to_owned(), items, time: Box::new(time) });
    }

    /// Enters a long run that checks its own answers, and says how long one item took. It runs once in a turn.
    pub fn add_self_timed(&mut self, name: &str, run: impl Fn() -> Duration + 'a) {
        let time = move |runs: u64| if runs == 0 { Duration::ZERO } else { run().mul_f64(runs as f64) };
        self.contenders.push(Contender { name: name.to_owned(), items: 1, time: Box::new(time) });
    }

    pub fn run(self, criterion: &mut Criterion) {
        if let Ok(prefix) = std::env::var("TURNS") {
            return self.run_in_turns(&prefix);
        }
        let mut group = criterion.benchmark_group(self.group);
        group.sampling_mode(SamplingMode::Flat);
        for Contender { name, items, mut time } in self.contenders {
            group.throughput(Throughput::Elements(items as u64));
            group.bench_function(BenchmarkId::new(name, self.size), |bencher| {
                // Criterion must not take the setting up for a slow run.
                time(0);
                bencher.iter_custom(&mut time);
            });
        }
    }

    /// Each contender's median nanoseconds an item, when they take turns.
    pub fn medians(self) -> BTreeMap<String, f64> {
        let median = |(name, mut nanos): (String, Vec<f64>)| {
            nanos.sort_by(f64::total_cmp);
            (name, nanos[nanos.len() / 2])
        };
        self.take_turns(TURN, 5).into_iter().map(median).collect()
    }

    fn run_in_turns(self, prefixes: &str) {
        let Self { group, size, .. } = self;
        if !prefixes.split(',').any(|prefix| format!("{group}/{size}/").starts_with(prefix)) {
            return;
        }
        let has_threads = self.contenders.iter().any(|contender| contender.name.contains("threads"));
        let (turn, rounds) = if has_threads { (TURN_WITH_THREADS, 11) } else { (TURN, 41) };
        println!(
            "{}",
            serde_json::json!({ "group": group, "size": size, "nanos": self.take_turns(turn, rounds) })
        );
    }

    /// Each contender's nanoseconds an item, round by round.
    fn take_turns(mut self, turn: Duration, rounds: u32) -> BTreeMap<String, Vec<f64>> {
        // Emptying the caches takes far longer than a short run does.
        let most_runs = if self.is_cold { 2 } else { u64::MAX };
        let runs = |contender: &mut Contender<'_>| {
            let once = (contender.time)(1).max(Duration::from_nanos(20));
            (turn.div_duration_f64(once).ceil() as u64).min(most_runs)
        };
        let runs: Vec<u64> = self.contenders.iter_mut().map(runs).collect();
        let (mut nanos, mut spent) = (vec![Vec::new(); runs.len()], vec![Duration::ZERO; runs.len()]);
        for round in 0..rounds {
            for (at, contender) in self.contenders.iter_mut().enumerate() {
                if round < MIN_ROUNDS || spent[at] < BUDGET {
                    let start = Instant::now();
                    let time = (contender.time)(runs[at]);
                    nanos[at].push(time.as_nanos() as f64 / (runs[at] as usize * contender.items) as f64);
                    spent[at] += start.elapsed();
                }
            }
        }
        self.contenders.into_iter().map(|contender| contender.name).zip(nanos).collect()
    }
}

fn empty_the_caches() {
    static OTHER_WORK: Mutex<Vec<u8>> = Mutex::new(Vec::new());
    let mut bytes = OTHER_WORK.lock().unwrap();
    bytes.resize(EVICTING_BYTES, 0);
    black_box(&mut *bytes).iter_mut().step_by(64).for_each(|byte| *byte ^= 1);
}
