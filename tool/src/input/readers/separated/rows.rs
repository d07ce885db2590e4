//! From a block of separated text to its rows and their fingerprints.

use std::borrow::Cow;
use std::sync::Arc;

use super::not_utf_8;
use super::split::Syntax;
use crate::input::keys::{Binding, FieldHasher, IdColumn, Slot};
use crate::input::marks::{Leniency, Marks};
use crate::input::readers::blocks::{Block, BlockParser};
use crate::input::readers::find::Separators;
use crate::input::readers::ids::Ids;
use crate::input::readers::picks::keep;
use crate::input::readers::{Batch, Passed};
use crate::input::reading::Dialect;
use crate::input::values::Kind;
use crate::support::job::{Error, Result};
use crate::support::record::Records;
use xorsketch::Backend;

pub(super) struct RowParser {
    pub(super) syntax: Syntax,
    pub(super) newline: u8,
    /// The fields of a row, and the empty ones that it may have past those.
    pub(super) width: usize,
    pub(super) spare: usize,
    pub(super) binding: Binding,
    /// The place in the recipe of each field.
    pub(super) columns: Vec<Option<usize>>,
    pub(super) nulls: Vec<String>,
    pub(super) strict_nulls: bool,
    pub(super) trim: bool,
    pub(super) backend: Backend,
}

impl RowParser {
    /// Whether a field that is not empty and starts with no quote is its own text.
    fn is_plain(&self) -> bool {
        self.nulls.is_empty() && !self.syntax.padded && !self.syntax.dialect.has_escapes()
    }
}

impl BlockParser for RowParser {
    fn cut(&self, bytes: &[u8]) -> usize {
        self.syntax.cut(bytes, self.newline)
    }

    fn parse(self: Arc<Self>, block: Block, picks: Option<&[u32]>) -> Result<Box<dyn Batch>> {
        if let Err(error) = simdutf8::compat::from_utf8(&block) {
            return Err(not_utf_8().at_line(block.line_at(error.valid_up_to())));
        }
        let found = self.syntax.separators(&block, self.backend);
        let Separators { positions: mut ends, delimiters, doubled } =
            found.map_err(|fault| fault.error(|at| block.line_at(at)))?;
        if ends
            .last()
            .is_none_or(|&end| end as usize + 1 < block.len() || block[end as usize] == self.syntax.delimiter)
        {
            ends.push(block.len() as u32);
        }
        let mut batch = TextRows {
            csv: self,
            block,
            ends,
            doubled,
            rows: Vec::new(),
            keys: Vec::new(),
            passed: Passed::default(),
            marks: Marks::default(),
        };
        match batch.even_rows(delimiters) {
            Some(rows) => batch.rows = rows,
            None => batch.find_rows()?,
        }
        batch.check_escapes()?;
        keep(&mut batch.rows, picks)?;
        if let Some(column) = &batch.csv.binding.ids {
            return batch.ids(column);
        }
        let mut losses = Losses::default();
        let add = |hasher: &FieldHasher, index, sums: &mut [u64]| batch.add(hasher, index, sums, &mut losses);
        batch.keys = batch.csv.binding.fingerprints(batch.rows.len(), add)?;
        batch.passed.doubtful = losses.doubtful;
        batch.mark(losses.lost);
        Ok(Box::new(batch))
    }
}

struct TextRows {
    csv: Arc<RowParser>,
    block: Block,
    /// Where each field of the block ends.
    ends: Vec<u32>,
    doubled: bool,
    /// The place of each row's first field in `ends`.
    rows: Vec<u32>,
    keys: Vec<u64>,
    passed: Passed,
    marks: Marks,
}

/// What hashing a block's columns has met.
#[derive(Default)]
struct Losses {
    doubtful: u64,
    /// The row and the index of each field that lost something, and how.
    lost: Vec<(u32, usize, Leniency)>,
}

impl TextRows {
    #[inline(always)]
    fn start(&self, field: usize) -> usize {
        self.ends.get(field.wrapping_sub(1)).map_or(0, |&end| end as usize + 1)
    }

    #[inline(always)]
    fn raw(&self, field: usize) -> &[u8] {
        &self.block[self.start(field)..self.ends[field] as usize]
    }

