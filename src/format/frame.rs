//! The start of the bytes of format version 2: a sketch of records, or a short exchange.

use xxhash_rust::xxh3::xxh3_64;

use super::start::{MAGIC, number};
use crate::error::Error;
use crate::layout::Params;
use crate::sketch::MAX_ATTACHMENT_BYTES;

pub(super) const VERSION: u8 = 2;
const FIXED_BYTES: usize = 56;
const CHECK_BYTES: usize = 8;

/// What follows a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Records = 0,
    Exchange = 1,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Frame {
    pub(crate) content: Content,
    pub(crate) params: Params,
    /// The bytes in a record or a key.
    pub(crate) width: usize,
    pub(crate) checksum: u64,
    pub(crate) has_zero: bool,
    pub(crate) secret_identity: u64,
    pub(crate) attachment: Vec<u8>,
}

impl Frame {
    pub(crate) fn len(&self) -> usize {
        FIXED_BYTES + self.attachment.len() + CHECK_BYTES
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let params = self.params;
        let mut bytes = MAGIC.to_vec();
        bytes.extend([VERSION, 0, self.content as u8, params.hashes() as u8]);
        bytes.extend([u8::from(params.is_compact()), u8::from(self.has_zero)]);
        bytes.extend((self.attachment.len() as u16).to_le_bytes());
        for field in [params.seed(), params.buckets() as u64, self.checksum] {
            bytes.extend(field.to_le_bytes());
        }
        bytes.extend((params.base() as u32).to_le_bytes());
        bytes.extend((self.width as u32).to_le_bytes());
        bytes.extend(self.secret_identity.to_le_bytes());
        bytes.extend_from_slice(&self.attachment);
        bytes.extend(xxh3_64(&bytes).to_le_bytes());
        bytes
    }

    /// The frame that `bytes` start with, or `None` if they are too few to tell.
    pub(crate) fn read(bytes: &[u8], wanted: Content) -> Result<Option<Self>, Error> {
        if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
            return Err(Error::NotASketch);
        }
        let Some(fixed) = bytes.first_chunk::<FIXED_BYTES>() else { return Ok(None) };
        let found = match (number(&fixed[8..10]), fixed[10]) {
            (1, _) => "a sketch of keys",
            (2, content) => describe(content)?,
            (version, _) => return Err(Error::Unsupported(format!("format version {version}"))),
        };
        Error::unless_same("kind", describe(wanted as u8)?, found)?;

        let damaged = |what: &str| Error::Damaged(format!("its header {what}"));
        let size = |field: &[u8]| usize::try_from(number(field)).unwrap_or(usize::MAX);
        let end = FIXED_BYTES + size(&fixed[14..16]);
        if end > FIXED_BYTES + MAX_ATTACHMENT_BYTES {
            return Err(damaged("claims too long an attachment"));
        }
        let Some(check) = bytes.get(end..end + CHECK_BYTES) else { return Ok(None) };
        if number(check) != xxh3_64(&bytes[..end]) {
            return Err(damaged("fails its check"));
        }
        let shape = match (fixed[12], fixed[13]) {
            (0, 0 | 1) => Params::with_base,
            (1, 0 | 1) => Params::with_segments,
            _ => return Err(Error::Unsupported("a later layout or flag".to_owned())),
        };
        let params = shape(size(&fixed[24..32]), fixed[11].into(), size(&fixed[40..44]))
            .map_err(|error| damaged(&format!("is out of range: {error}")))?;
        Ok(Some(Self {
            content: wanted,
            params: params.with_seed(number(&fixed[16..24])),
            width: size(&fixed[44..48]),
            checksum: number(&fixed[32..40]),
            has_zero: fixed[13] == 1,
            secret_identity: number(&fixed[48..56]),
            attachment: bytes[FIXED_BYTES..end].to_vec(),
        }))
    }
}

pub(super) fn describe(content: u8) -> Result<&'static str, Error> {
    match content {
        0 => Ok("a sketch of records"),
        1 => Ok("a short exchange"),
        _ => Err(Error::Unsupported(format!("content {content} of format version 2"))),
    }
}
