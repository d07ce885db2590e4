//! The agreed way from records to keys.
//!
//! Each side first tells its [`Shape`]. The shapes, the user's [`Reading`] and
//! any stored sketch then settle one [`Recipe`], which both sides follow.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::column::{Column, Field};
use super::shape::Shape;
use super::{names, table};
use crate::compat::{Revision, Rules};
use crate::input::reading::{Duplicates, Format, Reading};
use crate::input::values::{Detail, Kind, Style, name};
use crate::support::job::{Error, Result};
use crate::support::wire::wire_struct;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Recipe {
    pub(crate) format: Format,
    /// The width of a record that is a key; 8 for all others.
    pub(crate) record_bytes: usize,
    /// Hexadecimal keys print with this many digits.
    pub(crate) digits: usize,
    /// Records are known by their 64-bit fingerprints.
    pub(crate) fingerprints: bool,
    /// Seeds the fingerprints. It is 0 in stored sketches, so that `lookup` needs no seed.
    pub(crate) salt: u64,
    pub(crate) raw: bool,
    pub(crate) duplicates: Option<Duplicates>,
    pub(crate) strict_nulls: bool,
    pub(crate) columns: Vec<Column>,
    /// These two come from the [`Reading`] that a recipe travels with.
    pub(crate) tidying: Tidying,
    pub(crate) rules: Rules,
    /// The milliseconds of Parquet's INTERVAL are unsigned, as it specifies. Sketches and older hosts sign them.
    pub(crate) unsigned_intervals: bool,
    /// No stored key depends on how this data is read, so `docs/label.md`'s latest reading applies.
    pub(crate) has_latest_reading: bool,
    /// So many columns at the end were in no line of a stored sketch's JSON. A null in them adds nothing to a row.
    pub(crate) new_members: usize,
}

/// What is done to text before it is compared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tidying {
    pub(crate) trim: bool,
    pub(crate) normalize: bool,
}

impl Tidying {
    fn of(reading: &Reading) -> Self {
        Self { trim: reading.trim, normalize: reading.normalize }
    }

    pub(crate) fn apply(self, text: &str) -> Cow<'_, str> {
        let text = if self.trim { text.trim() } else { text };
        if self.normalize && !is_nfc(text) { text.nfc().collect() } else { text.into() }
    }
}

wire_struct!(Recipe {
    format,
    record_bytes,
    digits,
    fingerprints,
    salt,
    raw,
    duplicates,
    strict_nulls,
    columns;
    tidying, rules, unsigned_intervals, has_latest_reading, new_members
});

impl Recipe {
    /// The recipe for data of one or more named shapes.
    pub(crate) fn new(reading: &Reading, shapes: &[(&str, &Shape)]) -> Result<Self> {
        // An empty list or column of ids has those of the other side.
        let is_vague = |shape: &Shape| {
            shape.format.is_key() && (shape.guessed || shape.format == Format::Hex && shape.digits == 0)
        };
        let (first, Shape { format, .. }) =
            *shapes.iter().find(|(_, shape)| !is_vague(shape)).unwrap_or(&shapes[0]);
        let format = *format;
        reading.check_applies(format)?;
        if let Some((name, other)) = shapes.iter().find(|(_, shape)| !shape.format.is_like(format)) {
            let other = other.format;
            return Err(Error::mismatch(format!(
                "{first} is read as {format}, and {name} as {other}; pass --format"
            )));
        }
        let digits = shapes.iter().map(|(_, shape)| shape.digits).max().unwrap_or(0);
        let record_bytes = record_bytes(format, digits);
        let is_unlike = |shape: &Shape| match shape.format {
            Format::Int => record_bytes > 8,
            Format::Hex => record_bytes < shape.digits.div_ceil(2),
            own => record_bytes != self::record_bytes(own, 0),
        };
        if let Some((name, other)) = shapes.iter().find(|(_, shape)| !is_vague(shape) && is_unlike(shape)) {
            let other = other.format;
            return Err(Error::mismatch(format!(
                "the key type differs: {first} has {format} keys, and {name} has {other} keys of another width; export them alike"
            )));
        }
        let duplicates = reading.duplicates;
        Ok(Self {
            format,
            record_bytes,
            digits,
            // The widest keys leave no room for a repeat's number.
            fingerprints: !format.is_key() || (record_bytes == 32 && duplicates == Some(Duplicates::Count)),
            salt: 0,
            raw: reading.raw,
            duplicates,
            strict_nulls: reading.strict_nulls
                || shapes.iter().any(|(_, shape)| shape.format == Format::Parquet || shape.strict_nulls),
            tidying: Tidying::of(reading),
            rules: reading.rules,
            unsigned_intervals: false,
            has_latest_reading: false,
            new_members: 0,
            columns: if format.is_table() { table::agree(reading, shapes)? } else { Vec::new() },
        })
    }

