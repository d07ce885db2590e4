//! The sending end of a short exchange.

use std::borrow::Cow;

use super::strata::Strata;
use super::view::View;
use crate::error::Error;
use crate::format::{Content, HEADER_BYTES, Header};
use crate::key::Key;
use crate::memory;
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
    sent: usize,
    limit: usize,
}

impl<'a, K: Key> ShortSender<'a, K> {
    /// A sender of a sketch, a shared sketch or a moment of one. It does no work until it is asked.
    pub fn new(set: impl Into<View<'a, K>>) -> Self {
        Self { view: set.into(), attachment: Vec::new(), bytes: Vec::new(), sent: 0, limit: usize::MAX }
    }

    /// Refuses to send more than so many bytes in all, whatever the peer asks for. Memory stays within about six
    /// times that, or within that of 2,048 keys.
    ///
    /// A receiver's first request is for up to 4,000 bytes. Under a lower limit even equal sets end in
    /// [`Error::OverLimit`], unless the receiver has that limit too. A compact or uniform sketch must fit whole.
    #[must_use]
    pub fn with_limit(mut self, bytes: usize) -> Self {
        self.view.keep_at_most(bytes);
        Self { limit: bytes, ..self }
    }

    /// Sends these bytes along, in place of the sketch's own [attachment](crate::Sketch::attach).
    ///
    /// # Errors
    /// If there are more than 1,024.
    pub fn with_attachment(self, bytes: &[u8]) -> Result<Self, Error> {
        if !self.bytes.is_empty() {
            // The frame has gone out already.
            return check_attachment(bytes).map(|_| self);
        }
        Ok(Self { attachment: check_attachment(bytes)?.to_vec(), ..self })
    }

    /// The next `len` bytes, or all that are left.
    ///
    /// # Errors
    /// If that would pass the [limit](Self::with_limit), or memory is short.
    pub fn next_bytes(&mut self, len: usize) -> Result<&[u8], Error> {
        let (start, end) = (self.sent, self.sent + len.min(self.remaining()));
        if end > self.limit || self.view.params().min_buckets().saturating_mul(K::BYTES) > self.limit {
            return Err(Error::OverLimit { limit: self.limit as u64 });
        }
        if end > self.bytes.len() {
            // The margin spares a fold for the next request, or for the next piece of this one.
            let words = end.saturating_sub(self.front_bytes()).div_ceil(K::BYTES);
            self.work_out((words + words / 2).max(FIRST_WORDS))?;
        }
        self.sent = end;
        Ok(&self.bytes[start..end])
    }

    /// The bytes yielded so far.
    pub fn sent(&self) -> usize {
        self.sent
    }

    /// The bytes still to come, if the receiver asks for all. The limit does not count here.
    pub fn remaining(&self) -> usize {
        self.front_bytes() + self.view.params().buckets() * K::BYTES - self.sent
    }

    fn attachment(&self) -> &[u8] {
        if self.attachment.is_empty() { self.view.attachment() } else { &self.attachment }
    }

    /// The length of the frame and the strata.
    fn front_bytes(&self) -> usize {
        HEADER_BYTES + self.attachment().len() + Strata::bytes_for(self.view.params())
    }

    /// Makes `bytes` reach up to so many words, or to the last.
    fn work_out(&mut self, words: usize) -> Result<(), Error> {
        let (words, front, params) = (self.view.clamp(words), self.front_bytes(), self.view.params());
        let mut bytes = memory::zeroed_room(front + words * K::BYTES)?;
        let mut prefix = self.view.at_least(words)?;
        if prefix.buckets().len() > words {
            prefix = Cow::Owned(prefix.fold(words)?);
        }
        let end = bytes.len();
        prefix.scatter_words(&mut bytes, &|first| front + first * K::BYTES..end);
        let own = prefix.header();
        if self.bytes.is_empty() {
            let attachment = self.attachment();
            let header =
                Header { content: Content::Exchange, params, extension_bytes: attachment.len(), ..own };
            self.bytes = [header.to_bytes_with(attachment), self.view.strata()?.0].concat();
        }
        bytes[..front].copy_from_slice(&self.bytes[..front]);
        self.bytes = bytes;
        Ok(())
    }
}
