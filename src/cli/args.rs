//! The command line. These comments are its help and its manual page.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use xorsketch::Params;
use xorsketch::reconcile::{Duplicates, Format, Reading};

use crate::values::{self, Names, Types};

/// Find the few records in which two huge sets differ, moving bytes in proportion to the difference
#[derive(Parser)]
#[command(name = "xorsketch", version, after_help = EXIT_STATUS, max_term_width = 100)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,

    /// Threads to work with [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = values::threads)]
    pub threads: Option<NonZeroUsize>,

    /// Show no progress, summary or warning; diff gives only its exit status
    #[arg(short, long, global = true)]
    pub quiet: bool,
}

pub const EXIT_STATUS: &str =
    "Exit status: 0 same or done, 1 differences found, 2 error, 3 sketch too small.";

#[derive(Subcommand)]
pub enum Command {
    /// Print the records that are only in A (<) or only in B (>)
    Diff(Diff),
    /// Sketch data, to compare it later or elsewhere
    Build(Build),
    /// XOR sketches together: join shards, and cancel common keys
    Merge(Merge),
    /// Print the keys that a sketch holds an odd number of times, sorted
    Decode(Decode),
    /// Print the records of DATA behind the fingerprints in a diff
    Lookup(Lookup),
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
pub struct Diff {
    /// Data, a folder of parts, a sketch, a pipe, - for standard input, or HOST:PATH
    pub a: PathBuf,
    /// The other side, likewise
    pub b: PathBuf,
    /// Pair differing rows by these columns, as removed, added or changed
    #[arg(long, value_name = "COLUMNS", value_parser = values::names)]
    pub key: Vec<Names>,
    #[command(flatten)]
    pub printing: Printing,
    /// Print the bytes moved and the round trips
    #[arg(long)]
    pub stats: bool,
    /// The seed for comparing data with data [default: a fresh random one]
    #[arg(long, value_name = "S", value_parser = values::seed)]
    pub seed: Option<u64>,
    /// Reach hosts by running CMD HOST COMMAND...
    #[arg(short = 'e', long, value_name = "CMD", default_value = "ssh", help_heading = "Other hosts")]
    pub rsh: String,
    /// The xorsketch command on the other host
    #[arg(long, value_name = "PROGRAM", default_value = "xorsketch", help_heading = "Other hosts")]
    pub remote_bin: OsString,
    /// Give up on a host that is silent for this long; a busy host is not silent
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = values::seconds, help_heading = "Other hosts")]
    pub timeout: Duration,
    #[command(flatten)]
    pub reading: ReadingFlags,
}

#[derive(Args)]
pub struct Build {
    /// Files, folders of parts, pipes, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// The sketch to write, or - for standard output
    #[arg(short, long, visible_alias = "output")]
    pub out: PathBuf,
    /// The most differences to find; a diff reads only as much of the sketch as it needs
    #[arg(long, value_name = "N", default_value = "100000", value_parser = values::size)]
    capacity: usize,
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
    #[command(flatten)]
    pub reading: ReadingFlags,
}

impl Build {
    pub fn params(&self) -> Result<Params, xorsketch::Error> {
        let params = match self.buckets {
            Some(buckets) => Params::uniform(buckets, self.hashes),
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
    /// The sketch to write, or - for standard output
    #[arg(short, long, visible_alias = "output")]
    pub out: PathBuf,
}

#[derive(Args)]
pub struct Decode {
    /// A sketch, or - for standard input
    pub sketch: PathBuf,
    /// How to print the keys of a sketch that the library made
    #[arg(long, value_parser = format())]
    pub format: Option<Format>,
    #[command(flatten)]
    pub printing: Printing,
}

#[derive(Args)]
pub struct Lookup {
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
}

#[derive(Args)]
pub struct Printing {
    /// Print for people, or a JSON object a line for programs
    #[arg(long, value_name = "STYLE", default_value = "text")]
    pub output: Output,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Output {
    Text,
    Jsonl,
}

#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub struct ReadingFlags {
    /// How data is split into records [default: a table by its name or magic, or else lines]
    #[arg(long, value_parser = format())]
    format: Option<Format>,
    /// Count each copy of a repeated record in a sketch, or compare as sets
    #[arg(long, value_name = "HOW", value_parser = PossibleValuesParser::new(["count", "ignore"]).try_map(|how| how.parse::<Duplicates>()))]
    duplicates: Option<Duplicates>,
    /// Compare lines byte for byte: keep byte-order marks, carriage returns and blank lines
    #[arg(long)]
    raw: bool,
    /// The encoding of text that is not UTF-8, as in windows-1252 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Lines to skip at the top of each file; diff takes N,M for A and B apart
    #[arg(long, value_name = "N", value_parser = values::skips)]
    pub skip_rows: Option<[u64; 2]>,
    /// The separator of a text table, as in ';' or tab [default: the one that shows]
    #[arg(long, value_name = "CHAR", value_parser = values::delimiter)]
    delimiter: Option<u8>,
    /// The first row is data; columns are named 1, 2 and so on
    #[arg(long)]
    no_header: bool,
    /// Compare only these columns
    #[arg(long, value_name = "COLUMNS", value_parser = values::names)]
    columns: Vec<Names>,
    /// Leave these columns out
    #[arg(long, value_name = "COLUMNS", value_parser = values::names)]
    ignore_columns: Vec<Names>,
    /// A spelling of null beside the empty field, as in NULL or '\N'
    #[arg(long = "null", value_name = "TEXT", allow_hyphen_values = true)]
    nulls: Vec<String>,
    /// A bare empty field is null, and "" is the empty string
    #[arg(long)]
    strict_nulls: bool,
    /// Compare a column by value: number, date, timestamp, time, boolean, uuid, ignore-case or text
    ///
    /// number:comma and number:point name the decimal mark of 1,234. After date or timestamp, :dmy
    /// and :mdy give the order of 03/04/2020.
    #[arg(long = "as", value_name = "COLUMN=TYPE", value_parser = values::types)]
    types: Vec<Types>,
}

impl ReadingFlags {
    pub fn reading(self) -> Reading {
        let mut reading = Reading::default();
        reading.format = self.format;
        reading.duplicates = self.duplicates;
        reading.raw = self.raw;
        reading.encoding = self.encoding;
        reading.skip_rows = self.skip_rows.map(|[first, _]| first);
        reading.delimiter = self.delimiter;
        reading.no_header = self.no_header;
        reading.columns = self.columns.concat();
        reading.ignore_columns = self.ignore_columns.concat();
        reading.nulls = self.nulls;
        reading.strict_nulls = self.strict_nulls;
        reading.types = self.types.concat();
        reading
    }
}

fn format() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name())).try_map(|name| name.parse())
}
