//! CSV and TSV. Blocks of whole rows are indexed with SIMD and hashed in place,
//! a column at a time.

mod header;
mod split;

use std::borrow::Cow;
use std::sync::Arc;

use header::Header;
use split::{Dialect, is_line_end};

use super::batch::Batch;
use super::blocks::{Block, Opened, Parser};
use super::record::{Record, Row};
use crate::input::bytes::Reader;
use crate::input::keys::{Binding, Field, FieldHasher, Recipe, Source};
use crate::input::reading::{Format, Reading};
use crate::input::source::Part;
use crate::input::values::Kind;
use crate::job::{Error, Result};
use crate::kernels::Backend;

pub(crate) fn fields(bytes: Reader, format: Format, reading: &Reading) -> Result<Vec<Field>> {
    if reading.delimiter.is_some_and(|delimiter| !is_delimiter(delimiter)) {
        return Err(Error::usage("the delimiter must be one ASCII character, and no quote or line end"));
    }
    Ok(Header::read(bytes, format, reading)?.fields)
}

pub(crate) fn open(
    part: &Part,
    bytes: Reader,
    format: Format,
    reading: &Reading,
    recipe: &Recipe,
) -> Result<Opened> {
    let Header { dialect, fields, spare, body } = Header::read(bytes, format, reading)?;
    let width = fields.len();
    let mut binding =
        if width == 0 { Binding::default() } else { Binding::new(fields, &part.partition, reading, recipe)? };
    // Semicolons are what spreadsheets write where the comma is the decimal mark.
    if dialect.delimiter == b';' {
        binding.columns.iter_mut().for_each(|(hasher, _)| hasher.prefer_decimal_comma());
    }
    let (nulls, strict_nulls, backend) = (reading.nulls.clone(), recipe.strict_nulls, Backend::current()?);
    let parser =
        Arc::new(Csv { dialect, newline: body.newline, width, spare, binding, nulls, strict_nulls, backend });
    Ok(Opened { reader: body.reader, line: body.line, parser })
}

fn is_delimiter(byte: u8) -> bool {
    byte.is_ascii() && byte != b'"' && !is_line_end(byte)
}

fn is_blank(raw: &[u8]) -> bool {
    matches!(raw.trim_ascii(), b"" | b"\"\"")
}

fn not_utf_8() -> Error {
    Error::input("the text is not UTF-8; name its encoding, as in --encoding windows-1252")
}

struct Csv {
    dialect: Dialect,
    newline: u8,
    width: usize,
    spare: usize,
    binding: Binding,
    nulls: Vec<String>,
    strict_nulls: bool,
    backend: Backend,
}

impl Parser for Csv {
    fn cut(&self, bytes: &[u8]) -> usize {
        self.dialect.cut(bytes, self.newline)
    }

    fn newline(&self) -> Option<u8> {
        Some(self.newline)
    }

    fn parse(self: Arc<Self>, block: Block) -> Result<Box<dyn Batch>> {
        if let Err(error) = simdutf8::compat::from_utf8(&block) {
            return Err(not_utf_8().at_line(block.line_at(error.valid_up_to())));
        }
        let found = self.dialect.separators(&block, self.backend);
        let (mut ends, doubled) = found.map_err(|fault| fault.error(|at| block.line_at(at)))?;
        if block.last().is_some_and(|&byte| !is_line_end(byte)) {
            ends.push(block.len() as u32);
        }
        let mut batch =
            Rows { csv: self, block, ends, doubled, rows: Vec::new(), keys: Vec::new(), blank: 0 };
        batch.find_rows()?;
        batch.keys = batch
            .csv
            .binding
            .fingerprints(batch.rows.len(), |hasher, index, sums| batch.add(hasher, index, sums))?;
        Ok(Box::new(batch))
    }
}

struct Rows {
    csv: Arc<Csv>,
    block: Block,
    /// Where each field of the block ends.
    ends: Vec<u32>,
    doubled: bool,
    /// The place of each row's first field in `ends`.
    rows: Vec<u32>,
    keys: Vec<u64>,
    blank: u64,
}

impl Rows {
    #[inline(always)]
    fn start(&self, field: usize) -> usize {
        self.ends.get(field.wrapping_sub(1)).map_or(0, |&end| end as usize + 1)
    }

    #[inline(always)]
    fn raw(&self, field: usize) -> &[u8] {
        &self.block[self.start(field)..self.ends[field] as usize]
    }

