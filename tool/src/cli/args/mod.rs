//! The command line. These comments are its help and its manual page.

mod diff;
mod reading;
mod values;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
pub use diff::Diff;
pub use reading::ReadingFlags;
use xorsketch::Params;
use xorsketch_tool::Format;

/// Find the few records in which two huge sets differ, moving bytes in proportion to the difference
#[derive(Parser)]
#[command(name = "xorsketch", version, after_help = EXIT_STATUS, max_term_width = 100)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,

    /// Threads to work with [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = values::threads)]
    pub threads: Option<NonZeroUsize>,

    /// Memory for buffers, beside any sketch; more speeds up a very large build [default: 128MiB]
    #[arg(long, global = true, value_name = "BYTES", value_parser = values::bytes)]
    pub scratch: Option<usize>,

    /// Show no progress, summary or warning; diff gives only its exit status
    #[arg(short, long, global = true)]
    pub quiet: bool,
}

pub const EXIT_STATUS: &str =
    "Exit status: 0 same or done, 1 differences found, 2 error, 3 sketch too small.";

#[derive(Subcommand)]
pub enum Command {
    /// Print the records that are only in A (<) or only in B (>)
    Diff(Box<Diff>),
    /// Sketch data, to compare it later or elsewhere
    Build(Build),
    /// XOR sketches together: join shards, and cancel common keys
    Merge(Merge),
    /// Print the keys that a sketch holds an odd number of times, sorted
    Decode(Decode),
    /// Print the records of DATA behind the fingerprints in a diff
    Lookup(LookupFlags),
    /// Describe a sketch, and check it for damage
    Inspect {
        /// A sketch, or - for standard input
        sketch: PathBuf,
    },
    /// Reconcile two generated sets, check the answer and print the rates
    Demo(Demo),
    /// Answer a remote diff, which starts this by itself
    Serve {
        /// Speak on standard input and output
        #[arg(long, required = true)]
        stdio: bool,
        /// Serve this shell command's output, and no file
        #[arg(long, value_name = "CMD", allow_hyphen_values = true)]
        command: Option<OsString>,
    },
    /// Print a shell's completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    Man,
}

#[derive(Args)]
pub struct Build {
    /// Files, folders of parts, pipes, or - for standard input
    #[arg(required_unless_present = "command", value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// Sketch this shell command's output in place of INPUT, and nothing if it fails
    #[arg(long, value_name = "CMD", conflicts_with = "inputs")]
    pub command: Option<OsString>,
    #[command(flatten)]
    pub writing: Writing,
    /// The most differences to find; a diff reads only as much of the sketch as it needs
    #[arg(long, value_name = "N", default_value = "100000", value_parser = values::size)]
    capacity: usize,
    /// The smallest sketch for the capacity; it merges only with its own size, and is read whole
    #[arg(long, conflicts_with_all = ["buckets", "hashes"])]
    compact: bool,
    /// Exactly this many buckets, in the paper's layout, which does not fold
    #[arg(long, value_name = "N", value_parser = values::size, conflicts_with_all = ["capacity", "failure_rate"])]
    buckets: Option<usize>,
    /// How often a sketch filled to its capacity may fail to decode
    #[arg(long, value_name = "RATE", default_value_t = Params::DEFAULT_FAILURE_RATE)]
    failure_rate: f64,
    /// Buckets for each key, from 3 to 7
    #[arg(long, value_name = "K", default_value_t = 3)]
    hashes: usize,
    /// Picks the hash functions; only sketches with one seed compare
    #[arg(long, value_name = "S", default_value = "0", value_parser = values::seed)]
    seed: u64,
    /// Take the size, seed and reading from this sketch, to merge or compare with it
    #[arg(long, value_name = "SKETCH", conflicts_with_all = ["capacity", "compact", "buckets", "failure_rate", "hashes", "seed"])]
    pub like: Option<PathBuf>,
    #[command(flatten)]
    pub reading: ReadingFlags,
}

impl Build {
    pub fn params(&self) -> Result<Params, xorsketch::Error> {
        let params = match self.buckets {
            Some(buckets) => Params::uniform(buckets, self.hashes),
            None if self.compact => Params::compact_with(self.capacity, self.failure_rate),
            None => Params::for_capacity_with(self.capacity, self.hashes, self.failure_rate),
        };
        Ok(params?.with_seed(self.seed))
    }
}

#[derive(Args)]
pub struct Merge {
    /// Sketches with one seed and reading; the result has the smallest's size
    #[arg(required = true, value_name = "SKETCH")]
    pub sketches: Vec<PathBuf>,
    /// Take this sketch's records away, such as the day's deletes
    #[arg(long, value_name = "SKETCH")]
    pub minus: Vec<PathBuf>,
    #[command(flatten)]
    pub writing: Writing,
}

#[derive(Args)]
pub struct Writing {
    /// The sketch to write, or - for standard output
    #[arg(short, long, visible_alias = "output")]
    pub out: PathBuf,
    /// Replace a file that is no sketch
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Decode {
    /// A sketch, or - for standard input
    pub sketch: PathBuf,
    /// How to print the keys of a sketch that the library made
    #[arg(long, value_parser = values::format())]
    pub format: Option<Format>,
    #[command(flatten)]
    pub printing: Printing,
}

#[derive(Args)]
pub struct LookupFlags {
    /// The data that the sketch was built from
    pub data: PathBuf,
    /// What diff or decode printed, or - for standard input
    pub diff_output: PathBuf,
    /// Read DATA as this sketch's data was read
    #[arg(long, value_name = "SKETCH")]
    pub like: Option<PathBuf>,
    #[command(flatten)]
    pub printing: Printing,
    #[command(flatten)]
    pub reading: ReadingFlags,
}

#[derive(Args)]
pub struct Demo {
    /// Keys in each set
    #[arg(long, value_name = "N", default_value = "100M", value_parser = values::count)]
    pub keys: u64,
    /// Keys that are in only one set [default: 100000, or N if that is less]
    #[arg(long, value_name = "D", value_parser = values::size)]
    pub differences: Option<usize>,
    /// Use the compact layout, which is sent whole
    #[arg(long)]
    pub compact: bool,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Output")]
pub struct Printing {
    /// Print for people, a JSON object a line for programs, or a table for a database
    #[arg(long, value_name = "STYLE", default_value = "text")]
    pub output: Output,
    /// With --output csv, put ' before text that a spreadsheet would take for a formula [default]
    #[arg(long, overrides_with = "no_spreadsheet_safe")]
    pub spreadsheet_safe: bool,
    /// With --output csv, print the exact values, as a database needs them
    #[arg(long, overrides_with = "spreadsheet_safe")]
    pub no_spreadsheet_safe: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Output {
    Text,
    Jsonl,
    Csv,
}
