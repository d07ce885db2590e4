//! Text with one record a line.

use std::ops::Range;
use std::sync::Arc;

use super::batch::Batch;
use super::blocks::{Block, Opened, Parser};
use super::packed::{self, KeyBatch};
use super::record::Record;
use crate::input::bytes::{Reader, Text};
use crate::input::keys::Recipe;
use crate::input::reading::{Format, Reading};
use crate::job::Result;
use crate::kernels::{Backend, FindByte};

struct Lines {
    recipe: Recipe,
    /// The format of this side, which may spell keys otherwise than the recipe's.
    format: Format,
    newline: u8,
    backend: Backend,
}

pub(crate) fn open(bytes: Reader, format: Format, reading: &Reading, recipe: &Recipe) -> Result<Opened> {
    let Text { reader, newline, line } = Text::open(bytes, reading)?;
    let parser = Arc::new(Lines { recipe: recipe.clone(), format, newline, backend: Backend::current()? });
    Ok(Opened { reader, line, parser })
}

impl Lines {
    /// Shows `visit` each line that counts, and returns the number of blank ones.
    #[inline]
    fn each(
        &self,
        block: &[u8],
        ends: &[u32],
        mut visit: impl FnMut(Range<usize>) -> Result<()>,
    ) -> Result<u64> {
        let (mut start, mut blank) = (0, 0);
        for &end in ends {
            let mut line = std::mem::replace(&mut start, end as usize + 1)..end as usize;
            if !self.recipe.raw {
                while line.end > line.start && block[line.end - 1] == b'\r' {
                    line.end -= 1;
                }
                if block[line.clone()].iter().all(|&byte| byte == b' ' || byte == b'\t') {
                    blank += 1;
                    continue;
                }
            }
            visit(line)?;
        }
        Ok(blank)
    }
}

impl Parser for Lines {
    fn cut(&self, bytes: &[u8]) -> usize {
        memchr::memrchr(self.newline, bytes).map_or(0, |at| at + 1)
    }

    fn newline(&self) -> Option<u8> {
        Some(self.newline)
    }

    fn parse(self: Arc<Self>, block: Block) -> Result<Box<dyn Batch>> {
        let mut ends = self.backend.run(FindByte { bytes: &block, byte: self.newline });
        if block.last() != Some(&self.newline) {
            ends.push(block.len() as u32);
        }
        let recipe = &self.recipe;
        if self.format != Format::Lines {
            let mut records = Vec::with_capacity(ends.len() * recipe.record_bytes);
            let blank = self.each(&block, &ends, |line| {
                packed::parse(block[line.clone()].trim_ascii(), self.format, recipe, &mut records)
                    .map_err(|error| error.at_line(block.line_at(line.start)))
            })?;
            return Ok(Box::new(KeyBatch::new(records, blank, recipe)));
        }
        let (mut keys, mut lines) = (Vec::with_capacity(ends.len()), Vec::with_capacity(ends.len()));
        let blank = self.each(&block, &ends, |line| {
            lines.push(line.start as u32..line.end as u32);
            keys.push(recipe.fingerprint(&block[line]).to_le());
            Ok(())
        })?;
        Ok(Box::new(LineBatch { block, keys, lines, blank }))
    }
}

struct LineBatch {
    block: Block,
    keys: Vec<u64>,
    lines: Vec<Range<u32>>,
    blank: u64,
}

impl Batch for LineBatch {
    fn keys(&self) -> &[u8] {
        bytemuck::cast_slice(&self.keys)
    }

    fn blank(&self) -> u64 {
        self.blank
    }

    fn records(&self, picks: &[usize]) -> Result<Vec<Record>> {
        let text = |line: &Range<u32>| self.block[line.start as usize..line.end as usize].to_vec();
        Ok(picks.iter().map(|&pick| Record::Text(text(&self.lines[pick]))).collect())
    }
}
