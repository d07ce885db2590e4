//! The engine beside its scalar reference, the machine's limit and its peers.
//!
//! Names read `group/contender/size`, and every case checks its answer before it
//! is timed. `perf/` turns the results into tables, plots and flamegraphs.

mod arrays;
mod build;
mod contest;
mod decode;
mod decoding;
mod exact;
#[cfg(feature = "tool")]
mod files;
mod fixtures;
mod jobs;
mod limit;
mod live;
mod peers;
mod plain;
#[cfg(unix)]
mod profiler;
mod records;
mod small;
mod whole;

use std::time::Duration;

use criterion::Criterion;

fn main() {
    let criterion = Criterion::default()
        .sample_size(10)
        .nresamples(2000)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(500));
    #[cfg(unix)]
    let criterion = criterion.with_profiler(profiler::Flamegraph::default());
    let mut criterion = criterion.configure_from_args();
    let groups = [
        build::hash,
        build::build,
        build::estimator,
        decode::decode,
        decode::stream,
        arrays::merge,
        arrays::fold,
        arrays::serialize,
        small::shapes,
        small::small,
        exact::exact,
        records::records,
        records::fingerprints,
        live::shared,
        live::snapshots_under_load,
        live::longest_write,
        jobs::sides,
        jobs::exchanges,
        jobs::job,
        #[cfg(feature = "tool")]
        files::diff,
    ];
    groups.into_iter().for_each(|group| group(&mut criterion));
    criterion.final_summary();
}
