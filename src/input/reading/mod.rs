//! What the user says about how to read data.

mod format;

use std::fmt;
use std::str::FromStr;

pub use format::Format;

use super::values::ColumnType;
use crate::job::{Error, Result};
use crate::wire::{wire_enum, wire_struct};

/// What to do with a record that occurs more than once.
///
/// With neither, repeats cancel in the sketch and are caught by its tally: data
/// is then read again, and a stored sketch gives an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Duplicates {
    /// Number each repeat, so that every copy counts. Words are twice as wide.
    Count,
    /// Compare as sets.
    Ignore,
}

wire_enum!(Duplicates { 0 => Count, 1 => Ignore });

impl fmt::Display for Duplicates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Count { "count" } else { "ignore" })
    }
}

impl FromStr for Duplicates {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "count" => Ok(Self::Count),
            "ignore" => Ok(Self::Ignore),
            _ => Err(Error::usage(format!("{name:?} is no way to treat duplicates; use count or ignore"))),
        }
    }
}

/// How to read data. What is left unset is taken from a sketch on the other
/// side, or else from the data.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// By default tables are recognised by name or magic, and all else is lines.
    pub format: Option<Format>,
    /// Compare lines byte for byte: keep byte-order marks, carriage returns and blank lines.
    pub raw: bool,
    /// What to do with repeated records.
    pub duplicates: Option<Duplicates>,
    /// The encoding of text that is not UTF-8, by its WHATWG label.
    pub encoding: Option<String>,
    /// Lines to skip at the top of each file.
    pub skip_rows: Option<u64>,
    /// The separator of a text table.
    pub delimiter: Option<u8>,
    /// The first row is data, and columns are named `1`, `2` and so on.
    pub no_header: bool,
    /// The columns to compare; all if empty.
    pub columns: Vec<String>,
    /// Columns to leave out.
    pub ignore_columns: Vec<String>,
    /// Spellings of null in a text table, beside the empty field.
    pub nulls: Vec<String>,
    /// Tell null, a bare empty field, from the empty string, `""`.
    pub strict_nulls: bool,
    /// Columns to compare by value.
    pub types: Vec<(String, ColumnType)>,
}

wire_struct!(Reading {
    format,
    raw,
    duplicates,
    encoding,
    skip_rows,
    delimiter,
    no_header,
    columns,
    ignore_columns,
    nulls,
    strict_nulls,
    types,
});

impl Reading {
    /// Fills in what is unset from the reading that a sketch was built with.
    pub(crate) fn or(self, stored: &Self) -> Self {
        let list =
            |ours: Vec<String>, stored: &[String]| if ours.is_empty() { stored.to_vec() } else { ours };
        Self {
            format: self.format,
            raw: self.raw || stored.raw,
            duplicates: self.duplicates.or(stored.duplicates),
            encoding: self.encoding.or_else(|| stored.encoding.clone()),
            skip_rows: self.skip_rows.or(stored.skip_rows),
            delimiter: self.delimiter.or(stored.delimiter),
            no_header: self.no_header || stored.no_header,
            columns: list(self.columns, &stored.columns),
            ignore_columns: [self.ignore_columns, stored.ignore_columns.clone()].concat(),
            nulls: list(self.nulls, &stored.nulls),
            strict_nulls: self.strict_nulls || stored.strict_nulls,
            types: self.types,
        }
    }

    /// Refuses options that `format` would ignore.
    pub(crate) fn check_applies(&self, format: Format) -> Result<()> {
        let (table, text) = (format.is_table(), !format.is_packed());
        let options = [
            ("--raw", self.raw, format == Format::Lines),
            ("--encoding", self.encoding.is_some(), text && !self.raw),
            ("--skip-rows", self.skip_rows.is_some_and(|rows| rows > 0), text),
            ("--delimiter", self.delimiter.is_some(), table),
            ("--no-header", self.no_header, table),
            ("--columns", !self.columns.is_empty(), table),
            ("--ignore-columns", !self.ignore_columns.is_empty(), table),
            ("--null", !self.nulls.is_empty(), table),
            ("--strict-nulls", self.strict_nulls, table),
            ("--as", !self.types.is_empty(), table),
        ];
        match options.into_iter().find(|&(_, given, applies)| given && !applies) {
            Some((flag, ..)) => Err(Error::usage(format!(
                "{flag} does not apply to input read as {}{format}; drop it, or choose another --format",
                if self.raw && format == Format::Lines { "raw " } else { "" }
            ))),
            None => Ok(()),
        }
    }
}
