//! The blocks that follow the header of a sketch of keys: its extension, its words and its estimator.
//! Each is followed by its check.

use std::io::{self, Write};
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::header::{CHECK_BYTES, HEADER_BYTES, Header};
use crate::error::Error;
use crate::estimator::LEVEL_BYTES;
use crate::sketch::MAX_ATTACHMENT_BYTES;

/// The first byte of an extension that is an attachment. Any other starts a label.
pub(super) const ATTACHMENT: u8 = 128;

/// The words are cut into blocks of this size.
pub(super) const BLOCK_BYTES: usize = 4096;

impl Header {
    pub(super) fn word_bytes(self) -> u64 {
        self.params.buckets() as u64 * self.key_bytes as u64
    }

    pub(super) fn estimator_bytes(self) -> usize {
        self.estimator_levels * LEVEL_BYTES
    }

    /// The length of the shortest prefix that holds `words` words.
    pub fn prefix_bytes(self, words: usize) -> u64 {
        let bytes = words as u64 * self.key_bytes as u64;
        let checks = bytes.saturating_sub(1) / BLOCK_BYTES as u64;
        HEADER_BYTES as u64 + with_check(self.extension_bytes) + bytes + checks * CHECK_BYTES as u64
    }

    /// The length of the shortest prefix that is a sketch.
    pub fn least_bytes(self) -> u64 {
        if self.params.is_compact() {
            self.file_bytes()
        } else {
            self.prefix_bytes(self.params.min_buckets())
        }
    }

    /// The length of the whole file.
    pub fn file_bytes(self) -> u64 {
        self.prefix_bytes(self.params.buckets()) + CHECK_BYTES as u64 + with_check(self.estimator_bytes())
    }

    /// The whole words in the first `len` bytes of the file.
    pub(super) fn words_within(self, len: usize) -> usize {
        let stored = len.saturating_sub(self.prefix_bytes(0) as usize);
        let (blocks, rest) = (stored / (BLOCK_BYTES + CHECK_BYTES), stored % (BLOCK_BYTES + CHECK_BYTES));
        ((blocks * BLOCK_BYTES + rest.min(BLOCK_BYTES)) / self.key_bytes).min(self.params.buckets())
    }

    /// From a word's number to the stretch of the file from that word to the end of its block.
    pub(super) fn word_places(self) -> impl Fn(usize) -> Range<usize> {
        let origin = self.prefix_bytes(0) as usize;
        move |word| {
            let offset = word * self.key_bytes;
            let start = origin + offset + offset / BLOCK_BYTES * CHECK_BYTES;
            start..start + BLOCK_BYTES - offset % BLOCK_BYTES
        }
    }
}

/// The stored size of an optional block.
fn with_check(bytes: usize) -> u64 {
    if bytes == 0 { 0 } else { (bytes + CHECK_BYTES) as u64 }
}

/// The caller's own bytes in an extension. A label has none.
pub(super) fn attachment_in(extension: &[u8]) -> &[u8] {
    let attachment = extension.strip_prefix(&[ATTACHMENT]);
    attachment.filter(|bytes| bytes.len() <= MAX_ATTACHMENT_BYTES).unwrap_or_default()
}

/// Goes through the blocks of one sketch in order, to make their checks or to verify them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Blocks {
    pub(super) header: Header,
    seal: u64,
    /// The blocks that have been passed, and their bytes short of the checks.
    count: usize,
    pub(super) passed_bytes: usize,
}

impl Blocks {
    pub(super) fn new(header: Header) -> Self {
        Self { header, seal: header.seal(), count: 0, passed_bytes: 0 }
    }

    /// Where the next block starts in the file.
    pub(super) fn position(&self) -> usize {
        HEADER_BYTES + self.passed_bytes + self.count * CHECK_BYTES
    }

    /// The size of the next block, or `None` at the end.
    pub(super) fn next_len(&self) -> Option<usize> {
        let Some(past_extension) = self.passed_bytes.checked_sub(self.header.extension_bytes) else {
            return Some(self.header.extension_bytes);
        };
        match self.header.word_bytes().checked_sub(past_extension as u64)? {
            0 => Some(self.header.estimator_bytes()).filter(|&len| len > 0),
            left => Some(left.min(BLOCK_BYTES as u64) as usize),
        }
    }

    /// Passes the next block, and returns its check.
    pub(super) fn pass(&mut self, block: &[u8]) -> [u8; CHECK_BYTES] {
        let check = xxh3_64_with_seed(block, self.seal.wrapping_add(self.count as u64));
        self.count += 1;
        self.passed_bytes += block.len();
        check.to_le_bytes()
    }

    /// Passes the next block if `check` is its check.
    pub(super) fn verify(&mut self, block: &[u8], check: &[u8]) -> Result<(), Error> {
        let mut next = *self;
        if next.pass(block) != check {
            return Err(Error::Damaged(format!("the block at byte {} fails its check", self.position())));
        }
        *self = next;
        Ok(())
    }
}

pub(super) fn overlong() -> Error {
    Error::Damaged("more bytes follow its end".into())
}

/// Writes a header, and then blocks with their checks.
pub(super) struct BlockWriter<'a> {
    blocks: Blocks,
    out: &'a mut dyn Write,
}

impl<'a> BlockWriter<'a> {
    pub(crate) fn new(header: Header, out: &'a mut dyn Write) -> io::Result<Self> {
        out.write_all(&header.to_bytes())?;
        Ok(Self { blocks: Blocks::new(header), out })
    }

    /// `bytes` are the next blocks in full, or none.
    pub(crate) fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let len = self.blocks.next_len().expect("the header counts these bytes");
            let (block, rest) = bytes.split_at(len);
            self.out.write_all(block)?;
            self.out.write_all(&self.blocks.pass(block))?;
            bytes = rest;
        }
        Ok(())
    }
}