    /// The rows of the usual block, where all have the header's width and the same line end, and start with a value.
    ///
    /// If the line ends are where that puts them, the count of `delimiters` shows that no other is among the fields.
    fn even_rows(&self, delimiters: usize) -> Option<Vec<u32>> {
        let RowParser { width, syntax, .. } = *self.csv;
        let count = delimiters.checked_div(width.checked_sub(1)?)?;
        let stride = self.ends.len().checked_div(count)?;
        let is_even = |row: usize| {
            let ends_well = match self.ends[row * stride..][width - 1..stride] {
                [end] => self.block.get(end as usize) != Some(&syntax.delimiter),
                [first, last] => self.block.get(first as usize..=last as usize) == Some(b"\r\n"),
                _ => false,
            };
            ends_well && !syntax.is_blank(self.raw(row * stride))
        };
        let adds_up = (delimiters, self.ends.len()) == (count * (width - 1), count * stride);
        (adds_up && (0..count).all(is_even)).then(|| (0..count).map(|row| (row * stride) as u32).collect())
    }

    #[inline(never)]
    fn find_rows(&mut self) -> Result<()> {
        let (csv, bytes) = (&*self.csv, &*self.block);
        let mut rows = Vec::with_capacity(self.ends.len() / csv.width.max(1));
        let mut blanks = Marks::default();
        let mut blank = 0;
        let mut first = 0;
        let ends_row = |&end: &u32| bytes.get(end as usize) != Some(&csv.syntax.delimiter);
        while let Some(last) = self.ends[first..].iter().position(ends_row) {
            let start = self.start(first);
            let fields = first..first + last + 1;
            first = fields.end;
            if last == 0 && bytes.get(start) == Some(&b'\n') && bytes[..start].ends_with(b"\r") {
                continue;
            }
            if last == 0 && csv.syntax.is_end_mark(self.raw(fields.start)) {
                continue;
            }
            // Under PostgreSQL's rule, a row of empty fields is a row of nulls.
            if !(csv.strict_nulls && fields.len() == csv.width)
                && fields.clone().all(|field| self.csv.syntax.is_blank(self.raw(field)))
            {
                blank += 1;
                let raw = &bytes[start..self.ends[fields.end - 1] as usize];
                blanks.of_records(Leniency::Blank).add(0, &String::from_utf8_lossy(raw));
            } else if fields.len() == csv.width
                || fields.len() > csv.width && self.has_spare_end(fields.clone())
            {
                rows.push(fields.start as u32);
            } else {
                let lines_after = memchr::memchr_iter(b'\n', bytes[start..].trim_ascii_end()).count();
                return Err(ragged(fields.len(), csv.width, lines_after < FOOTER_LINES)
                    .at_line(self.block.line_at(start)));
            }
        }
        self.rows = rows;
        self.passed.blank = blank;
        self.marks = blanks;
        Ok(())
    }

    fn ids(&self, IdColumn { format, recipe }: &IdColumn) -> Result<Box<dyn Batch>> {
        let mut ids = Ids::new(*format, recipe, self.rows.len());
        let is_plain = self.csv.is_plain();
        for &row in &self.rows {
            let pushed = match self.csv.binding.columns[0].1 {
                Slot::Constant(ref text) => ids.push_field(text.as_deref().map(str::as_bytes)),
                Slot::Field(index) if is_plain => ids.push_field(Some(self.raw(row as usize + index))),
                Slot::Field(index) => {
                    self.with_field(row, index, |text| ids.push_field(text.map(str::as_bytes)))
                }
            };
            pushed.map_err(|error| error.at_line(self.block.line_at(self.start(row as usize))))?;
        }
        Ok(ids.finish(self.passed))
    }

    /// Each loss is marked with the key of its row, which is known only now.
    fn mark(&mut self, lost: Vec<(u32, usize, Leniency)>) {
        let mut marks = std::mem::take(&mut self.marks);
        for (at, index, leniency) in lost {
            let Some(column) = self.csv.columns[index] else { continue };
            let mark = marks.of_column(leniency, column);
            let (text, _) = self.text(self.rows[at as usize], index);
            mark.add(self.keys[at as usize], &String::from_utf8_lossy(&text));
        }
        self.csv.binding.mark_constants(&self.keys, &mut marks);
        self.marks = marks;
    }

    /// PostgreSQL's escapes can spell any byte.
    fn check_escapes(&self) -> Result<()> {
        let syntax = self.csv.syntax;
        if syntax.dialect != Dialect::Postgres || memchr::memchr(b'\\', &self.block).is_none() {
            return Ok(());
        }
        let is_broken = |&field: &usize| matches!(syntax.field(self.raw(field), false, true).0, Cow::Owned(text) if str::from_utf8(&text).is_err());
        let broken = (0..self.ends.len()).find(is_broken);
        broken.map_or(Ok(()), |field| Err(not_utf_8().at_line(self.block.line_at(self.start(field)))))
    }

    /// Whether a long row only ends in delimiters, and no more of them than the header does.
    fn has_spare_end(&self, fields: std::ops::Range<usize>) -> bool {
        let mut spare = fields.skip(self.csv.width);
        spare.len() <= self.csv.spare && spare.all(|field| self.csv.syntax.is_blank(self.raw(field)))
    }

