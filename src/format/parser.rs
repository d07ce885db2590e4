//! Reading a sketch from bytes that arrive in pieces and may stop anywhere.

use super::header::{ATTACHMENT, BLOCK_BYTES, CHECK_BYTES, HEADER_BYTES, Header, block_check, key_type};
use crate::error::Error;
use crate::estimator::Estimator;
use crate::kernels::Checks;
use crate::key::{self, Key};
use crate::sketch::{MAX_ATTACHMENT_BYTES, Sketch};

#[derive(Debug, Default)]
pub(crate) struct SketchParser {
    /// With its seal.
    header: Option<(Header, u64)>,
    /// The content of all blocks so far: the extension, the words, the estimator.
    content: Vec<u8>,
    /// How much of the content, in how many blocks, has passed its check.
    checked_bytes: usize,
    checked_blocks: usize,
    /// The header or check that is under way.
    field: Vec<u8>,
    position: u64,
}

impl SketchParser {
    pub(crate) fn of(bytes: &[u8]) -> Result<Self, Error> {
        if bytes.is_empty() {
            return Err(Error::NotASketch);
        }
        let mut parser = Self::default();
        parser.push(bytes)?;
        Ok(parser)
    }

    pub(crate) fn push(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        self.position += bytes.len() as u64;
        if self.header.is_none() {
            fill(&mut self.field, HEADER_BYTES, &mut bytes);
            Header::check_start(&self.field)?;
            let Some(field) = self.field.first_chunk() else { return Ok(()) };
            let header = Header::from_bytes(field)?;
            self.header = Some((header, header.seal()));
            self.field.clear();
        }
        let held = self.content.len();
        let refused = |_| Error::OutOfMemory { bytes: (held + bytes.len()) as u64 };
        self.content.try_reserve(bytes.len()).map_err(refused)?;

        while let (Some((header, seal)), false) = (self.header, bytes.is_empty()) {
            let len = self.next_block_len(header);
            if len == 0 {
                return Err(Error::Damaged("more bytes follow its end".into()));
            }
            fill(&mut self.content, self.checked_bytes + len, &mut bytes);
            fill(&mut self.field, CHECK_BYTES, &mut bytes);
            if self.field.len() == CHECK_BYTES {
                if self.field != block_check(seal, self.checked_blocks, &self.content[self.checked_bytes..]) {
                    let start = HEADER_BYTES + self.checked_bytes + self.checked_blocks * CHECK_BYTES;
                    return Err(Error::Damaged(format!("the block at byte {start} fails its check")));
                }
                self.field.clear();
                (self.checked_bytes, self.checked_blocks) = (self.content.len(), self.checked_blocks + 1);
            }
        }
        Ok(())
    }

    /// The size of the first unchecked block, or 0 at the end.
    fn next_block_len(&self, header: Header) -> usize {
        let Some(past_extension) = self.checked_bytes.checked_sub(header.extension_bytes) else {
            return header.extension_bytes;
        };
        match header.word_bytes().checked_sub(past_extension as u64) {
            Some(0) => header.estimator_bytes(),
            Some(left) => left.min(BLOCK_BYTES as u64) as usize,
            None => 0,
        }
    }

    pub(crate) fn header(&self) -> Option<Header> {
        self.header.map(|(header, _)| header)
    }

    /// The bytes pushed so far.
    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.header().is_some_and(|header| self.position == header.file_bytes())
    }

    /// The extension, once it has passed its check. It is empty in a bare sketch.
    pub(crate) fn extension(&self) -> Option<&[u8]> {
        self.content[..self.checked_bytes].get(..self.header()?.extension_bytes)
    }

    /// The caller's own bytes, once the extension has passed its check.
    pub(crate) fn attachment(&self) -> Option<&[u8]> {
        let attachment = self.extension()?.strip_prefix(&[ATTACHMENT]);
        Some(attachment.filter(|bytes| bytes.len() <= MAX_ATTACHMENT_BYTES).unwrap_or_default())
    }

    /// The whole words so far. Those of an unfinished block are unchecked: the
    /// sketch's checksum vouches for whatever decodes from them.
    pub(crate) fn words(&self) -> &[u8] {
        let Some(header) = self.header() else { return &[] };
        let rest = self.content.get(header.extension_bytes..).unwrap_or_default();
        let len = header.word_bytes().min(rest.len() as u64) as usize;
        &rest[..len - len % header.key_bytes]
    }

    pub(crate) fn estimator(&self) -> Option<Estimator> {
        let len = self.header().filter(|_| self.is_complete())?.estimator_bytes();
        Estimator::from_bytes(&self.content[self.content.len() - len..])
    }

    /// The sketch that the bytes so far make.
    pub(crate) fn sketch<K: Key>(&self) -> Result<Sketch<K>, Error> {
        let header = self.header().ok_or_else(|| self.truncated())?;
        Error::unless_same("key type", key_type(K::BYTES), key_type(header.key_bytes))?;
        let words = key::from_le_bytes::<K>(self.words());
        if self.position < header.least_bytes() {
            return Err(self.truncated());
        }
        let mut sketch = Sketch::from_words(
            header.params,
            &words,
            Checks { estimator: self.estimator(), ..header.checks() },
        )?;
        sketch.attach(self.attachment().unwrap_or_default())?;
        Ok(sketch)
    }

    pub(crate) fn truncated(&self) -> Error {
        Error::Truncated {
            bytes: self.position,
            compact: self.header().is_some_and(|header| header.params.is_compact()),
        }
    }
}

/// Moves bytes into `buffer` until it has `len` or they run out.
fn fill(buffer: &mut Vec<u8>, len: usize, bytes: &mut &[u8]) {
    let (taken, rest) = bytes.split_at(bytes.len().min(len - buffer.len()));
    buffer.extend_from_slice(taken);
    *bytes = rest;
}
