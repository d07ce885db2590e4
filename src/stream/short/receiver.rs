//! The receiving end of a short exchange.

use super::{Strata, View};
use crate::error::Error;
use crate::estimator::{Estimate, Evidence};
use crate::format::{Content, Header};
use crate::kernels::Checks;
use crate::key::{self, Key};
use crate::sketch::Sketch;
use crate::stream::Progress;

/// The first request, which holds any header and any strata.
const FIRST_BYTES: usize = 4000;
/// The words for each estimated difference after the first attempt, and after the second. The first estimate may be
/// a fifth too high, and the second a few percent, without passing 1.7 words for each true one.
const WORDS_A_DIFFERENCE: [f64; 2] = [1.36, 1.62];

/// Takes a [`ShortSender`](super::ShortSender)'s bytes, in pieces of any size, until the difference decodes.
///
/// In 99 runs of 100 it asks at most three times, for at most 1.7 words a difference plus 4 KB in all.
///
/// ```
/// use xorsketch::stream::{Progress, ShortReceiver, ShortSender};
/// use xorsketch::{Params, SharedSketch};
///
/// let params = Params::for_capacity(100_000)?;
/// let (ours, theirs) = (SharedSketch::<u64>::new(params)?, SharedSketch::<u64>::new(params)?);
/// (1..=1000).for_each(|key| theirs.toggle(key));
///
/// let mut sender = ShortSender::new(&theirs);
/// let mut receiver = ShortReceiver::new(&ours).with_limit(1 << 20);
/// let mut progress = receiver.push(&[])?;
/// while let Progress::Wants(bytes) = progress {
///     progress = receiver.push(sender.next_bytes(bytes)?)?;
/// }
/// assert!(matches!(progress, Progress::Done(keys) if keys.len() == 1000));
/// # Ok::<(), xorsketch::Error>(())
/// ```
#[derive(Debug)]
pub struct ShortReceiver<'a, K: Key> {
    view: View<'a, K>,
    bytes: Vec<u8>,
    header: Option<Header>,
    /// The bytes that the next attempt waits for.
    wanted: usize,
    limit: usize,
    attempts: usize,
    estimate: Estimate,
    outcome: Option<Result<Vec<K>, Error>>,
}

impl<'a, K: Key> ShortReceiver<'a, K> {
    /// A receiver that compares with a sketch, a shared sketch or a moment of one. The other end may differ in size.
    pub fn new(set: impl Into<View<'a, K>>) -> Self {
        Self {
            view: set.into(),
            bytes: Vec::new(),
            header: None,
            wanted: FIRST_BYTES,
            limit: usize::MAX,
            attempts: 0,
            estimate: Estimate { about: None, at_least: 0 },
            outcome: None,
        }
    }

    /// Takes no more than so many bytes, whatever the peer sends. Memory stays within about eight times that.
    #[must_use]
    pub fn with_limit(self, bytes: usize) -> Self {
        Self { limit: bytes, wanted: self.wanted.min(bytes), ..self }
    }

    /// Takes the next bytes. Once done or failed, it gives that answer again.
    ///
    /// # Errors
    /// If the bytes are of no sketch that merges with this one. [`Error::Decode`] means that the smaller sketch is
    /// used up or the bytes are damaged, and [`Error::OverLimit`] that the limit is; see [`estimate`](Self::estimate).
    pub fn push(&mut self, bytes: &[u8]) -> Result<Progress<K>, Error> {
        if self.outcome.is_none() {
            self.outcome = self.take(bytes).transpose();
        }
        match &self.outcome {
            Some(outcome) => outcome.clone().map(Progress::Done),
            None => Ok(Progress::Wants(self.wanted - self.bytes.len())),
        }
    }

    /// What the sender has attached, once that has come.
    pub fn attachment(&self) -> Option<&[u8]> {
        self.header.map(|header| header.attachment(&self.bytes))
    }

    /// The size of the difference, as far as the last attempt that failed could tell.
    pub fn estimate(&self) -> Estimate {
        self.estimate
    }

    fn take(&mut self, mut bytes: &[u8]) -> Result<Option<Vec<K>>, Error> {
        loop {
            let piece =
                bytes.split_off(..bytes.len().min(self.wanted - self.bytes.len())).unwrap_or_default();
            self.bytes
                .try_reserve(piece.len())
                .map_err(|_| Error::OutOfMemory { bytes: self.wanted as u64 })?;
            self.bytes.extend_from_slice(piece);
            let header = self.read_header()?;
            let end = header.as_ref().map_or(usize::MAX, |header| self.bytes_for(header, usize::MAX));
            if self.bytes.len() < self.wanted.min(end) {
                return Ok(None);
            }
            let header = header.ok_or(self.over_limit())?;
            if let Some(keys) = self.attempt(&header)? {
                return Ok(Some(keys));
            }
        }
    }

    fn read_header(&mut self) -> Result<Option<Header>, Error> {
        if self.header.is_none()
            && let Some(header) = Header::read(&self.bytes, Content::Exchange)?
        {
            Error::unless_same("bytes in a key", K::BYTES, header.key_bytes)?;
            self.view.params().check_mergeable(header.params)?;
            self.header = Some(header);
        }
        Ok(self.header)
    }

    /// The length of the stream up to so many words, or up to the last that both ends have.
    fn bytes_for(&self, header: &Header, words: usize) -> usize {
        let words = words.min(header.params.buckets()).min(self.view.params().buckets());
        header.len() + Strata::bytes_for(header.params) + words * K::BYTES
    }

    /// Decodes what has come, or else raises what is wanted.
    fn attempt(&mut self, header: &Header) -> Result<Option<Vec<K>>, Error> {
        let start = self.bytes_for(header, 0);
        let end = self.bytes_for(header, usize::MAX).min(self.bytes.len());
        let words = key::from_le_bytes::<K>(self.bytes.get(start..end).unwrap_or_default());
        let mut wanted_words = header.params.min_buckets();
        if words.len() >= wanted_words {
            let checks = Checks { checksum: header.checksum, has_zero: header.has_zero, estimator: None };
            let mut merged = Sketch::from_words(header.params, &words, checks)?;
            merged.merge(&self.view.fold(words.len())?)?;
            let error = match merged.decode() {
                Err(error @ Error::Decode(_)) => error,
                done => return done.map(Some),
            };
            let evidence = match self.attempts {
                0 => self.view.strata().evidence_against(&self.bytes[header.len()..start]),
                _ => Evidence::default(),
            };
            self.estimate = evidence.with_buckets(merged.params(), merged.buckets()).estimate();
            if end == self.bytes_for(header, usize::MAX) {
                return Err(error);
            }
            wanted_words = self.next_words(words.len(), FIRST_BYTES.saturating_sub(start) / K::BYTES);
            self.attempts += 1;
        }
        if self.wanted == self.limit {
            return Err(self.over_limit());
        }
        self.wanted = self.bytes_for(header, wanted_words).min(self.limit);
        Ok(None)
    }

    /// `free` is the number of words that came with the first reply.
    fn next_words(&self, present: usize, free: usize) -> usize {
        let Some(about) = self.estimate.about else { return present.saturating_mul(8) };
        match WORDS_A_DIFFERENCE.get(self.attempts) {
            Some(each) => {
                ((each * about as f64) as usize).saturating_add(free).max(present + present / 32 + 1)
            }
            // Some keys block each other, and part only when their buckets are split.
            None => present.saturating_mul(2),
        }
    }

    fn over_limit(&self) -> Error {
        Error::OverLimit { limit: self.limit as u64 }
    }
}
