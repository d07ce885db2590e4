//! The engine beside its scalar reference, the machine's limit and its peers.
//!
//! Names read `group/contender/size`, and every case checks its answer before it
//! is timed. `perf/` turns the results into tables, plots and flamegraphs.

mod arrays;
mod build;
#[path = "../common/mod.rs"]
mod common;
mod decode;
mod decoding;
mod exact;
mod jobs;
mod live;
mod peers;
mod plain;
mod records;
mod small;
mod whole;

use common::{contest, fixtures, limit};

fn main() {
    let mut criterion = common::criterion().configure_from_args();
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
        small::short_builds,
        exact::exact,
        records::records,
        records::fingerprints,
        live::shared,
        live::snapshots_under_load,
        live::longest_write,
        jobs::sides,
        jobs::exchanges,
        jobs::job,
    ];
    groups.into_iter().for_each(|group| group(&mut criterion));
    criterion.final_summary();
}
