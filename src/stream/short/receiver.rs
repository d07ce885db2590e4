//! The receiving end of a short exchange.

use super::strata::Strata;
use super::view::View;
use crate::error::Error;
use crate::estimator::{Estimate, Evidence};
use crate::format::{Content, HEADER_BYTES, Header};
use crate::kernels::Checks;
use crate::key::Key;
use crate::layout::Params;
use crate::memory;
use crate::sketch::Sketch;
use crate::stream::growth::Sparing;
use crate::stream::{Progress, Search};

/// The longest first request, which holds any header and any strata.
const FIRST_BYTES: usize = 4000;
/// The bytes that an exchange may take beside those for each difference.
const SPARE_BYTES: usize = 4096;

/// Takes a [`ShortSender`](super::ShortSender)'s bytes, in pieces of any size, until the difference decodes.
///
/// In 99 runs of 100 it asks at most three times, for at most 1.7 words a difference plus 4 KB in all. That holds up
/// to the capacity of the smaller sketch, with 3 or 4 hashes. With 5, 6 or 7 it takes 1.9, 2.1 or 2.3 words.
///
/// A sketch of fewer than 2,048 buckets for each hash cannot size a difference that fills two replies. The third
/// request is then for its capacity's worth of words.
///
/// It never asks for bytes that do not exist, but for the first request, which goes out before it knows the size of
/// the other sketch. If that is the smaller one, the first reply may be short.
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
    replies: usize,
    search: Search<K>,
    outcome: Option<Result<Vec<K>, Error>>,
}

impl<'a, K: Key> ShortReceiver<'a, K> {
    /// A receiver that compares with a sketch, a shared sketch or a moment of one. The other end may differ in size.
    pub fn new(set: impl Into<View<'a, K>>) -> Self {
        let view = set.into();
        let params = view.params();
        let like_ours = HEADER_BYTES + view.attachment().len() + Strata::bytes_for(params);
        Self {
            view,
            bytes: Vec::new(),
            header: None,
            wanted: FIRST_BYTES.min(like_ours + params.buckets() * K::BYTES),
            limit: usize::MAX,
            replies: 0,
            search: Search::new(params),
            outcome: None,
        }
    }

