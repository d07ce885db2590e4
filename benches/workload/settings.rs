//! What the user says of the workload.

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::{Arg, ArgAction, Command, value_parser};
use xorsketch::Params;

pub type Failure = Box<dyn std::error::Error>;

pub struct Settings {
    pub key_bytes: usize,
    pub capacity: usize,
    pub params: Params,
    pub keys: usize,
    pub file: Option<PathBuf>,
    pub batch: usize,
    /// In rising order.
    pub threads: Vec<usize>,
    pub seconds: f64,
}

fn command() -> Command {
    let count = |name: &'static str, default: &'static str, help: &'static str| {
        let positive = RangedU64ValueParser::<usize>::new().range(1..);
        Arg::new(name).long(name).value_name("N").default_value(default).value_parser(positive).help(help)
    };
    let choice = |name: &'static str, choices: &'static [&'static str], help: &'static str| {
        Arg::new(name).long(name).value_parser(choices.to_vec()).default_value(choices[0]).help(help)
    };
    Command::new("cargo bench --bench workload --").args([
        choice("key-bytes", &["8", "4", "16", "32"], "The width of a key"),
        count("capacity", "100000", "The most differences; the decode has so many"),
        count("keys", "10000000", "The keys of the build, which are all held in memory"),
        Arg::new("file")
            .long("file")
            .value_parser(value_parser!(PathBuf))
            .conflicts_with("keys")
            .help("Take the keys from this file, packed and little-endian"),
        count("batch", "65536", "The keys that the build is given at a time"),
        choice("layout", &["foldable", "compact"], "The layout"),
        count("threads", "1", "Thread counts, as in 1,2,4 [default: 1, and one for each core]")
            .default_value(None)
            .value_delimiter(','),
        count("millis", "500", "How long each contender is measured"),
        // Cargo passes this to every benchmark.
        Arg::new("bench").long("bench").action(ArgAction::SetTrue).hide(true),
    ])
}

impl Settings {
    pub fn from_arguments() -> Result<Self, Failure> {
        let given = command().get_matches();
        let count = |name: &str| *given.get_one::<usize>(name).expect("it has a default");
        let choice = |name: &str| given.get_one::<String>(name).expect("it has a default").as_str();
        let mut threads = match given.get_many("threads") {
            Some(counts) => counts.copied().collect(),
            None => vec![1, std::thread::available_parallelism()?.get()],
        };
        threads.sort_unstable();
        threads.dedup();
        let capacity = count("capacity");
        // Cargo runs a benchmark in its package's folder, and the shell's is what a path starts from.
        let start = PathBuf::from(std::env::var_os("PWD").unwrap_or_default());
        Ok(Self {
            key_bytes: choice("key-bytes").parse()?,
            capacity,
            params: if choice("layout") == "compact" {
                Params::compact(capacity)
            } else {
                Params::for_capacity(capacity)
            }?,
            keys: count("keys"),
            file: given.get_one::<PathBuf>("file").map(|file| start.join(file)),
            batch: count("batch"),
            threads,
            seconds: count("millis") as f64 / 1000.0,
        })
    }
}
