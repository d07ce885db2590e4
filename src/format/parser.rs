//! Reading a sketch from bytes that arrive in pieces and may stop anywhere.

use super::blocks::{self, Blocks};
use super::file;
use super::header::{CHECK_BYTES, Content, HEADER_BYTES, Header};
use super::prefix::Prefix;
use crate::error::Error;
use crate::estimator::Estimator;

/// Reads a stored sketch of any key type from bytes that arrive in pieces, and may stop anywhere.
#[derive(Debug, Default)]
pub struct Parser {
    /// Once the header has come, the blocks that have passed their check.
    blocks: Option<Blocks>,
    /// The content of all blocks so far: the extension, the words, the estimator.
    content: Vec<u8>,
    /// The header or check that is under way.
    field: Vec<u8>,
    position: u64,
}

impl Parser {
    /// Takes the next bytes. Memory is taken only as they arrive.
    ///
    /// # Errors
    /// If they are of no sketch, are damaged or from a later release, or go on past the end.
    pub fn push(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        self.position += bytes.len() as u64;
        let blocks = match &mut self.blocks {
            Some(blocks) => blocks,
            None => {
                fill(&mut self.field, HEADER_BYTES, &mut bytes);
                let Some(header) = Header::read(&self.field, Content::Keys)? else { return Ok(()) };
                self.field.clear();
                self.blocks.insert(Blocks::new(header))
            }
        };
        let held = self.content.len();
        let refused = |_| Error::OutOfMemory { bytes: (held + bytes.len()) as u64 };
        self.content.try_reserve(bytes.len()).map_err(refused)?;

        while !bytes.is_empty() {
            let len = blocks.next_len().ok_or_else(blocks::overlong)?;
            fill(&mut self.content, blocks.passed_bytes + len, &mut bytes);
            fill(&mut self.field, CHECK_BYTES, &mut bytes);
            if self.field.len() == CHECK_BYTES {
                blocks.verify(&self.content[blocks.passed_bytes..], &self.field)?;
                self.field.clear();
            }
        }
        Ok(())
    }

    /// The header, once it has come.
    pub fn header(&self) -> Option<Header> {
        self.blocks.map(|blocks| blocks.header)
    }

    /// The bytes pushed so far.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Whether the whole file has come.
    pub fn is_complete(&self) -> bool {
        self.header().is_some_and(|header| self.position == header.file_bytes())
    }

    /// The extension, once it has passed its check. It is empty in a bare sketch.
    fn extension(&self) -> Option<&[u8]> {
        let blocks = self.blocks?;
        self.content[..blocks.passed_bytes].get(..blocks.header.extension_bytes)
    }

    /// The label, once it has passed its check. It is empty if the sketch has none.
    pub fn label(&self) -> Option<&[u8]> {
        self.extension().map(|bytes| if bytes.first() == Some(&blocks::ATTACHMENT) { &[] } else { bytes })
    }

    /// The attachment, once the extension has passed its check.
    pub(crate) fn attachment(&self) -> Option<&[u8]> {
        self.extension().map(blocks::attachment_in)
    }

    /// The whole words so far. Those of an unfinished block are unchecked: the
    /// sketch's checksum vouches for whatever decodes from them.
    pub fn words(&self) -> &[u8] {
        let Some(header) = self.header() else { return &[] };
        let rest = self.content.get(header.extension_bytes..).unwrap_or_default();
        let len = header.word_bytes().min(rest.len() as u64) as usize;
        &rest[..len - len % header.key_bytes]
    }

    /// The estimator, which comes at the very end.
    pub fn estimator(&self) -> Option<Estimator> {
        let len = self.header().filter(|_| self.is_complete())?.estimator_bytes();
        Estimator::from_bytes(&self.content[self.content.len() - len..])
    }

    /// The header, if enough has come to be a sketch.
    ///
    /// # Errors
    /// If less has.
    pub fn sketch_header(&self) -> Result<Header, Error> {
        match self.header() {
            Some(header) if self.position >= header.least_bytes() => Ok(header),
            _ if self.position == 0 => Err(Error::NotASketch),
            _ => Err(self.truncated()),
        }
    }

    /// All that has come, as a sketch of as many buckets as it has words.
    ///
    /// # Errors
    /// As for [`sketch_header`](Self::sketch_header).
    pub fn to_prefix(&self) -> Result<Prefix, Error> {
        Prefix::new(self.sketch_header()?, self.words().to_vec(), self.estimator())
    }

    pub(crate) fn truncated(&self) -> Error {
        file::truncated(self.position, self.header())
    }
}

/// Moves bytes into `buffer` until it has `len` or they run out.
fn fill(buffer: &mut Vec<u8>, len: usize, bytes: &mut &[u8]) {
    let (taken, rest) = bytes.split_at(bytes.len().min(len - buffer.len()));
    buffer.extend_from_slice(taken);
    *bytes = rest;
}