    /// A field's text, and whether it is null.
    #[inline(always)]
    fn text(&self, row: u32, index: usize) -> (Cow<'_, [u8]>, bool) {
        let csv = &*self.csv;
        let raw = self.raw(row as usize + index);
        let (text, quoted) = csv.syntax.field(raw, index == 0, self.doubled);
        let word = if csv.trim { text.trim_ascii() } else { &text };
        let is_own_null = if csv.syntax.dialect.has_escapes() { raw == b"\\N" } else { text.is_empty() };
        let spells_null = is_own_null || csv.nulls.iter().any(|null| null.as_bytes() == word);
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
    fn add_text(&self, hasher: &FieldHasher, index: usize, sums: &mut [u64], losses: &mut Losses) {
        let bytes = &*self.block;
        let ends = &self.ends[..];
        let hash = hasher.of_plain_text();
        let is_plain = self.csv.is_plain();
        let null = hasher.of_null();
        for (&row, sum) in self.rows.iter().zip(sums) {
            let field = row as usize + index;
            let start = ends.get(field.wrapping_sub(1)).map_or(0, |&end| end as usize + 1);
            *sum = sum.wrapping_add(match &bytes[start..ends[field] as usize] {
                [] if is_plain => null,
                bare @ [first, ..] if is_plain && *first != b'"' => hash(bare),
                _ => self.hash_text(hasher, row, index, losses),
            });
        }
    }

    #[inline(never)]
    fn hash_text(&self, hasher: &FieldHasher, row: u32, index: usize, losses: &mut Losses) -> u64 {
        let (text, is_null) = self.text(row, index);
        if text.is_empty() && !self.csv.strict_nulls && self.raw(row as usize + index).ends_with(b"\"") {
            let at = self.rows.partition_point(|&earlier| earlier < row);
            losses.lost.push((at as u32, index, Leniency::NullForEmpty));
        }
        if is_null { hasher.of_null() } else { hasher.of_text(&text) }
    }

    fn add(&self, hasher: &FieldHasher, index: usize, sums: &mut [u64], losses: &mut Losses) -> Result<()> {
        if hasher.takes_bytes() {
            self.add_text(hasher, index, sums, losses);
            return Ok(());
        }
        let takes_empty_for_null = !self.csv.strict_nulls && hasher.column.kind == Kind::Text;
        for ((at, &row), sum) in (0..).zip(&self.rows).zip(sums) {
            let judged = self.with_field(row, index, |text| {
                losses.doubtful += u64::from(text.is_some_and(|text| hasher.doubts(text)));
                hasher.judge_field(text)
            });
            let (hash, is_lossy) =
                judged.map_err(|error| error.at_line(self.block.line_at(self.start(row as usize))))?;
            *sum = sum.wrapping_add(hash);
            if is_lossy {
                losses.lost.push((at, index, Leniency::Spelling));
            } else if takes_empty_for_null && self.raw(row as usize + index).trim_ascii() == b"\"\"" {
                losses.lost.push((at, index, Leniency::NullForEmpty));
            }
        }
        Ok(())
    }
}

/// A ragged row among so many at the end may close an export.
const FOOTER_LINES: usize = 4;

fn ragged(found: usize, width: usize, is_near_the_end: bool) -> Error {
    let fields = if found == 1 { "field" } else { "fields" };
    let footer =
        if is_near_the_end { "if it is a footer, such as a count, export without one; or else " } else { "" };
    Error::input(format!(
        "this row is ragged: it has {found} {fields}, and the first row has {width}; {footer}correct it, check \
         --delimiter and --dialect, or skip a title with --skip-rows"
    ))
}

impl Batch for TextRows {
    fn keys(&self) -> &[u8] {
        bytemuck::cast_slice(&self.keys)
    }

    fn passed(&self) -> Passed {
        self.passed
    }

    fn marks(&self) -> Option<&Marks> {
        Some(&self.marks)
    }

    fn spell(&self, picks: &[u32], out: &mut Records) {
        let is_plain = self.csv.is_plain();
        for row in picks.iter().map(|&pick| self.rows[pick as usize]) {
            out.push_row();
            for (_, source) in &self.csv.binding.columns {
                match *source {
                    Slot::Constant(ref text) => out.push_field(text.as_deref().map(str::as_bytes)),
                    Slot::Field(index) => match self.raw(row as usize + index) {
                        bare @ [first, ..] if is_plain && *first != b'"' => out.push_field(Some(bare)),
                        _ => self.with_field(row, index, |text| out.push_field(text.map(str::as_bytes))),
                    },
                }
            }
        }
    }
}
