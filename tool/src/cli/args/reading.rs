//! The flags that say how data is read.

use clap::Args;
use xorsketch_tool::{Dialect, Duplicates, Format, Reading};

use super::values::{self, Names, Renames, Types};

#[derive(Args)]
#[command(next_help_heading = "Reading files")]
pub struct ReadingFlags {
    /// How data is split into records [default: a table by its name or magic, or else lines]
    #[arg(long, value_parser = values::format())]
    format: Option<Format>,
    /// How a text table quotes, escapes and spells null
    #[arg(long, value_parser = values::dialect())]
    dialect: Option<Dialect>,
    /// The separator of a text table, as in ';' or tab [default: the one that shows]
    #[arg(long, value_name = "CHAR", value_parser = values::delimiter)]
    delimiter: Option<u8>,
    /// The encoding of text that is not UTF-8, as in windows-1252 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The first row is data; columns take the other side's names, or 1, 2 and so on
    #[arg(long)]
    no_header: bool,
    /// Lines to skip at the top of each file; diff takes N,M for A and B apart
    #[arg(long, value_name = "N", value_parser = values::skips)]
    pub skip_rows: Option<[u64; 2]>,
    /// A spelling of null beside the empty field, as in NULL or '\N'
    #[arg(long = "null", value_name = "TEXT", allow_hyphen_values = true)]
    nulls: Vec<String>,

    /// Take a table for the set of this column's ids: integers, UUIDs, or binary of 16 or 32 bytes
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["columns", "ignore_columns", "types"], help_heading = "What counts as the same")]
    ids: Option<String>,
    /// Compare only these columns
    #[arg(long, value_name = "COLUMNS", value_parser = values::names, help_heading = "What counts as the same")]
    columns: Vec<Names>,
    /// Leave these columns out
    #[arg(long, value_name = "COLUMNS", value_parser = values::names, help_heading = "What counts as the same")]
    ignore_columns: Vec<Names>,
    /// With --format files: leave out the paths that this line of a .gitignore would, as in '*.log' or /build/
    #[arg(long = "exclude", value_name = "GLOB", help_heading = "What counts as the same")]
    excludes: Vec<String>,
    /// Call a column by a new name, on whichever side has the old one
    #[arg(long, value_name = "OLD=NEW", value_parser = values::renames, help_heading = "What counts as the same")]
    rename: Vec<Renames>,
    /// Compare a column by value: number, float, date, timestamp, time, boolean, uuid, json, bytes, ignore-case or text
    ///
    /// number:comma and number:point name the decimal mark of 1,234. After date or timestamp, :dmy
    /// and :mdy give the order of 03/04/2020.
    #[arg(long = "as", value_name = "COLUMN=TYPE", value_parser = values::types, help_heading = "What counts as the same")]
    types: Vec<Types>,
    /// Leave out the white space around text
    #[arg(long, help_heading = "What counts as the same")]
    trim: bool,
    /// Compare text in Unicode's composed form, NFC
    #[arg(long, help_heading = "What counts as the same")]
    normalize: bool,
    /// A bare empty field is null, and "" is the empty string
    #[arg(long, help_heading = "What counts as the same")]
    strict_nulls: bool,
    /// Compare lines byte for byte: keep byte-order marks, carriage returns and blank lines
    #[arg(long, help_heading = "What counts as the same")]
    raw: bool,
    /// Count each copy of a repeated record in a sketch, or compare as sets
    #[arg(long, value_name = "HOW", value_parser = values::duplicates(), help_heading = "What counts as the same")]
    duplicates: Option<Duplicates>,
}

impl ReadingFlags {
    pub fn reading(self) -> Reading {
        let mut reading = Reading::default();
        reading.format = self.format;
        reading.dialect = self.dialect;
        reading.delimiter = self.delimiter;
        reading.encoding = self.encoding;
        reading.no_header = self.no_header;
        reading.skip_rows = self.skip_rows.map(|[first, _]| first);
        reading.nulls = self.nulls;
        reading.ids = self.ids;
        reading.columns = self.columns.concat();
        reading.ignore_columns = self.ignore_columns.concat();
        reading.excludes = self.excludes;
        reading.renames = self.rename.concat();
        reading.types = self.types.concat();
        reading.trim = self.trim;
        reading.normalize = self.normalize;
        reading.strict_nulls = self.strict_nulls;
        reading.raw = self.raw;
        reading.duplicates = self.duplicates;
        reading
    }
}
