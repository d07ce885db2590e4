//! What the benchmark programs share. Each uses only a part of it.
#![allow(dead_code)]

pub mod contest;
pub mod fixtures;
pub mod limit;
#[cfg(unix)]
mod profiler;

use std::time::Duration;

use criterion::Criterion;

/// Criterion with short runs, and with pprof for its profiles.
pub fn criterion() -> Criterion {
    let criterion = Criterion::default()
        .sample_size(10)
        .nresamples(2000)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(500));
    #[cfg(unix)]
    let criterion = criterion.with_profiler(profiler::Flamegraph::default());
    criterion
}