    /// Takes no more than so many bytes, whatever the peer sends. Memory stays within about eight times that.
    ///
    /// Even equal sets need the sender's frame, its strata and one word for each hash. That is under 4,000 bytes,
    /// but a compact or uniform sketch must fit whole.
    #[must_use]
    pub fn with_limit(mut self, bytes: usize) -> Self {
        self.view.keep_at_most(bytes);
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
            Some(outcome) => copy_of(outcome).map(Progress::Done),
            None => Ok(Progress::Wants(self.wanted - self.bytes.len())),
        }
    }

    /// Says that no more bytes will come, and tries with all that did.
    ///
    /// # Errors
    /// As for [`push`](Self::push), or [`Error::Truncated`] if the bytes that came are too few.
    pub fn finish(&mut self) -> Result<Vec<K>, Error> {
        let outcome = self.outcome.take().unwrap_or_else(|| {
            let compact = self.header.is_some_and(|header| header.params.is_compact());
            let truncated = Error::Truncated { bytes: self.bytes.len() as u64, compact };
            let header = self.header.ok_or(truncated.clone())?;
            self.attempt(&header, true)?.ok_or(truncated)
        });
        copy_of(self.outcome.insert(outcome))
    }

    /// What the sender has attached, once that has come.
    pub fn attachment(&self) -> Option<&[u8]> {
        self.header.map(|header| header.attachment(&self.bytes))
    }

    /// The size of the difference, as far as the last attempt that failed could tell.
    pub fn estimate(&self) -> Estimate {
        self.search.estimate()
    }

    fn take(&mut self, mut bytes: &[u8]) -> Result<Option<Vec<K>>, Error> {
        loop {
            let piece =
                bytes.split_off(..bytes.len().min(self.wanted - self.bytes.len())).unwrap_or_default();
            if self.bytes.capacity() < self.wanted {
                // Pages cost nothing until they are written, so room for a next reply spares a copy of this one.
                let more = self.wanted.saturating_add(self.wanted / 2).min(self.limit) - self.bytes.len();
                memory::reserve(&mut self.bytes, more)?;
            }
            self.bytes.extend_from_slice(piece);
            let header = self.read_header()?;
            if let Some(header) = &header {
                self.wanted = self.wanted.min(self.bytes_for(header, usize::MAX)).max(self.bytes.len());
            }
            if self.bytes.len() < self.wanted {
                return Ok(None);
            }
            let Some(header) = header else {
                // A long attachment can outgrow a first request that was cut to a small sketch.
                self.ask_up_to(Header::announced_len(&self.bytes) + self.view.params().buckets() * K::BYTES)?;
                continue;
            };
            if let Some(keys) = self.attempt(&header, false)? {
                return Ok(Some(keys));
            }
            self.ask_up_to(self.bytes_for(&header, self.search.wanted()))?;
        }
    }

    fn ask_up_to(&mut self, end: usize) -> Result<(), Error> {
        if self.wanted == self.limit {
            return Err(Error::OverLimit { limit: self.limit as u64 });
        }
        self.wanted = end.min(self.limit);
        Ok(())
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

    /// Decodes what has come. If that gives nothing, the search wants more, even where the stream has `ended`.
    fn attempt(&mut self, header: &Header, ended: bool) -> Result<Option<Vec<K>>, Error> {
        let (start, full) = (self.bytes_for(header, 0), self.bytes_for(header, usize::MAX));
        let words = self.bytes.get(start..full.min(self.bytes.len())).unwrap_or_default();
        if words.len() / K::BYTES < header.params.min_buckets() {
            self.search.want(self.spare_words(header).max(header.params.min_buckets()));
            return Ok(None);
        }
        let checks = Checks { estimator: None, ..header.checks() };
        let mut prefix = Sketch::from_word_bytes(header.params, words, checks.clone())?;
        prefix.merge(&*self.view.at_least(words.len() / K::BYTES)?)?;
        let params = prefix.params();
        self.replies += 1;
        let whole = self.smaller_of_both(header);
        let (spare_words, has_strata) = (self.spare_words(header), Strata::bytes_for(whole) > 0);
        let sparing = Sparing::RoundTrips { spare_words, whole, has_strata, replies: self.replies };
        let is_last = ended || self.bytes.len() >= full || self.bytes.len() == self.limit;

        // The first prefix is quicker to decode than to size up, so it is sized up only if it fails.
        let evidence = Evidence::default().with_buckets(params, prefix.buckets());
        if self.replies > 1 {
            self.search.size_up(evidence.clone(), &checks);
            if !is_last && self.search.skips(params, sparing) {
                return Ok(None);
            }
        }
        let failure = match self.search.attempt(prefix, 1)? {
            Ok(keys) => return Ok(Some(keys)),
            Err(failure) => failure,
        };
        if self.replies == 1 {
            let theirs = &self.bytes[header.len()..start];
            self.search.size_up(self.view.strata()?.add_evidence(theirs, evidence), &checks);
        }
        if self.bytes.len() >= full {
            return Err(Error::Decode(failure));
        }
        self.search.grow(params, sparing);
        Ok(None)
    }

    fn spare_words(&self, header: &Header) -> usize {
        SPARE_BYTES.saturating_sub(self.bytes_for(header, 0)) / K::BYTES
    }

    fn smaller_of_both(&self, header: &Header) -> Params {
        std::cmp::min_by_key(self.view.params(), header.params, |params| params.buckets())
    }
}

fn copy_of<K: Key>(outcome: &Result<Vec<K>, Error>) -> Result<Vec<K>, Error> {
    let keys = outcome.as_ref().map_err(Error::clone)?;
    let mut copy = memory::room_for(keys.len())?;
    copy.extend_from_slice(keys);
    Ok(copy)
}
