//! Reconciling two generated sets, which are never held in memory.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use rayon::slice::ParallelSliceMut;
use xorsketch::stream::{Progress, Receiver, Sender};
use xorsketch::{Backend, Params, Sketch};

use crate::args::Demo;
use crate::progress;
use crate::status::{Abort, Result};

const DEFAULT_DIFFERENCES: u64 = 100_000;
const MAX_KEYS: u64 = 1 << 56;

/// A batch stays in cache between being made and being hashed.
const BATCH_KEYS: u64 = 8192;

/// A bijection, so that distinct numbers make distinct keys.
fn key(number: u64) -> u64 {
    let spread = number.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    spread ^ spread >> 29
}

/// Runs on the current pool, and returns the lines of the report.
pub fn run(
    Demo { keys, differences, compact }: Demo,
    scratch: Option<usize>,
    quiet: bool,
) -> Result<Vec<(&'static str, String)>> {
    let differences = differences.map_or(DEFAULT_DIFFERENCES.min(keys), |differences| differences as u64);
    if keys > MAX_KEYS || differences > 2 * keys {
        return Err(Abort::new("give at most 2^56 --keys, and at most twice as many --differences"));
    }
    let params = if compact { Params::compact } else { Params::for_capacity }(differences.max(1) as usize)?;
    let empty = || Sketch::new(params).map(|sketch| scratch.into_iter().fold(sketch, Sketch::with_scratch));
    let a = 0..keys;
    let b = differences.div_ceil(2)..keys + differences / 2;
    let total = keys + (b.end - b.start);
    let done = AtomicU64::new(0);

    let start = Instant::now();
    let bytes = || ("sketching".to_owned(), 8 * done.load(Ordering::Relaxed), 8 * total);
    let (mut ours, theirs) = progress::show(quiet, bytes, || {
        Ok::<_, Abort>((sketch(&a, empty()?, &done), sketch(&b, empty()?, &done)))
    })?;
    let building = start.elapsed().as_secs_f64();
    let (streamed, sent) = stream(&ours, &theirs)?;

    ours.par_merge(&theirs)?;
    let start = Instant::now();
    let decoded = ours.par_decode()?;
    let decoding = start.elapsed().as_secs_f64();

    let expected = sorted((a.start..b.start).chain(a.end..b.end).map(key).collect());
    if sorted(decoded) != expected || sorted(streamed) != expected {
        return Err(Abort::new("the demo's answer is wrong; please report this"));
    }
    let rate = |count: u64, seconds: f64| {
        format!("{count} keys in {seconds:.3} s, {:.1} million keys/s", count as f64 / seconds / 1e6)
    };
    Ok(vec![
        ("back end", Backend::current()?.to_string()),
        ("threads", rayon::current_num_threads().to_string()),
        ("sets", format!("{keys} keys each, {} bytes, with {differences} differences", 8 * keys)),
        ("build", rate(total, building)),
        ("decode", rate(differences, decoding)),
        ("sent", format!("{sent} bytes, {:.1} for each difference", sent as f64 / differences.max(1) as f64)),
        ("answer", format!("correct: all {differences} differences found, and checked")),
    ])
}

fn sketch(numbers: &Range<u64>, mut sketch: Sketch<u64>, done: &AtomicU64) -> Sketch<u64> {
    let before = done.load(Ordering::Relaxed);
    sketch.par_toggle_stream(|| {
        let start = numbers.start + done.fetch_add(BATCH_KEYS, Ordering::Relaxed) - before;
        (start < numbers.end)
            .then(|| (start..numbers.end.min(start + BATCH_KEYS)).map(key).collect::<Vec<_>>())
    });
    done.store(before + (numbers.end - numbers.start), Ordering::Relaxed);
    sketch
}

/// Sends as much of `theirs` as a receiver that does not know the difference's size asks for.
fn stream(ours: &Sketch<u64>, theirs: &Sketch<u64>) -> Result<(Vec<u64>, usize)> {
    let mut sender = Sender::new(theirs);
    let mut receiver = Receiver::new(ours);
    let mut wanted = 0;
    while let Progress::Wants(more) = receiver.push(sender.next_bytes(wanted))? {
        wanted = more;
    }
    Ok((receiver.finish()?, sender.sent()))
}

fn sorted(mut keys: Vec<u64>) -> Vec<u64> {
    keys.par_sort_unstable();
    keys
}
