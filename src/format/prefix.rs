//! A sketch of any key type, held as it is stored.

use std::fmt;
use std::io::{self, Write};

use super::blocks::{ATTACHMENT, BlockWriter};
use super::header::{self, Header, MAX_LABEL_BYTES};
use crate::error::Error;
use crate::estimator::Estimator;
use crate::kernels::Checks;
use crate::key::Key;
use crate::memory;
use crate::sketch::Sketch;

/// A sketch of any key type, or the start of one, with its words in the order in which they are stored.
#[derive(Clone, PartialEq, Eq)]
pub struct Prefix {
    /// Its size and estimator are those of what is held here.
    header: Header,
    words: Vec<u8>,
    estimator: Option<Estimator>,
}

impl Prefix {
    /// All of a sketch but its attachment.
    pub fn of<K: Key>(sketch: &Sketch<K>) -> Self {
        let end = size_of_val(sketch.buckets());
        let mut words = memory::zeroed_vec(end);
        sketch.scatter_words(&mut words, &|first| first * K::BYTES..end);
        let header = Header { extension_bytes: 0, ..sketch.header() };
        Self { header, words, estimator: sketch.checks.estimator.clone() }
    }

    pub(super) fn new(header: Header, words: Vec<u8>, estimator: Option<Estimator>) -> Result<Self, Error> {
        let params =
            header.params.resized(words.len() / header.key_bytes)?.with_estimator(estimator.is_some());
        let estimator_levels = estimator.as_ref().map_or(0, Estimator::levels);
        Ok(Self {
            header: Header { params, estimator_levels, extension_bytes: 0, ..header },
            words,
            estimator,
        })
    }

    /// The header that it would have as a file of its own, with no label.
    pub fn header(&self) -> Header {
        self.header
    }

    /// The words, little-endian and end to end.
    pub fn words(&self) -> &[u8] {
        &self.words
    }

    /// What it has beside its words.
    pub fn checks(&self) -> Checks {
        Checks { estimator: self.estimator.clone(), ..self.header.checks() }
    }

    /// The sketch, to decode it or to toggle more keys.
    ///
    /// # Errors
    /// If `K` is not of the header's width, or memory is short.
    pub fn to_sketch<K: Key>(&self) -> Result<Sketch<K>, Error> {
        header::check_key_bytes(K::BYTES, self.header.key_bytes)?;
        Sketch::from_word_bytes(self.header.params, &self.words, self.checks())
    }

    /// As [`Sketch::merge`]. In this order of words, to fold is to cut short.
    ///
    /// # Errors
    /// If the two differ in key type, seed, number of hashes or layout. `self` is then unchanged.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        self.header.check_mergeable(other.header)?;
        let mut checks = self.checks();
        let mut words = std::mem::take(&mut self.words);
        checks.merge(&other.checks());
        words.truncate(other.words.len());
        words.iter_mut().zip(&other.words).for_each(|(ours, theirs)| *ours ^= theirs);
        let header = Header { checksum: checks.checksum, has_zero: checks.has_zero, ..self.header };
        *self = Self::new(header, words, checks.estimator)?;
        Ok(())
    }

    /// Writes it as a whole sketch of its present size, with a `label` unless that is empty.
    ///
    /// # Errors
    /// If `out` fails. Also if the label is longer than [`MAX_LABEL_BYTES`], or starts with the byte 128, which marks
    /// an attachment.
    pub fn write_to(&self, label: &[u8], mut out: impl Write) -> io::Result<()> {
        if label.len() > MAX_LABEL_BYTES || label.first() == Some(&ATTACHMENT) {
            let message = "a label has at most 16 MiB, and does not start with the byte 128; store it beside the sketch";
            return Err(Error::InvalidParams(message.to_owned()).into());
        }
        let estimator = self.estimator.as_ref().map_or(&[][..], Estimator::as_bytes);
        let mut writer = BlockWriter::new(Header { extension_bytes: label.len(), ..self.header }, &mut out)?;
        [label, &self.words, estimator].into_iter().try_for_each(|bytes| writer.write(bytes))
    }
}

impl fmt::Debug for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prefix").field("header", &self.header).finish_non_exhaustive()
    }
}
