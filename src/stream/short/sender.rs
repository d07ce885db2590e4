//! The sending end of a short exchange.

use super::View;
use crate::error::Error;
use crate::format::{Content, Header};
use crate::key::{self, Key};
use crate::sketch::check_attachment;

/// The words of the first fold, which serves a small difference to its end.
const FIRST_WORDS: usize = 2048;

/// Yields the bytes that a [`ShortReceiver`](super::ShortReceiver) asks for, all of one moment.
#[derive(Debug)]
pub struct ShortSender<'a, K: Key> {
    view: View<'a, K>,
    attachment: Vec<u8>,
    /// The frame, the strata, and the words that have been worked out so far.
    bytes: Vec<u8>,
    words: usize,
    sent: usize,
    limit: usize,
}

impl<'a, K: Key> ShortSender<'a, K> {
    /// A sender of a sketch, a shared sketch or a moment of one. It does no work until it is asked.
    pub fn new(set: impl Into<View<'a, K>>) -> Self {
        Self {
            view: set.into(),
            attachment: Vec::new(),
            bytes: Vec::new(),
            words: 0,
            sent: 0,
            limit: usize::MAX,
        }
    }

    /// Refuses to send more than so many bytes in all, whatever the peer asks for. Memory stays within about six
    /// times that, or within that of 2,048 keys.
    #[must_use]
    pub fn with_limit(self, bytes: usize) -> Self {
        Self { limit: bytes, ..self }
    }

    /// Sends these bytes along, in place of the sketch's own [attachment](crate::Sketch::attach).
    ///
    /// # Errors
    /// If there are more than 1,024.
    pub fn with_attachment(self, bytes: &[u8]) -> Result<Self, Error> {
        Ok(Self { attachment: check_attachment(bytes)?.to_vec(), ..self })
    }

    /// The next `len` bytes, or all that are left.
    ///
    /// # Errors
    /// If that would pass the [limit](Self::with_limit), or memory is short.
    pub fn next_bytes(&mut self, len: usize) -> Result<&[u8], Error> {
        let params = self.view.params();
        let end = self.sent.saturating_add(len);
        let over_limit = Error::OverLimit { limit: self.limit as u64 };
        if self.bytes.is_empty() {
            if params.min_buckets().saturating_mul(K::BYTES) > self.limit {
                return Err(over_limit);
            }
            self.begin()?;
        }
        let missing_words =
            end.saturating_sub(self.bytes.len()).div_ceil(K::BYTES).min(params.buckets() - self.words);
        let end = end.min(self.bytes.len().saturating_add(missing_words * K::BYTES));
        if end > self.limit {
            return Err(over_limit);
        }
        if missing_words > 0 {
            // The margin spares a fold for the next request, or for the next piece of this one.
            let words = self.words + missing_words;
            self.add_words(&self.view.fold(words + words / 2)?.words());
        }
        let start = std::mem::replace(&mut self.sent, end);
        Ok(&self.bytes[start..end])
    }

    /// The bytes yielded so far.
    pub fn sent(&self) -> usize {
        self.sent
    }

    fn begin(&mut self) -> Result<(), Error> {
        let first = self.view.fold(FIRST_WORDS)?;
        let attachment = if self.attachment.is_empty() { first.attachment() } else { &self.attachment };
        let header = Header {
            content: Content::Exchange,
            params: self.view.params(),
            extension_bytes: attachment.len(),
            ..first.header()
        };
        self.bytes = [header.to_bytes(attachment), self.view.strata().0].concat();
        self.add_words(&first.words());
        Ok(())
    }

    fn add_words(&mut self, prefix: &[K]) {
        self.bytes.extend_from_slice(&key::to_le_bytes(&prefix[self.words..]));
        self.words = prefix.len();
    }
}