    /// The recipe of a sketch that the library made from keys: a set.
    pub(crate) fn bare(key_bytes: usize, format: Option<Format>) -> Self {
        let format = format.unwrap_or(if key_bytes <= 8 { Format::Int } else { Format::Hex });
        Self {
            format,
            record_bytes: key_bytes,
            digits: 2 * key_bytes,
            fingerprints: !format.is_key(),
            salt: 0,
            raw: false,
            duplicates: Some(Duplicates::Ignore),
            strict_nulls: false,
            columns: Vec::new(),
            tidying: Tidying::default(),
            rules: Rules::default(),
            unsigned_intervals: false,
            has_latest_reading: false,
            new_members: 0,
        }
    }

    /// The recipe by which readers find one column, if the table has any.
    pub(crate) fn of_one_column(field: Option<&Field>, reading: &Reading) -> Self {
        let column = |field: &Field| {
            table::column(&names::Selected { index: 0, field, key: name::loose(&field.name) })
        };
        let columns = Vec::from_iter(field.map(column));
        // A blank row is no null.
        Self { columns, rules: reading.rules, duplicates: None, ..Self::bare(8, Some(Format::Csv)) }
    }

    /// Whether the keys are 64-bit integers, whose top bit may be a sign.
    pub(crate) fn has_integers(&self) -> bool {
        matches!(self.format, Format::Int | Format::U64Le) && self.record_bytes == 8
    }

    /// Completes a recipe that came in bytes.
    pub(crate) fn under(self, reading: &Reading) -> Self {
        Self { tidying: Tidying::of(reading), rules: reading.rules, ..self }
    }

    /// Whether it has a format or a kind that version 1 of the label lacks.
    pub(crate) fn has_json(&self) -> bool {
        self.format == Format::Jsonl || self.columns.iter().any(|column| column.kind == Kind::Json)
    }

    /// Marks in the shape of data what this stored recipe makes version 1 of the rules read otherwise.
    pub(crate) fn revise(&self, shape: &mut Shape) {
        if self.columns.iter().any(|column| column.style == Style::Comma) {
            shape.revise(Revision::Thousands);
        }
    }

    /// This stored recipe of JSON Lines, with the further columns of some data.
    pub(crate) fn with_new_members(mut self, reading: &Reading, shape: &Shape) -> Self {
        if self.format != Format::Jsonl || self.columns.is_empty() {
            return self;
        }
        let known = ahash::AHashSet::from_iter(self.columns.iter().map(|column| column.key.clone()));
        let (old, new): (Vec<_>, Vec<_>) = (names::select(&shape.fields, reading).unwrap_or_default().iter())
            .map(table::column)
            .partition(|column| known.contains(&column.key));
        if !old.is_empty() {
            self.new_members = new.len();
            self.columns.extend(new.into_iter().map(|column| Column { kind: Kind::Null, ..column }));
        }
        self
    }

