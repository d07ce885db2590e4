//! Text with one record a line.

use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::sync::Arc;

use super::batch::{Batch, Passed};
use super::blocks::{Block, BlockParser, Opened};
use super::find::FindByte;
use super::ids::Ids;
use super::picks::keep;
use crate::input::bytes::{Reader, Text};
use crate::input::keys::{Binder, Recipe};
use crate::input::marks::{Leniency, Marks};
use crate::input::reading::{Format, Reading};
use crate::input::source::Part;
use crate::input::values::{id, identifier};
use crate::support::job::{Error, Result};
use crate::support::record::Records;
use crate::support::vectors::Scan;
use xorsketch::Backend;

/// With `marks_order`, the place of each line is marked.
pub(crate) fn open(bytes: Reader, format: Format, marks_order: bool, binder: &Binder) -> Result<Opened> {
    let text = Text::open(bytes, &binder.reading)?;
    let splitter = Splitter::new(text.newline, binder.recipe.raw)?;
    Ok(Opened::text(text, LineParser { recipe: binder.recipe.clone(), format, splitter, marks_order }))
}

/// The digits of the first hexadecimal key, or 0 if there is none.
pub(crate) fn hex_digits(part: &Part, reading: &Reading) -> Result<usize> {
    let text = Text::open(part.peek().map_err(Error::reading)?, reading)?;
    for line in BufReader::new(text.reader.take(1 << 20)).split(text.newline) {
        let line = line.map_err(Error::reading)?;
        if !line.trim_ascii().is_empty() {
            // A first line that is no key must not set the length that the other side is held to.
            let digits = id::hex_digits(&line);
            let of_uuid = id::uuid(&line).map(|_| 32);
            return Ok(identifier::hex(digits, 32).map(|_| digits.len()).or(of_uuid).unwrap_or(1));
        }
    }
    Ok(0)
}

/// Finds the lines that count.
pub(super) struct Splitter {
    newline: u8,
    raw: bool,
    backend: Backend,
}

impl Splitter {
    pub(super) fn new(newline: u8, raw: bool) -> Result<Self> {
        Ok(Self { newline, raw, backend: Backend::current()? })
    }

    pub(super) fn cut(&self, bytes: &[u8]) -> usize {
        memchr::memrchr(self.newline, bytes).map_or(0, |at| at + 1)
    }

    /// The picked lines of a block, and the number of blank ones. What is taken off them is marked.
    pub(super) fn split(
        &self,
        block: &[u8],
        picks: Option<&[u32]>,
        marks: &mut Marks,
    ) -> Result<(Vec<Range<u32>>, Passed)> {
        let mut ends = FindByte { bytes: block, byte: self.newline }.run_on(self.backend);
        if block.last() != Some(&self.newline) {
            ends.push(block.len() as u32);
        }
        let mut start = 0;
        let mut lines: Vec<_> = ends.iter().map(|&end| std::mem::replace(&mut start, end + 1)..end).collect();
        // Most blocks have neither a carriage return nor a blank line.
        let is_clean = |line: &Range<u32>| line.start < line.end && block[line.end as usize - 1] > b' ';
        if !self.raw && !lines.iter().all(is_clean) {
            let mut returns = 0;
            lines.retain_mut(|line| {
                let end = line.end;
                while line.start < line.end && block[line.end as usize - 1] == b'\r' {
                    line.end -= 1;
                }
                let is_blank = text(block, line).iter().all(|&byte| byte == b' ' || byte == b'\t');
                if is_blank {
                    marks.of_records(Leniency::Blank).add(0, &String::from_utf8_lossy(text(block, line)));
                }
                returns += u64::from(!is_blank && line.end < end);
                !is_blank
            });
            if returns > 0 {
                marks.of_records(Leniency::LineEnd).count += returns;
            }
        }
        let passed = Passed { blank: (ends.len() - lines.len()) as u64, ..Passed::default() };
        keep(&mut lines, picks).map(|()| (lines, passed))
    }
}

#[inline(always)]
pub(super) fn text<'a>(block: &'a [u8], line: &Range<u32>) -> &'a [u8] {
    &block[line.start as usize..line.end as usize]
}

struct LineParser {
    recipe: Recipe,
    /// The format of this side, which may spell keys otherwise than the recipe's.
    format: Format,
    splitter: Splitter,
    marks_order: bool,
}

impl BlockParser for LineParser {
    fn cut(&self, bytes: &[u8]) -> usize {
        self.splitter.cut(bytes)
    }

    fn parse(self: Arc<Self>, block: Block, picks: Option<&[u32]>) -> Result<Box<dyn Batch>> {
        let (recipe, bytes) = (&self.recipe, &*block);
        let mut marks = Marks::default();
        let (lines, passed) = self.splitter.split(bytes, picks, &mut marks)?;
        if self.format == Format::Lines {
            let keys = recipe.fingerprint_lines(lines.iter().map(|line| text(bytes, line)));
            if let Some(returns) = marks.0.get_mut(&(Leniency::LineEnd, 0)) {
                let marked =
                    lines.iter().zip(&keys).filter(|(line, _)| bytes.get(line.end as usize) == Some(&b'\r'));
                returns.digest = marked.fold(0, |sum, (_, &key)| sum.wrapping_add(key));
            }
            if self.marks_order {
                let order = marks.of_records(Leniency::LineOrder);
                order.count = keys.len() as u64;
                let places = (block.line_at(0)..).zip(&keys);
                order.digest = places.fold(0, |sum, (line, key)| sum.wrapping_add(line.wrapping_mul(*key)));
            }
            return Ok(Box::new(LineBatch { block, keys, lines, passed, marks }));
        }
        let mut ids = Ids::new(self.format, recipe, lines.len());
        for line in &lines {
            ids.push_line(text(bytes, line).trim_ascii())
                .map_err(|error| error.at_line(block.line_at(line.start as usize)))?;
        }
        Ok(ids.finish(passed))
    }
}

struct LineBatch {
    block: Block,
    keys: Vec<u64>,
    lines: Vec<Range<u32>>,
    passed: Passed,
    marks: Marks,
}

impl Batch for LineBatch {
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
        picks.iter().for_each(|&pick| out.push_text(text(&self.block, &self.lines[pick as usize])));
    }
}
