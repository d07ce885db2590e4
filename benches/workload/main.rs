//! Your own workload: its figures beside the scalar reference and the machine's limit, and its flamegraphs.
//!
//! ```sh
//! cargo bench --bench workload -- --capacity 1000000 --keys 50000000 --threads 1,2,4
//! ```

#[path = "../common/mod.rs"]
mod common;
mod contests;
mod settings;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use common::limit::Word;
use contests::{WORKS, Workload};
use settings::{Failure, Settings};

fn main() -> ExitCode {
    let outcome = Settings::from_arguments().and_then(|settings| match settings.key_bytes {
        4 => run::<u32>(&settings),
        8 => run::<u64>(&settings),
        16 => run::<u128>(&settings),
        _ => run::<[u8; 32]>(&settings),
    });
    outcome.inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn run<K: Word>(settings: &Settings) -> Result<(), Failure> {
    let workload = Workload::<K>::new(settings)?;
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("workload");
    let time = Duration::from_secs_f64(settings.seconds);
    let criterion =
        || common::criterion().output_directory(&folder).warm_up_time(time / 5).measurement_time(time);

    let mut figures = criterion();
    for work in WORKS {
        workload.contest(work).run(&mut figures);
    }

    let most_threads = format!("threads-{}", settings.threads.iter().max().unwrap_or(&1));
    let mut profiles = criterion().profile_time(Some(2 * time)).with_filter(format!("/{most_threads}/"));
    let mut flamegraphs = Vec::<PathBuf>::new();
    for work in WORKS.into_iter().filter(|_| cfg!(unix)) {
        workload.contest(work).run(&mut profiles);
        let case = folder.join(work).join(&most_threads).join(settings.capacity.to_string());
        flamegraphs.push(folder.join(format!("{work}.svg")));
        std::fs::rename(case.join("profile/flamegraph.svg"), &flamegraphs[flamegraphs.len() - 1])?;
    }

    print_speed_ups(&workload, &settings.threads);
    flamegraphs.iter().for_each(|path| println!("flamegraph: {}", path.display()));
    Ok(())
}

/// Criterion times one contender after another. For ratios they take turns, and so share the machine's noise.
fn print_speed_ups<K: Word>(workload: &Workload<K>, threads: &[usize]) {
    println!("\nwork    threads  ns an item  over the reference  speed-up  the limit's speed-up");
    for work in WORKS {
        let nanos = workload.contest(work).medians();
        let of = |contender: &str, threads: usize| nanos[&format!("{contender}threads-{threads}")];
        for &count in threads {
            let [own, limits] =
                ["", "limit-"].map(|contender| of(contender, threads[0]) / of(contender, count));
            let (time, gain) = (of("", count), nanos["reference"] / of("", count));
            println!("{work:7} {count:7} {time:11.2} {gain:18.2}× {own:8.2}× {limits:20.2}×");
        }
    }
}
