//! Sketches as bytes: the two format versions, as specified in `docs/format.md`.

mod bare;
mod frame;
mod header;
mod parser;
mod start;
mod words;

use std::io::{self, Write};

pub(crate) use frame::{Content, Frame};
pub(crate) use header::{ATTACHMENT, HEADER_BYTES, Header};
pub(crate) use header::{MAX_EXTENSION_BYTES, VERSION};
pub(crate) use parser::SketchParser;
pub(crate) use start::MAGIC;

use crate::error::Error;
use crate::estimator::Estimator;
use crate::key::{self, Key};
use crate::sketch::Sketch;

impl<K: Key> Sketch<K> {
    /// The sketch in the file format. A prefix of it that holds [`Params::min_buckets`](crate::Params::min_buckets)
    /// words is a smaller sketch, for [`from_prefix`](Self::from_prefix).
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.header().file_bytes() as usize);
        self.write_to(&mut bytes).expect("a vector takes every write");
        bytes
    }

    /// Writes what [`to_bytes`](Self::to_bytes) returns, in small pieces.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_to(&self, mut out: impl Write) -> io::Result<()> {
        let estimator = self.checks.estimator.as_ref().map_or(&[][..], Estimator::as_bytes);
        let extension = [&[ATTACHMENT], self.attachment()].concat();
        let header = self.header();
        write_blocks(
            header,
            [&extension[..header.extension_bytes], &key::to_le_bytes(&self.words()), estimator],
            &mut out,
        )
    }

    /// Reads a whole sketch. One made by the command loses its record of how
    /// the input was read.
    ///
    /// # Errors
    /// If the bytes are no sketch of `K` keys, or are damaged, cut short or from
    /// a later release. Memory is taken in proportion to the bytes, never to
    /// what their header claims.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let parser = SketchParser::of(bytes)?;
        if !parser.is_complete() {
            return Err(parser.truncated());
        }
        parser.sketch()
    }

    /// Reads the start of a sketch, as a sketch with fewer buckets.
    ///
    /// ```
    /// use xorsketch::{Params, Sketch};
    ///
    /// let mut sketch = Sketch::<u64>::new(Params::for_capacity(100_000)?)?;
    /// sketch.toggle_all(&[1, 2, 4]);
    /// let small = Sketch::<u64>::from_prefix(&sketch.to_bytes()[..1000])?;
    /// assert_eq!(small.decode()?.len(), 3);
    /// # Ok::<(), xorsketch::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`from_bytes`](Self::from_bytes), but a cut is an error only if it
    /// leaves fewer than [`Params::min_buckets`](crate::Params::min_buckets).
    pub fn from_prefix(bytes: &[u8]) -> Result<Self, Error> {
        SketchParser::of(bytes)?.sketch()
    }

    pub(crate) fn header(&self) -> Header {
        Header {
            params: self.params(),
            key_bytes: K::BYTES,
            checksum: self.checksum(),
            has_zero: self.has_zero(),
            estimator_levels: self.checks.estimator.as_ref().map_or(0, |estimator| estimator.levels()),
            extension_bytes: if self.attachment.is_empty() { 0 } else { 1 + self.attachment.len() },
        }
    }
}

/// Writes a header, and then each block with its check.
pub(crate) fn write_blocks(
    header: Header,
    [extension, words, estimator]: [&[u8]; 3],
    out: &mut dyn Write,
) -> io::Result<()> {
    let blocks = [extension].into_iter().chain(words.chunks(header::BLOCK_BYTES)).chain([estimator]);
    out.write_all(&header.to_bytes())?;
    let seal = header.seal();
    for (index, block) in blocks.filter(|block| !block.is_empty()).enumerate() {
        out.write_all(block)?;
        out.write_all(&header::block_check(seal, index, block))?;
    }
    Ok(())
}
