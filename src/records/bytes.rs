//! A record sketch as bytes: a header, the cells, and a check of both.

use std::io::{self, Read};

use xxhash_rust::xxh3::xxh3_64;

use super::RecordSketch;
use super::cells::copy_items;
use crate::error::Error;
use crate::format::{CHECK_BYTES, Content, Header};
use crate::memory;

impl RecordSketch {
    /// The sketch in the file format. A secret is not in it.
    pub fn to_bytes(&self) -> Vec<u8> {
        let header = self.header().to_bytes_with(&self.attachment);
        let end = header.len() + self.params.buckets() * self.width;
        let mut bytes = memory::zeroed_vec(end + CHECK_BYTES);
        let (body, check) = bytes.split_at_mut(end);
        body[..header.len()].copy_from_slice(&header);
        let cells = (bytemuck::cast_slice(&self.cells), self.stride);
        copy_items(self.width, (&mut body[header.len()..], self.width), cells);
        check.copy_from_slice(&xxh3_64(body).to_le_bytes());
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
        let header = Header::read(bytes, Content::Records)?.ok_or(truncated.clone())?;
        let end = header.len() as u64 + header.params.buckets() as u64 * header.key_bytes as u64;
        if (bytes.len() as u64) < end + CHECK_BYTES as u64 {
            return Err(truncated);
        }
        let (body, check) = bytes.split_at(end as usize);
        if check != xxh3_64(body).to_le_bytes() {
            return Err(Error::Damaged("its cells fail their check, or more bytes follow".to_owned()));
        }
        let mut sketch = Self::new(header.params, header.key_bytes).map_err(|error| match error {
            Error::InvalidParams(why) => Error::Damaged(why),
            other => other,
        })?;
        let cells = (bytemuck::cast_slice_mut(&mut sketch.cells), sketch.stride);
        copy_items(sketch.width, cells, (&body[header.len()..], sketch.width));
        sketch.checksum = header.checksum;
        sketch.has_zero = header.has_zero;
        sketch.secret_identity = header.secret_identity;
        sketch.mixer = sketch.mixer.filter(|_| header.secret_identity == 0);
        sketch.attachment = header.attachment(bytes).to_vec();
        Ok(sketch)
    }

    /// Reads one whole sketch, and no byte after it. Its bytes are held in memory meanwhile.
    ///
    /// # Errors
    /// If `input` fails, or with the [`Error`] that [`from_bytes`](Self::from_bytes) would give inside.
    pub fn read_from(mut input: impl Read) -> io::Result<Self> {
        let mut bytes = Vec::new();
        if let Some(header) = Header::read_from(&mut input, Content::Records, &mut bytes)? {
            let cells = header.params.buckets() as u64 * header.key_bytes as u64;
            input.take(cells + CHECK_BYTES as u64).read_to_end(&mut bytes)?;
        }
        Ok(Self::from_bytes(&bytes)?)
    }

    pub(super) fn header(&self) -> Header {
        Header {
            content: Content::Records,
            params: self.params,
            key_bytes: self.width,
            checksum: self.checksum,
            has_zero: self.has_zero,
            estimator_levels: 0,
            extension_bytes: self.attachment.len(),
            secret_identity: self.secret_identity,
        }
    }
}
