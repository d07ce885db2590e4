//! The receiving end.

use std::fmt;

use super::search::{Search, Step};
use crate::error::Error;
use crate::estimator::Estimate;
use crate::format::{HEADER_BYTES, Header, Parser};
use crate::kernels::Checks;
use crate::key::{Key, keys_from_bytes};
use crate::sketch::Sketch;

/// A receiver's answer to the bytes so far.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress<K> {
    /// The keys that are in exactly one of the two sets, in no stated order.
    Done(Vec<K>),
    /// Nothing will happen before this many more bytes have come.
    Wants(usize),
}

/// Takes another sketch's bytes in pieces of any size, until the difference
/// from its own sketch decodes. The pieces' sizes do not change what it does.
pub struct Receiver<K: Key> {
    header: Header,
    checks: Checks,
    words: Vec<K>,
    theirs: Parser,
    pub(crate) search: Search<K>,
    outcome: Option<Result<Vec<K>, Error>>,
    limit: u64,
}

impl<K: Key> Receiver<K> {
    /// A receiver that compares with `sketch` as it is now. The other sketch
    /// may differ from it in size.
    pub fn new(sketch: &Sketch<K>) -> Self {
        Self {
            header: sketch.header(),
            checks: sketch.checks.clone(),
            words: sketch.words(),
            theirs: Parser::default(),
            search: Search::new(sketch.params()),
            outcome: None,
            limit: u64::MAX,
        }
    }

    /// Takes no more than so many bytes, whatever the peer sends: past that the answer is [`Error::OverLimit`].
    /// Beside the copy of its own sketch, memory stays within about eight times that.
    #[must_use]
    pub fn with_limit(self, bytes: usize) -> Self {
        Self { limit: bytes as u64, ..self }
    }

    /// What is [attached](Sketch::attach) to the other sketch, once that has come.
    pub fn attachment(&self) -> Option<&[u8]> {
        self.theirs.attachment()
    }

    /// Takes the next bytes. Once done or failed, it gives that answer again.
    ///
    /// # Errors
    /// If the bytes are no sketch that merges with this one, or are damaged.
    /// [`Error::Decode`] means that the smaller sketch is used up; see
    /// [`estimate`](Self::estimate).
    pub fn push(&mut self, bytes: &[u8]) -> Result<Progress<K>, Error> {
        loop {
            if let Some(outcome) = &self.outcome {
                return outcome.clone().map(Progress::Done);
            }
            let room = self.limit.saturating_sub(self.theirs.position());
            let allowed = &bytes[..(bytes.len() as u64).min(room) as usize];
            match self.theirs.push(allowed).and_then(|()| self.advance(false)) {
                Ok(Progress::Wants(more))
                    if self.theirs.position().saturating_add(more as u64) > self.limit =>
                {
                    self.outcome = Some(Err(Error::OverLimit { limit: self.limit }));
                }
                Ok(Progress::Done(keys)) => self.outcome = Some(Ok(keys)),
                Err(error) => self.outcome = Some(Err(error)),
                wants => return wants,
            }
        }
    }

    /// Says that no more bytes will come, and tries with all that did.
    ///
    /// # Errors
    /// As for [`push`](Self::push), or [`Error::Truncated`] if next to nothing came.
    pub fn finish(&mut self) -> Result<Vec<K>, Error> {
        let outcome = self.outcome.take().unwrap_or_else(|| match self.advance(true)? {
            Progress::Done(keys) => Ok(keys),
            Progress::Wants(_) => Err(self.theirs.truncated()),
        });
        self.outcome.insert(outcome).clone()
    }

    /// The size of the difference, as far as the bytes so far tell.
    pub fn estimate(&self) -> Estimate {
        self.search.estimate()
    }

    fn advance(&mut self, ended: bool) -> Result<Progress<K>, Error> {
        let Some(theirs) = self.theirs.header() else { return Ok(self.wants(HEADER_BYTES as u64)) };
        self.header.check_mergeable(theirs)?;
        let present = self.theirs.words().len() / K::BYTES;
        let limit = self.words.len().min(if ended { present } else { theirs.params.buckets() });
        loop {
            let len = self.search.wanted().min(limit);
            // The last words come with their check and the estimator.
            let end =
                if len == theirs.params.buckets() { theirs.file_bytes() } else { theirs.prefix_bytes(len) };
            let is_cut = self.theirs.position() < theirs.least_bytes();
            if is_cut || len < theirs.params.min_buckets() || (self.theirs.position() < end && !ended) {
                return Ok(self.wants(end));
            }
            let their_words = keys_from_bytes::<K>(&self.theirs.words()[..len * K::BYTES]);
            let estimator = self.theirs.estimator().filter(|_| len == limit);
            let mut checks = Checks { estimator, ..theirs.checks() };
            checks.merge(&self.checks);
            match self.search.step([&self.words[..len], &their_words], checks, len == limit)? {
                Step::Done(keys) => return Ok(Progress::Done(keys)),
                Step::Failed(failure) => return Err(Error::Decode(failure)),
                Step::More => {}
            }
        }
    }

    fn wants(&self, end: u64) -> Progress<K> {
        Progress::Wants(usize::try_from(end.saturating_sub(self.theirs.position())).unwrap_or(usize::MAX))
    }
}

impl<K: Key> fmt::Debug for Receiver<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver")
            .field("params", &self.header.params)
            .field("received", &self.theirs.position())
            .finish_non_exhaustive()
    }
}
