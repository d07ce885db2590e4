//! What the user says about how to read data.

mod dialect;
mod format;

use std::fmt;
use std::str::FromStr;

pub use dialect::Dialect;
pub use format::Format;

use super::values::{ColumnType, Kind};
use crate::compat::Rules;
use crate::support::job::{Error, Result};
use crate::support::wire::{wire_enum, wire_struct, wire_tags};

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
    /// The first row is data. Columns take the other side's names, or else `1`, `2` and so on.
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
    /// How a text table quotes, escapes and spells null.
    pub dialect: Option<Dialect>,
    /// Leave out the white space around text.
    pub trim: bool,
    /// Compare text in Unicode's composed form, NFC.
    pub normalize: bool,
    /// Each column's old name and its new one, which all other options use.
    pub renames: Vec<(String, String)>,
    /// The paths of a tree to leave out, as the lines of a `.gitignore` at its root.
    pub excludes: Vec<String>,
    /// Take a table for the set of the ids in this column. They are keys, as those of a list are.
    pub ids: Option<String>,
    /// The other side's columns, for data with no header.
    pub(crate) names: Vec<String>,
    pub(crate) rules: Rules,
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
    types;
    dialect, trim, normalize, renames, excludes, ids, names, rules
});

wire_tags!(Reading { 2 => dialect, 4 => trim, 6 => normalize, 8 => renames, 10 => names, 24 => excludes, 26 => ids });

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
            dialect: self.dialect.or(stored.dialect),
            trim: self.trim || stored.trim,
            normalize: self.normalize || stored.normalize,
            renames: [self.renames, stored.renames.clone()].concat(),
            excludes: list(self.excludes, &stored.excludes),
            ids: self.ids.or_else(|| stored.ids.clone()),
            names: list(self.names, &stored.names),
            rules: self.rules,
        }
    }

    /// This reading, with the options that one side may have for itself taken from `own` where it sets them.
    pub(crate) fn with_own(&self, own: &Self) -> Self {
        Self {
            format: own.format.or(self.format),
            dialect: own.dialect.or(self.dialect),
            delimiter: own.delimiter.or(self.delimiter),
            encoding: own.encoding.as_ref().or(self.encoding.as_ref()).cloned(),
            no_header: own.no_header || self.no_header,
            skip_rows: own.skip_rows.or(self.skip_rows),
            nulls: [&own.nulls[..], &self.nulls].concat(),
            ..self.clone()
        }
    }

    /// One of the options that a side may have for itself, short of `skip_rows`, if any is set.
    pub(crate) fn own_flag(&self) -> Option<&'static str> {
        let flags = [
            ("format", self.format.is_some()),
            ("dialect", self.dialect.is_some()),
            ("delimiter", self.delimiter.is_some()),
            ("encoding", self.encoding.is_some()),
            ("no-header", self.no_header),
            ("null", !self.nulls.is_empty()),
        ];
        flags.into_iter().find(|&(_, given)| given).map(|(flag, _)| flag)
    }

    /// Whether the reading needs anything that version 1 of the label lacks.
    pub(crate) fn needs_label_2(&self) -> bool {
        self.format == Some(Format::Jsonl)
            || self.dialect.is_some()
            || self.trim
            || self.normalize
            || !self.renames.is_empty()
            || !self.names.is_empty()
            || self.declares(Kind::Json)
    }

    /// Whether it needs anything that version 2 lacks.
    pub(crate) fn needs_label_3(&self) -> bool {
        self.format == Some(Format::Files) || self.declares(Kind::Bytes) || self.declares(Kind::Float64)
    }

    fn declares(&self, kind: Kind) -> bool {
        self.types.iter().any(|(_, declared)| declared.kind == kind)
    }

    /// The flags of this reading that hide differences, and that `asked` does not have.
    pub(crate) fn lenient_flags_beyond(&self, asked: &Self) -> Vec<&'static str> {
        let has_more = |ours: &[String], theirs: &[String]| ours.iter().any(|name| !theirs.contains(name));
        let flags = [
            ("--columns", !self.columns.is_empty() && asked.columns.is_empty()),
            ("--ignore-columns", has_more(&self.ignore_columns, &asked.ignore_columns)),
            ("--null", has_more(&self.nulls, &asked.nulls)),
            ("--as", self.types.iter().any(|declared| !asked.types.contains(declared))),
            ("--exclude", has_more(&self.excludes, &asked.excludes)),
            ("--trim", self.trim && !asked.trim),
            ("--normalize", self.normalize && !asked.normalize),
            (
                "--duplicates ignore",
                self.duplicates == Some(Duplicates::Ignore) && asked.duplicates.is_none(),
            ),
        ];
        flags.into_iter().filter(|&(_, given)| given).map(|(flag, _)| flag).collect()
    }

    /// Refuses options that `format` would ignore.
    pub(crate) fn check_applies(&self, format: Format) -> Result<()> {
        let (table, text) = (format.is_table(), !format.is_packed() && format != Format::Files);
        let has_columns = table || self.ids.is_some();
        let options = [
            ("--ids", self.ids.is_some(), format.is_key()),
            ("--raw", self.raw, format == Format::Lines),
            ("--encoding", self.encoding.is_some(), text && !self.raw),
            ("--skip-rows", self.skip_rows.is_some_and(|rows| rows > 0), text),
            ("--delimiter", self.delimiter.is_some(), has_columns),
            ("--no-header", self.no_header, has_columns),
            ("--columns", !self.columns.is_empty(), table),
            ("--ignore-columns", !self.ignore_columns.is_empty(), table),
            ("--null", !self.nulls.is_empty(), has_columns),
            ("--strict-nulls", self.strict_nulls, table),
            ("--as", !self.types.is_empty(), table),
            ("--dialect", self.dialect.is_some(), has_columns),
            ("--rename", !self.renames.is_empty(), has_columns),
            ("--exclude", !self.excludes.is_empty(), format == Format::Files),
            ("--trim", self.trim, text && !self.raw),
            ("--normalize", self.normalize, text && !self.raw),
        ];
        match options.into_iter().find(|&(_, given, applies)| given && !applies) {
            Some((flag, ..)) if self.ids.is_some() && format.is_key() => Err(Error::usage(format!(
                "{flag} does not apply to ids, which are compared alone; drop it, or --ids"
            ))),
            Some((flag, ..)) => Err(Error::usage(format!(
                "{flag} does not apply to input read as {}{format}; drop it, or choose another --format",
                if self.raw && format == Format::Lines { "raw " } else { "" }
            ))),
            None => Ok(()),
        }
    }
}
