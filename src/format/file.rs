//! A whole sketch of keys, to its bytes and back.

use std::io::{self, Read, Write};

use super::blocks::{self, ATTACHMENT, BLOCK_BYTES, BlockWriter, Blocks};
use super::header::{self, CHECK_BYTES, Content, HEADER_BYTES, Header};
use crate::error::Error;
use crate::estimator::Estimator;
use crate::kernels::Checks;
use crate::key::{self, Key, precompiled};
use crate::memory;
use crate::sketch::Sketch;

/// The words that a writer works out at a time. They fill whole blocks at any width.
const PIECE_WORDS: usize = 16 * BLOCK_BYTES;

impl<K: Key> Sketch<K> {
    /// The sketch in the file format. A prefix of it that holds [`Params::min_buckets`](crate::Params::min_buckets)
    /// words is a smaller sketch, for [`from_prefix`](Self::from_prefix).
    pub fn to_bytes(&self) -> Vec<u8> {
        type ToBytes<K> = fn(&Sketch<K>) -> Vec<u8>;
        precompiled!(to_bytes as ToBytes<K>)(self)
    }

    /// Writes what [`to_bytes`](Self::to_bytes) returns, in pieces of 4 KB. However large the sketch is, that
    /// takes only a few megabytes beside it.
    ///
    /// # Errors
    /// If `out` fails, or if even that memory is short.
    pub fn write_to(&self, mut out: impl Write) -> io::Result<()> {
        type WriteTo<K> = fn(&Sketch<K>, &mut dyn Write) -> io::Result<()>;
        precompiled!(write_to as WriteTo<K>)(self, &mut out)
    }

    /// Reads a whole sketch. One made by the command loses its record of how
    /// the input was read.
    ///
    /// # Errors
    /// If the bytes are no sketch of `K` keys, or are damaged, cut short or from
    /// a later release. Memory is taken in proportion to the bytes, never to
    /// what their header claims.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let header = verified(bytes)?;
        if bytes.len() as u64 != header.file_bytes() {
            return Err(truncated(bytes.len() as u64, Some(header)));
        }
        precompiled!(from_verified as FromVerified<K>)(header, bytes)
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
        precompiled!(from_verified as FromVerified<K>)(verified(bytes)?, bytes)
    }

    /// Reads one whole sketch, and no byte after it. Its bytes are held in memory meanwhile.
    ///
    /// # Errors
    /// If `input` fails, or with the [`Error`] that [`from_bytes`](Self::from_bytes) would give inside.
    pub fn read_from(mut input: impl Read) -> io::Result<Self> {
        let mut bytes = Vec::new();
        if let Some(header) = Header::read_from(&mut input, Content::Keys, &mut bytes)? {
            header::check_key_bytes(K::BYTES, header.key_bytes)?;
            input.take(header.file_bytes() - HEADER_BYTES as u64).read_to_end(&mut bytes)?;
        }
        Ok(Self::from_bytes(&bytes)?)
    }

    pub(crate) fn header(&self) -> Header {
        Header {
            content: Content::Keys,
            params: self.params(),
            key_bytes: K::BYTES,
            checksum: self.checksum(),
            has_zero: self.has_zero(),
            estimator_levels: self.checks.estimator.as_ref().map_or(0, Estimator::levels),
            extension_bytes: self.extension().len(),
            secret_identity: 0,
        }
    }

    fn extension(&self) -> Vec<u8> {
        if self.attachment.is_empty() { Vec::new() } else { [&[ATTACHMENT], self.attachment()].concat() }
    }

    fn estimator_bytes(&self) -> &[u8] {
        self.checks.estimator.as_ref().map_or(&[], Estimator::as_bytes)
    }
}

/// Each word goes straight to its place in the file, and the checks are filled in afterwards.
fn to_bytes<K: Key>(sketch: &Sketch<K>) -> Vec<u8> {
    let (header, extension, estimator) = (sketch.header(), sketch.extension(), sketch.estimator_bytes());
    let len = header.file_bytes() as usize;
    let mut file = memory::zeroed_vec(len);
    file[..HEADER_BYTES].copy_from_slice(&header.to_bytes());
    file[HEADER_BYTES..][..extension.len()].copy_from_slice(&extension);
    file[len - CHECK_BYTES - estimator.len()..][..estimator.len()].copy_from_slice(estimator);
    sketch.scatter_words(&mut file, &header.word_places());

    let mut blocks = Blocks::new(header);
    while let Some(len) = blocks.next_len() {
        let (block, rest) = file[blocks.position()..].split_at_mut(len);
        rest[..CHECK_BYTES].copy_from_slice(&blocks.pass(block));
    }
    file
}

fn write_to<K: Key>(sketch: &Sketch<K>, out: &mut dyn Write) -> io::Result<()> {
    let buckets = sketch.buckets().len();
    let mut piece = memory::room_for(buckets.min(PIECE_WORDS))?;
    let mut writer = BlockWriter::new(sketch.header(), out)?;
    writer.write(&sketch.extension())?;
    for first in (0..buckets).step_by(PIECE_WORDS) {
        piece.resize((buckets - first).min(PIECE_WORDS), K::ZERO);
        sketch.copy_words(first, &mut piece)?;
        writer.write(&key::keys_to_bytes(&piece))?;
    }
    writer.write(sketch.estimator_bytes())
}

/// The header, once every block that is there in full has passed its check.
fn verified(bytes: &[u8]) -> Result<Header, Error> {
    if bytes.is_empty() {
        return Err(Error::NotASketch);
    }
    let header = Header::read(bytes, Content::Keys)?.ok_or(truncated(bytes.len() as u64, None))?;
    let mut blocks = Blocks::new(header);
    while let Some(len) = blocks.next_len() {
        let Some(stored) = bytes[blocks.position()..].get(..len + CHECK_BYTES) else { return Ok(header) };
        blocks.verify(&stored[..len], &stored[len..])?;
    }
    if bytes.len() > blocks.position() { Err(blocks::overlong()) } else { Ok(header) }
}

type FromVerified<K> = fn(Header, &[u8]) -> Result<Sketch<K>, Error>;

/// The words of an unfinished block are unchecked: the sketch's checksum vouches for whatever decodes from them.
fn from_verified<K: Key>(header: Header, file: &[u8]) -> Result<Sketch<K>, Error> {
    header::check_key_bytes(K::BYTES, header.key_bytes)?;
    if (file.len() as u64) < header.least_bytes() {
        return Err(truncated(file.len() as u64, Some(header)));
    }
    let mut estimator = None;
    if file.len() as u64 == header.file_bytes() {
        let end = file.len() - CHECK_BYTES;
        estimator = Estimator::from_bytes(&file[end - header.estimator_bytes()..end]);
    }
    let params = header.params.resized(header.words_within(file.len()))?;
    let mut sketch = Sketch::to_overwrite(params, Checks { estimator, ..header.checks() })?;
    sketch.gather_words(file, &header.word_places());
    sketch.attach(blocks::attachment_in(&file[HEADER_BYTES..][..header.extension_bytes]))?;
    Ok(sketch)
}

pub(super) fn truncated(bytes: u64, header: Option<Header>) -> Error {
    Error::Truncated { bytes, compact: header.is_some_and(|header| header.params.is_compact()) }
}