    #[inline(never)]
    fn find_rows(&mut self) -> Result<()> {
        let (csv, bytes) = (&*self.csv, &*self.block);
        let (mut rows, mut blank, mut first) = (Vec::with_capacity(self.ends.len() / csv.width.max(1)), 0, 0);
        let ends_row = |&end: &u32| bytes.get(end as usize) != Some(&csv.dialect.delimiter);
        while let Some(last) = self.ends[first..].iter().position(ends_row) {
            let (start, fields) = (self.start(first), first..first + last + 1);
            first = fields.end;
            if last == 0 && bytes[start] == b'\n' && bytes[..start].ends_with(b"\r") {
                continue;
            }
            // Under PostgreSQL's rule, a row of empty fields is a row of nulls.
            if !(csv.strict_nulls && fields.len() == csv.width)
                && fields.clone().all(|field| is_blank(self.raw(field)))
            {
                blank += 1;
            } else if fields.len() == csv.width
                || fields.len() > csv.width && self.has_spare_end(fields.clone())
            {
                rows.push(fields.start as u32);
            } else {
                return Err(ragged(fields.len(), csv.width).at_line(self.block.line_at(start)));
            }
        }
        (self.rows, self.blank) = (rows, blank);
        Ok(())
    }

    /// Whether a long row only ends in delimiters, and no more of them than the header does.
    fn has_spare_end(&self, fields: std::ops::Range<usize>) -> bool {
        let mut spare = fields.skip(self.csv.width);
        spare.len() <= self.csv.spare && spare.all(|field| is_blank(self.raw(field)))
    }

    /// A field's text, and whether it is null.
    #[inline(always)]
    fn text(&self, row: u32, index: usize) -> (Cow<'_, [u8]>, bool) {
        let csv = &*self.csv;
        let (text, quoted) = csv.dialect.field(self.raw(row as usize + index), index == 0, self.doubled);
        let spells_null = text.is_empty() || csv.nulls.iter().any(|null| null.as_bytes() == &*text);
        (text, spells_null && !(quoted && csv.strict_nulls))
    }

    /// Shows `then` a field; `None` is null.
    #[inline]
    fn with_field<T>(&self, row: u32, index: usize, then: impl FnOnce(Option<&str>) -> T) -> T {
        let (text, null) = self.text(row, index);
        then(simdutf8::basic::from_utf8(&text).ok().filter(|_| !null))
    }

    /// The loop that most of a diff's time goes to (`perf/files.py`).
    #[inline(never)]
    fn add_text(&self, hasher: &FieldHasher, index: usize, sums: &mut [u64]) {
        let (bytes, ends, hash) = (&*self.block, &self.ends[..], hasher.of_plain_text());
        let (is_plain, null) = (self.csv.nulls.is_empty() && !self.csv.dialect.padded, hasher.of_null());
        for (&row, sum) in self.rows.iter().zip(sums) {
            let field = row as usize + index;
            let start = ends.get(field.wrapping_sub(1)).map_or(0, |&end| end as usize + 1);
            *sum = sum.wrapping_add(match &bytes[start..ends[field] as usize] {
                [] => null,
                bare @ [first, ..] if is_plain && *first != b'"' => hash(bare),
                _ => self.hash_text(hasher, row, index),
            });
        }
    }

    #[inline(never)]
    fn hash_text(&self, hasher: &FieldHasher, row: u32, index: usize) -> u64 {
        match self.text(row, index) {
            (_, true) => hasher.of_null(),
            (text, false) => hasher.of_text(&text),
        }
    }

    fn add(&self, hasher: &FieldHasher, index: usize, sums: &mut [u64]) -> Result<()> {
        if hasher.column.kind == Kind::Text {
            self.add_text(hasher, index, sums);
            return Ok(());
        }
        for (&row, sum) in self.rows.iter().zip(sums) {
            let hash = self.with_field(row, index, |text| hasher.of_field(text));
            *sum = sum.wrapping_add(
                hash.map_err(|error| error.at_line(self.block.line_at(self.start(row as usize))))?,
            );
        }
        Ok(())
    }
}

fn ragged(found: usize, width: usize) -> Error {
    let fields = if found == 1 { "field" } else { "fields" };
    Error::input(format!(
        "this row is ragged: it has {found} {fields}, and the first row has {width}; correct it, check --delimiter, \
         or skip a title with --skip-rows"
    ))
}

impl Batch for Rows {
    fn keys(&self) -> &[u8] {
        bytemuck::cast_slice(&self.keys)
    }

    fn blank(&self) -> u64 {
        self.blank
    }

    fn records(&self, picks: &[usize]) -> Result<Vec<Record>> {
        let record = |&pick: &usize| {
            let mut row = Row::default();
            for (_, source) in &self.csv.binding.columns {
                match source {
                    Source::Field(index) => self.with_field(self.rows[pick], *index, |text| row.push(text)),
                    Source::Constant(text) => row.push(text.as_deref()),
                }
            }
            Record::Row(row)
        };
        Ok(picks.iter().map(record).collect())
    }
}
