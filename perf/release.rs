//! Times the cases that `perf/release.py` names on standard input, with whichever version of the
//! engine it is built against. Each answer is a line of nanoseconds a key, a digest of the result, and the
//! megabytes that the case took at its peak.

#[cfg(not(without_exchange))]
#[path = "../benches/engine/whole.rs"]
mod whole;

use std::time::{Duration, Instant};

use xorsketch::{Backend, Key, Params, Sketch};

/// A case is repeated until it has handled so many keys.
const MIN_KEYS: usize = 2_000_000;

struct Case {
    work: String,
    params: Params,
    #[cfg_attr(without_exchange, allow(dead_code))]
    capacity: usize,
    keys: usize,
    backend: Backend,
}

fn params(layout: &str, capacity: usize) -> Params {
    match layout {
        #[cfg(not(without_compact))]
        "compact" => Params::compact(capacity),
        "uniform" => Params::uniform(capacity / 10 * 13, 3),
        _ => Params::for_capacity_with(capacity, layout.trim_start_matches("k").parse().unwrap(), 1e-4),
    }
    .unwrap()
}

fn digest<K: Key>(keys: &[K]) -> u32 {
    let words: &[u32] = bytemuck::cast_slice(keys);
    words.iter().fold(0, |sum, word| sum.wrapping_add(word.wrapping_mul(word | 1)))
}

fn run<K: Key>(case: &Case, random: &[u128]) -> (f64, u32) {
    let keys: &[K] = &bytemuck::cast_slice(random)[..case.keys];
    let runs = MIN_KEYS.div_ceil(keys.len()).min(2000);
    let mut spent = Duration::ZERO;
    let mut sketch = Sketch::new(case.params).unwrap().with_backend(case.backend);
    // Versions differ in when they first touch their pages, which would swamp the time of a short batch.
    sketch.merge(&sketch.clone()).unwrap();
    let mut answer = 0;
    if case.work == "decode" {
        sketch.toggle_all(keys);
    }
    for run in 0..runs {
        let start = Instant::now();
        let mut found = None;
        match case.work.as_str() {
            "build" => sketch.par_toggle_all(keys),
            "extend" => sketch.extend(keys.iter().copied()),
            "stream" => {
                let batches = std::sync::Mutex::new(keys.chunks(8192));
                sketch.par_toggle_stream(|| batches.lock().unwrap().next());
            }
            _ => found = Some(sketch.par_decode().unwrap()),
        }
        spent += start.elapsed();
        if run == 0 {
            answer = digest(found.as_deref().unwrap_or(sketch.buckets()));
        }
    }
    (spent.as_secs_f64() * 1e9 / (runs * keys.len()) as f64, answer)
}

/// For a job, the keys are those of each side, and the capacity is the difference. For an exchange they are
/// the difference.
#[cfg(not(without_exchange))]
fn run_whole(case: &Case) -> (f64, u32) {
    use xorsketch::stream::{ShortReceiver, ShortSender};

    let one_sided = if case.work == "job" { case.capacity / 2 } else { 0 };
    let mut rng = fastrand::Rng::with_seed(1);
    let keys = Vec::from_iter((0..case.keys + one_sided).map(|_| rng.u64(..)));
    if case.work == "job" {
        let start = Instant::now();
        let sides = whole::reconcile(case.params, &keys[..case.keys], &keys[one_sided..]);
        let nanos = start.elapsed().as_nanos() as f64 / case.keys as f64;
        return (nanos, digest(&sides.ours) ^ digest(&sides.theirs).rotate_left(1));
    }
    let [mut ours, mut theirs] = [(); 2].map(|()| Sketch::new(case.params).unwrap());
    // Both have the same further keys, so that neither has untouched pages.
    ours.extend(0..case.capacity as u64);
    theirs.merge(&ours).unwrap();
    theirs.toggle_all(&keys);
    let start = Instant::now();
    let found = whole::exchange(ShortSender::new(&theirs), ShortReceiver::new(&ours));
    (start.elapsed().as_nanos() as f64 / case.keys as f64, digest(&found))
}

/// The most memory that the process has had since the last call, or 0 where the system does not tell.
fn peak_megabytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    std::fs::write("/proc/self/clear_refs", "5").ok();
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    kilobytes.map_or(0, |kilobytes| kilobytes.parse::<u64>().unwrap() >> 10)
}

fn main() {
    let mut random = vec![0_u128; 1 << 24];
    fastrand::Rng::with_seed(1).fill(bytemuck::cast_slice_mut(&mut random));
    for line in std::io::stdin().lines() {
        let line = line.unwrap();
        let [work, bits, layout, capacity, keys, threads, backend] = line.split('/').collect::<Vec<_>>()[..]
        else {
            panic!("a case has seven fields, unlike {line}");
        };
        let case = Case {
            work: work.to_owned(),
            params: params(layout, capacity.parse().unwrap()),
            capacity: capacity.parse().unwrap(),
            keys: keys.parse().unwrap(),
            backend: Backend::available().find(|own| backend == "best" || own.name() == backend).unwrap(),
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.parse().unwrap()).build().unwrap();
        let (nanos, answer) = pool.install(|| match bits {
            #[cfg(not(without_exchange))]
            _ if work == "job" || work == "exchange" => run_whole(&case),
            "32" => run::<u32>(&case, &random),
            "64" => run::<u64>(&case, &random),
            "128" => run::<u128>(&case, &random),
            _ => run::<[u8; 32]>(&case, &random),
        });
        println!(
            "{nanos} {answer} {}",
            peak_megabytes().saturating_sub(size_of_val(&random[..]) as u64 >> 20)
        );
    }
}
