//! The header that both versions of the format start with.
//!
//! They share all but three fields. Version 1 is a sketch of keys, whose header has 64 bytes. Version 2 is
//! a sketch of records or a short exchange, and has its attachment inside the header, before the seal.

use std::io::{self, Read};

use xxhash_rust::xxh3::xxh3_64;

use crate::error::Error;
use crate::estimator::LEVEL_COUNTS;
use crate::kernels::Checks;
use crate::layout::Params;
use crate::sketch::MAX_ATTACHMENT_BYTES;

/// The first bytes of a sketch. They are not text in any encoding, and a transfer that changes line ends spoils them.
pub const MAGIC: [u8; 8] = *b"\x89XORSKT\n";
/// The format version of a sketch of keys.
pub const VERSION: u16 = 1;
/// The length of its [`Header`].
pub const HEADER_BYTES: usize = FIELD_BYTES + CHECK_BYTES;
/// The most bytes in a label.
pub const MAX_LABEL_BYTES: usize = 16 << 20;

const FIELD_BYTES: usize = 56;
pub(crate) const CHECK_BYTES: usize = 8;

/// What follows a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Keys,
    Records,
    Exchange,
}

impl Content {
    /// What the first bytes announce, or `None` if they are too few to tell.
    fn announced_by(bytes: &[u8]) -> Result<Option<Self>, Error> {
        if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
            return Err(Error::NotASketch);
        }
        match (bytes.get(8..10).map(number), bytes.get(10)) {
            (None, _) | (Some(2), None) => Ok(None),
            (Some(0), _) => Err(damaged("claims version 0")),
            (Some(1), _) => Ok(Some(Self::Keys)),
            (Some(2), Some(0)) => Ok(Some(Self::Records)),
            (Some(2), Some(1)) => Ok(Some(Self::Exchange)),
            (Some(2), Some(other)) => {
                Err(Error::Unsupported(format!("format version 2 with content {other}")))
            }
            (Some(version), _) => Err(Error::Unsupported(format!("format version {version}"))),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Keys => "a sketch of keys",
            Self::Records => "a sketch of records",
            Self::Exchange => "a short exchange",
        }
    }
}

/// What the start of a stored sketch says of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub(crate) content: Content,
    /// The size, layout and seed of the whole sketch.
    pub params: Params,
    /// The bytes in a key, and so in a word.
    pub key_bytes: usize,
    /// As in [`Checks`].
    pub checksum: u64,
    /// As in [`Checks`].
    pub has_zero: bool,
    /// Only a sketch of keys has any.
    pub(crate) estimator_levels: usize,
    /// The length of the label or the attachment.
    pub(crate) extension_bytes: usize,
    /// Only a sketch of records has one other than 0.
    pub(crate) secret_identity: u64,
}

