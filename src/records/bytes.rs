//! A record sketch as bytes: a frame, the cells, and a check of both.

use xxhash_rust::xxh3::xxh3_64;

use super::RecordSketch;
use crate::error::Error;
use crate::format::{Content, Frame};

const CHECK_BYTES: usize = 8;

impl RecordSketch {
    /// The sketch in the file format. A secret is not in it.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.frame().to_bytes();
        bytes.reserve_exact(self.cells().len() + CHECK_BYTES);
        bytes.extend_from_slice(self.cells());
        bytes.extend_from_slice(&xxh3_64(&bytes).to_le_bytes());
        bytes
    }

    /// Reads a whole sketch. One that was built under a secret merges as it is, and needs the
    /// [secret](Self::unlock) for anything else.
    ///
    /// # Errors
    /// If the bytes are no sketch of records, or are damaged, cut short or from a later release. Memory is taken in
    /// proportion to the bytes, never to what they claim.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let truncated = Error::Truncated { bytes: bytes.len() as u64, compact: false };
        if bytes.is_empty() {
            return Err(Error::NotASketch);
        }
        let frame = Frame::read(bytes, Content::Records)?.ok_or(truncated.clone())?;
        let end = frame.len() as u64 + frame.params.buckets() as u64 * frame.width as u64;
        if (bytes.len() as u64) < end + CHECK_BYTES as u64 {
            return Err(truncated);
        }
        let (body, check) = bytes.split_at(end as usize);
        if check != xxh3_64(body).to_le_bytes() {
            return Err(Error::Damaged("its cells fail their check, or more bytes follow".to_owned()));
        }
        let mut sketch = Self::new(frame.params, frame.width).map_err(|error| match error {
            Error::InvalidParams(why) => Error::Damaged(why),
            other => other,
        })?;
        sketch.cells_mut().copy_from_slice(&body[frame.len()..]);
        sketch.checksum = frame.checksum;
        sketch.has_zero = frame.has_zero;
        sketch.secret_identity = frame.secret_identity;
        sketch.mixer = sketch.mixer.filter(|_| frame.secret_identity == 0);
        sketch.attachment = frame.attachment;
        Ok(sketch)
    }

    pub(super) fn frame(&self) -> Frame {
        Frame {
            content: Content::Records,
            params: self.params,
            width: self.width,
            checksum: self.checksum,
            has_zero: self.has_zero,
            secret_identity: self.secret_identity,
            attachment: self.attachment.clone(),
        }
    }
}
