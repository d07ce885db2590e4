//! The arguments of `diff`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use xorsketch_tool::{Dialect, Format, Reading};

use super::Printing;
use super::reading::ReadingFlags;
use super::values::{self, Names, Tolerances};

const ONE_SIDE: &str = "For one side alone, put a- or b- in front, as in --a-dialect: format, dialect, delimiter, \
                        encoding, no-header, skip-rows, null.";

#[derive(Args)]
#[command(after_help = ONE_SIDE, override_usage = "xorsketch diff [OPTIONS] <A | --a-command CMD> <B | --b-command CMD>")]
pub struct Diff {
    /// Data, a folder of parts, a sketch, a pipe, - for standard input, or HOST:PATH
    #[arg(required_unless_present_any = ["a_command", "b_command"])]
    pub a: Option<PathBuf>,
    /// The other side, likewise
    #[arg(required_unless_present_any = ["a_command", "b_command"])]
    pub b: Option<PathBuf>,
    /// The seed for comparing data with data [default: a fresh random one]
    #[arg(long, value_name = "S", value_parser = values::seed)]
    pub seed: Option<u64>,

    /// In place of A, the output of this shell command; if it fails, so does diff
    #[arg(long, value_name = "CMD", help_heading = "Databases and other hosts")]
    pub a_command: Option<OsString>,
    /// Likewise for B
    #[arg(long, value_name = "CMD", help_heading = "Databases and other hosts")]
    pub b_command: Option<OsString>,
    /// Run --a-command on this host, so that only the difference travels
    #[arg(long, value_name = "HOST", requires = "a_command", help_heading = "Databases and other hosts")]
    pub a_host: Option<String>,
    /// Likewise for B
    #[arg(long, value_name = "HOST", requires = "b_command", help_heading = "Databases and other hosts")]
    pub b_host: Option<String>,
    /// Reach hosts by running CMD HOST COMMAND...
    #[arg(
        short = 'e',
        long,
        value_name = "CMD",
        default_value = "ssh",
        help_heading = "Databases and other hosts"
    )]
    pub rsh: String,
    /// The xorsketch command on the other host
    #[arg(
        long,
        value_name = "PROGRAM",
        default_value = "xorsketch",
        help_heading = "Databases and other hosts"
    )]
    pub remote_bin: OsString,
    /// Give up on a host that is silent for this long; a busy host is not silent
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = values::seconds, help_heading = "Databases and other hosts")]
    pub timeout: Duration,

    /// Pair differing rows by these columns, as removed, added or changed
    #[arg(long, value_name = "COLUMNS", value_parser = values::names, help_heading = "Pairing rows")]
    pub key: Vec<Names>,
    /// Let a paired row's column change by this much, as in price=0.01 or price=1%; times in seconds
    #[arg(long, value_name = "COLUMN=AMOUNT", value_parser = values::tolerances, help_heading = "Pairing rows")]
    pub tolerance: Vec<Tolerances>,

    #[command(flatten)]
    pub printing: Printing,
    /// Print counts in place of the rows, and with --key an example from each column
    #[arg(long, help_heading = "Output")]
    pub summary: bool,
    /// Make each leniency that would get a note a difference or an error
    #[arg(long, help_heading = "What counts as the same")]
    pub strict: bool,
    /// Print the bytes moved and the round trips
    #[arg(long, help_heading = "Output")]
    pub stats: bool,

    #[command(flatten)]
    pub reading: ReadingFlags,
    #[command(flatten)]
    a_own: AOwn,
    #[command(flatten)]
    b_own: BOwn,
}

impl Diff {
    /// The options of each side alone.
    pub fn own_readings(&self) -> [Reading; 2] {
        let mut own = [self.a_own.reading(), self.b_own.reading()];
        for (reading, rows) in own.iter_mut().zip(self.reading.skip_rows.into_iter().flatten()) {
            reading.skip_rows.get_or_insert(rows);
        }
        own
    }
}

/// The flags that override those of the same names for one side. [`ONE_SIDE`] is their help.
macro_rules! own_flags {
    ($name:ident, $side:literal) => {
        #[derive(Args)]
        struct $name {
            #[arg(id = concat!($side, "-format"), long = concat!($side, "-format"), value_name = "FORMAT", value_parser = values::format(), hide = true)]
            format: Option<Format>,
            #[arg(id = concat!($side, "-dialect"), long = concat!($side, "-dialect"), value_name = "DIALECT", value_parser = values::dialect(), hide = true)]
            dialect: Option<Dialect>,
            #[arg(id = concat!($side, "-delimiter"), long = concat!($side, "-delimiter"), value_name = "CHAR", value_parser = values::delimiter, hide = true)]
            delimiter: Option<u8>,
            #[arg(id = concat!($side, "-encoding"), long = concat!($side, "-encoding"), value_name = "NAME", hide = true)]
            encoding: Option<String>,
            #[arg(id = concat!($side, "-no-header"), long = concat!($side, "-no-header"), hide = true)]
            no_header: bool,
            #[arg(id = concat!($side, "-skip-rows"), long = concat!($side, "-skip-rows"), value_name = "N", value_parser = values::count, hide = true)]
            skip_rows: Option<u64>,
            #[arg(id = concat!($side, "-null"), long = concat!($side, "-null"), value_name = "TEXT", allow_hyphen_values = true, hide = true)]
            nulls: Vec<String>,
        }

        impl $name {
            fn reading(&self) -> Reading {
                let mut reading = Reading::default();
                reading.format = self.format;
                reading.dialect = self.dialect;
                reading.delimiter = self.delimiter;
                reading.encoding = self.encoding.clone();
                reading.nulls = self.nulls.clone();
                reading.no_header = self.no_header;
                reading.skip_rows = self.skip_rows;
                reading
            }
        }
    };
}

own_flags!(AOwn, "a");
own_flags!(BOwn, "b");