    /// This stored recipe, fitted to data on the other side.
    pub(crate) fn adapt(
        &self,
        reading: &Reading,
        sketch: &str,
        (name, shape): (&str, &Shape),
    ) -> Result<Self> {
        let mut ours = Self::new(reading, &[(name, shape)])?;
        if ours.format == Format::Int && self.record_bytes == 4
            || ours.format == Format::Hex && shape.digits == 0
        {
            ours.record_bytes = self.record_bytes;
            ours.digits = self.digits;
        }
        if ours.format.is_table() && self.format.is_table() {
            ours.strict_nulls = reading.strict_nulls || self.strict_nulls;
            ours.columns = table::adapt(&self.columns, ours.columns, sketch, name)?;
        }
        ours.duplicates = reading.duplicates.or(self.duplicates);
        ours.fingerprints = self.fingerprints;
        ours.new_members = self.new_members;
        self.check_same(&ours, sketch, name)?;
        Ok(ours)
    }

    /// Checks that equal records get equal keys under both.
    pub(crate) fn check_same(&self, other: &Self, ours: &str, theirs: &str) -> Result<()> {
        let flag = |name: &str, on: bool| format!("{} {name}", if on { "with" } else { "without" });
        let settings = |recipe: &Self| {
            let duplicates = recipe.duplicates.map(|how| format!("with --duplicates {how}"));
            [
                format!("as {}-bit keys", 8 * recipe.record_bytes),
                flag("--raw", recipe.raw),
                duplicates.unwrap_or_else(|| flag("--duplicates", false)),
                flag("--strict-nulls", recipe.strict_nulls),
                flag("--trim", recipe.tidying.trim && recipe.fingerprints),
                flag("--normalize", recipe.tidying.normalize && recipe.fingerprints),
            ]
        };
        let formats = (format!("as {}", self.format), format!("as {}", other.format));
        let formats = Some(formats).filter(|_| !self.format.is_like(other.format));
        match formats.or_else(|| settings(self).into_iter().zip(settings(other)).find(|(a, b)| a != b)) {
            Some((a, b)) => Err(Error::mismatch(format!(
                "the key type or reading differs: {ours} is read {a}, and {theirs} {b}; use the same format and \
                 options for both"
            ))),
            None => table::check_same(&self.columns, &other.columns, ours, theirs),
        }
    }

    /// Whether a recipe that came in bytes is one that could have been made here.
    pub(crate) fn is_valid(&self) -> bool {
        let width_fits = match self.format {
            Format::Int => [4, 8].contains(&self.record_bytes),
            Format::Hex => [4, 8, 16, 32].contains(&self.record_bytes),
            format => self.record_bytes == record_bytes(format, 0),
        };
        let numbered = self.duplicates == Some(Duplicates::Count);
        width_fits
            && self.digits <= 64
            && (self.fingerprints || self.format.is_key())
            && !(numbered && self.key_bytes() == 32)
    }

    /// The places of the columns that hold instants.
    pub(crate) fn instants(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&at| self.columns[at].detail == Detail::Instant).collect()
    }

    /// The width of a record's key.
    pub(crate) fn key_bytes(&self) -> usize {
        if self.fingerprints { 8 } else { self.record_bytes }
    }

    #[inline]
    pub(crate) fn fingerprint(&self, record: &[u8]) -> u64 {
        xxh3_64_with_seed(record, self.salt)
    }

    pub(crate) fn fingerprint_lines<'a>(&self, lines: impl Iterator<Item = &'a [u8]>) -> Vec<u64> {
        if self.tidying == Tidying::default() {
            let salt = self.salt;
            return lines.map(move |line| xxh3_64_with_seed(line, salt).to_le()).collect();
        }
        lines.map(|line| self.fingerprint_line(line).to_le()).collect()
    }

    pub(crate) fn fingerprint_line(&self, line: &[u8]) -> u64 {
        match str::from_utf8(line) {
            Ok(text) => self.fingerprint(self.tidying.apply(text).as_bytes()),
            Err(_) => self.fingerprint(if self.tidying.trim { line.trim_ascii() } else { line }),
        }
    }
}

fn record_bytes(format: Format, digits: usize) -> usize {
    match format {
        Format::U32Le => 4,
        Format::Uuid | Format::Bin128 => 16,
        Format::Bin256 => 32,
        Format::Hex => digits.div_ceil(2).next_power_of_two().clamp(8, 32),
        _ => 8,
    }
}
