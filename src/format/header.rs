//! The first 64 bytes of a sketch, and the places of all that follow.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::frame;
use super::start::{MAGIC, number};
use crate::error::Error;
use crate::estimator::{LEVEL_BYTES, LEVEL_COUNTS};
use crate::kernels::Checks;
use crate::layout::Params;

pub(crate) const VERSION: u16 = 1;
/// The first byte of an extension that is a caller's attachment. That of a label is its version.
pub(crate) const ATTACHMENT: u8 = 128;
pub(crate) const HEADER_BYTES: usize = 64;
pub(crate) const MAX_EXTENSION_BYTES: usize = 16 << 20;

/// Words are checked in blocks of this size, each followed by its check.
pub(super) const BLOCK_BYTES: usize = 4096;
pub(super) const CHECK_BYTES: usize = 8;

const SEALED_BYTES: usize = HEADER_BYTES - CHECK_BYTES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) params: Params,
    pub(crate) key_bytes: usize,
    pub(crate) checksum: u64,
    pub(crate) has_zero: bool,
    pub(crate) estimator_levels: usize,
    pub(crate) extension_bytes: usize,
}

impl Header {
    pub(crate) fn to_bytes(self) -> [u8; HEADER_BYTES] {
        let mut bytes = [0; HEADER_BYTES];
        bytes[..8].copy_from_slice(&MAGIC);
        bytes[8..10].copy_from_slice(&VERSION.to_le_bytes());
        bytes[10] = self.key_bytes as u8;
        bytes[11] = self.params.hashes() as u8;
        bytes[12] = u8::from(self.params.is_compact());
        bytes[13] = u8::from(self.has_zero);
        bytes[14] = self.estimator_levels as u8;
        bytes[16..24].copy_from_slice(&self.params.seed().to_le_bytes());
        bytes[24..32].copy_from_slice(&(self.params.buckets() as u64).to_le_bytes());
        bytes[32..40].copy_from_slice(&self.checksum.to_le_bytes());
        bytes[40..44].copy_from_slice(&(self.params.base() as u32).to_le_bytes());
        bytes[44..48].copy_from_slice(&(self.extension_bytes as u32).to_le_bytes());
        let seal = xxh3_64(&bytes[..SEALED_BYTES]);
        bytes[SEALED_BYTES..].copy_from_slice(&seal.to_le_bytes());
        bytes
    }

    /// Refuses, as early as can be, bytes that cannot start a header of this version.
    pub(super) fn check_start(bytes: &[u8]) -> Result<(), Error> {
        if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
            return Err(Error::NotASketch);
        }
        match bytes.get(8..10).map(number) {
            Some(version) if version == u64::from(frame::VERSION) => match bytes.get(10) {
                Some(&content @ (0 | 1)) => {
                    Error::unless_same("kind", "a sketch of keys", frame::describe(content)?)
                }
                Some(_) => Err(Error::Unsupported(format!("format version {version}"))),
                None => Ok(()),
            },
            Some(version) if version > u64::from(VERSION) => {
                Err(Error::Unsupported(format!("format version {version}")))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn from_bytes(bytes: &[u8; HEADER_BYTES]) -> Result<Self, Error> {
        Self::check_start(bytes)?;
        let damaged = |what: &str| Error::Damaged(format!("its header {what}"));
        if xxh3_64(&bytes[..SEALED_BYTES]) != number(&bytes[SEALED_BYTES..]) || bytes[8] == 0 {
            return Err(damaged("fails its check"));
        }
        let [key_bytes, hashes, layout, flags, estimator_levels] =
            [10, 11, 12, 13, 14].map(|at| usize::from(bytes[at]));
        if layout > 1 {
            return Err(Error::Unsupported(format!("layout {layout}")));
        }
        if ![4, 8, 16, 32].contains(&key_bytes) {
            return Err(Error::Unsupported(format!("keys of {key_bytes} bytes")));
        }
        if flags > 1 || bytes[15] != 0 || number(&bytes[48..56]) != 0 {
            return Err(Error::Unsupported("a reserved header field".into()));
        }
        let size = |field: &[u8]| usize::try_from(number(field)).unwrap_or(usize::MAX);
        let shape = if layout == 0 { Params::with_base } else { Params::with_segments };
        let params = shape(size(&bytes[24..32]), hashes, size(&bytes[40..44]))
            .map_err(|error| damaged(&format!("is out of range: {error}")))?;
        let extension_bytes = size(&bytes[44..48]);
        if extension_bytes > MAX_EXTENSION_BYTES {
            return Err(damaged("claims an extension past the limit of 16 MiB"));
        }
        if estimator_levels != 0 && !LEVEL_COUNTS.contains(&estimator_levels) {
            return Err(damaged(&format!("claims an estimator of {estimator_levels} levels")));
        }
        Ok(Self {
            params: params.with_seed(number(&bytes[16..24])).with_estimator(estimator_levels != 0),
            key_bytes,
            checksum: number(&bytes[32..40]),
            has_zero: flags == 1,
            estimator_levels,
            extension_bytes,
        })
    }

    /// The header's own check, which ties each block to this sketch.
    pub(super) fn seal(self) -> u64 {
        number(&self.to_bytes()[SEALED_BYTES..])
    }

    /// Checks that two sketches can be combined.
    pub(crate) fn check_mergeable(self, other: Self) -> Result<(), Error> {
        Error::unless_same("key type", key_type(self.key_bytes), key_type(other.key_bytes))?;
        self.params.check_mergeable(other.params)
    }

    /// The checks, short of the estimator.
    pub(crate) fn checks(self) -> Checks {
        Checks { checksum: self.checksum, has_zero: self.has_zero, estimator: None }
    }

    pub(super) fn word_bytes(self) -> u64 {
        self.params.buckets() as u64 * self.key_bytes as u64
    }

    pub(super) fn estimator_bytes(self) -> usize {
        self.estimator_levels * LEVEL_BYTES
    }

    /// The length of the shortest prefix that holds `words` words.
    pub(crate) fn prefix_bytes(self, words: usize) -> u64 {
        let bytes = words as u64 * self.key_bytes as u64;
        let checks = bytes.saturating_sub(1) / BLOCK_BYTES as u64;
        HEADER_BYTES as u64 + with_check(self.extension_bytes) + bytes + checks * CHECK_BYTES as u64
    }

    /// The length of the shortest prefix that is a sketch.
    pub(crate) fn least_bytes(self) -> u64 {
        if self.params.is_compact() {
            self.file_bytes()
        } else {
            self.prefix_bytes(self.params.min_buckets())
        }
    }

    pub(crate) fn file_bytes(self) -> u64 {
        self.prefix_bytes(self.params.buckets()) + CHECK_BYTES as u64 + with_check(self.estimator_bytes())
    }
}

pub(super) fn key_type(bytes: usize) -> String {
    format!("{}-bit", 8 * bytes)
}

/// What follows block number `index` of a sketch.
pub(super) fn block_check(seal: u64, index: usize, block: &[u8]) -> [u8; CHECK_BYTES] {
    xxh3_64_with_seed(block, seal.wrapping_add(index as u64)).to_le_bytes()
}

/// The stored size of an optional block.
fn with_check(bytes: usize) -> u64 {
    if bytes == 0 { 0 } else { (bytes + CHECK_BYTES) as u64 }
}