impl Header {
    /// Reads the header of a sketch of keys from its first [`HEADER_BYTES`] bytes.
    ///
    /// # Errors
    /// If they are too few, start no such sketch, are damaged, or are from a later release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::read(bytes, Content::Keys)?
            .ok_or(Error::Truncated { bytes: bytes.len() as u64, compact: false })
    }

    /// The header as it is stored.
    pub fn to_bytes(self) -> Vec<u8> {
        self.to_bytes_with(&[])
    }

    /// The length of the header with its seal.
    pub(crate) fn len(self) -> usize {
        HEADER_BYTES + if self.content == Content::Keys { 0 } else { self.extension_bytes }
    }

    /// In version 2, `attachment` has `extension_bytes` bytes. In version 1 it is empty.
    pub(crate) fn to_bytes_with(self, attachment: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.len());
        bytes.resize(FIELD_BYTES, 0);
        let mut put = |field: std::ops::Range<usize>, value: u64| {
            bytes[field.clone()].copy_from_slice(&value.to_le_bytes()[..field.len()]);
        };
        put(0..8, u64::from_le_bytes(MAGIC));
        put(11..12, self.params.hashes() as u64);
        put(12..13, self.params.is_compact().into());
        put(13..14, self.has_zero.into());
        put(16..24, self.params.seed());
        put(24..32, self.params.buckets() as u64);
        put(32..40, self.checksum);
        put(40..44, self.params.base() as u64);
        put(48..56, self.secret_identity);
        if self.content == Content::Keys {
            put(8..10, VERSION.into());
            put(10..11, self.key_bytes as u64);
            put(14..15, self.estimator_levels as u64);
            put(44..48, self.extension_bytes as u64);
        } else {
            put(8..10, 2);
            put(10..11, (self.content == Content::Exchange).into());
            put(14..16, self.extension_bytes as u64);
            put(44..48, self.key_bytes as u64);
        }
        bytes.extend_from_slice(attachment);
        bytes.extend(xxh3_64(&bytes).to_le_bytes());
        debug_assert_eq!(bytes.len(), self.len());
        bytes
    }

    /// The length of the header of version 2 that `bytes` start with, as far as they tell.
    pub(crate) fn announced_len(bytes: &[u8]) -> usize {
        HEADER_BYTES + bytes.get(14..16).map_or(0, size)
    }

    /// Reads a header into `bytes`, and no byte after it. It is `None` if `input` ends before that.
    pub(crate) fn read_from(
        input: &mut dyn Read,
        content: Content,
        bytes: &mut Vec<u8>,
    ) -> io::Result<Option<Self>> {
        input.take(HEADER_BYTES as u64).read_to_end(bytes)?;
        if Self::read(bytes, content)?.is_none() && bytes.len() == HEADER_BYTES {
            // An attachment comes before the seal.
            input.take((Self::announced_len(bytes) - HEADER_BYTES) as u64).read_to_end(bytes)?;
        }
        Ok(Self::read(bytes, content)?)
    }

    /// The header that `bytes` start with, or `None` if they are too few. Bytes that cannot start one
    /// are refused as early as can be.
    pub(crate) fn read(bytes: &[u8], content: Content) -> Result<Option<Self>, Error> {
        let Some(announced) = Content::announced_by(bytes)? else { return Ok(None) };
        if announced != content {
            return Err(Error::mismatch("kind", content.name(), announced.name()));
        }
        let Some(fields) = sealed_fields(bytes, content)? else { return Ok(None) };
        let (key_bytes, estimator_levels, extension_bytes) = match content {
            Content::Keys => (fields[10].into(), fields[14].into(), size(&fields[44..48])),
            Content::Records | Content::Exchange => (size(&fields[44..48]), 0, size(&fields[14..16])),
        };
        let secret_identity = number(&fields[48..56]);

        let is_compact = match fields[12] {
            0 => false,
            1 => true,
            layout => return Err(Error::Unsupported(format!("layout {layout}"))),
        };
        if content == Content::Keys && ![4, 8, 16, 32].contains(&key_bytes) {
            return Err(Error::Unsupported(format!("keys of {key_bytes} bytes")));
        }
        if fields[13] > 1 || content == Content::Keys && (fields[15] != 0 || secret_identity != 0) {
            return Err(Error::Unsupported("a reserved header field".into()));
        }
        let params =
            Params::from_parts(size(&fields[24..32]), fields[11].into(), size(&fields[40..44]), is_compact)
                .map_err(|error| damaged(&format!("is out of range: {error}")))?;
        if extension_bytes > MAX_LABEL_BYTES {
            return Err(damaged("claims an extension past the limit of 16 MiB"));
        }
        if estimator_levels != 0 && !LEVEL_COUNTS.contains(&estimator_levels) {
            return Err(damaged(&format!("claims an estimator of {estimator_levels} levels")));
        }
        Ok(Some(Self {
            content,
            params: params.with_seed(number(&fields[16..24])).with_estimator(estimator_levels != 0),
            key_bytes,
            checksum: number(&fields[32..40]),
            has_zero: fields[13] == 1,
            estimator_levels,
            extension_bytes,
            secret_identity,
        }))
    }

    /// The attachment within the `bytes` that this header of version 2 was read from.
    pub(crate) fn attachment(self, bytes: &[u8]) -> &[u8] {
        &bytes[FIELD_BYTES..self.len() - CHECK_BYTES]
    }

    /// The own check of a header of version 1, which ties each block to its sketch.
    pub(super) fn seal(self) -> u64 {
        number(&self.to_bytes()[FIELD_BYTES..])
    }

    /// Checks that two sketches can be merged.
    ///
    /// # Errors
    /// If they differ in key type, seed, number of hashes or layout.
    pub fn check_mergeable(self, other: Self) -> Result<(), Error> {
        check_key_bytes(self.key_bytes, other.key_bytes)?;
        self.params.check_mergeable(other.params)
    }

    /// The checks, short of the estimator.
    pub(crate) fn checks(self) -> Checks {
        Checks { checksum: self.checksum, has_zero: self.has_zero, estimator: None }
    }
}

pub(super) fn check_key_bytes(ours: usize, theirs: usize) -> Result<(), Error> {
    if ours == theirs {
        return Ok(());
    }
    Err(Error::mismatch("key type", format!("{}-bit", 8 * ours), format!("{}-bit", 8 * theirs)))
}

/// The fixed fields, once the seal has come and agrees.
fn sealed_fields(bytes: &[u8], content: Content) -> Result<Option<&[u8; FIELD_BYTES]>, Error> {
    let Some(fields) = bytes.first_chunk::<FIELD_BYTES>() else { return Ok(None) };
    let attachment_bytes = if content == Content::Keys { 0 } else { size(&fields[14..16]) };
    if attachment_bytes > MAX_ATTACHMENT_BYTES {
        return Err(damaged("claims too long an attachment"));
    }
    let end = FIELD_BYTES + attachment_bytes;
    match bytes.get(end..end + CHECK_BYTES) {
        None => Ok(None),
        Some(seal) if number(seal) == xxh3_64(&bytes[..end]) => Ok(Some(fields)),
        Some(_) => Err(damaged("fails its check")),
    }
}

fn damaged(what: &str) -> Error {
    Error::Damaged(format!("its header {what}"))
}

fn number(little_endian: &[u8]) -> u64 {
    little_endian.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn size(little_endian: &[u8]) -> usize {
    usize::try_from(number(little_endian)).unwrap_or(usize::MAX)
}
