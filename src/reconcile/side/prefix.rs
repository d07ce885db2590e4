//! A sketch of any key type, held as it is stored.

use std::io::{self, Write};

use crate::error::Error;
use crate::estimator::Estimator;
use crate::format::{BlockWriter, Header, SketchParser};
use crate::kernels::Checks;
use crate::key::{self, Key};
use crate::sketch::Sketch;

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Prefix {
    /// Its size and estimator are those of what is held here.
    pub(crate) header: Header,
    pub(crate) words: Vec<u8>,
    pub(crate) estimator: Option<Estimator>,
}

impl Prefix {
    pub(crate) fn of<K: Key>(sketch: Sketch<K>) -> Self {
        let header = sketch.header();
        let words = sketch.words();
        let estimator = sketch.checks.estimator.clone();
        drop(sketch);
        Self { header, words: key::to_le_bytes(&words).into_owned(), estimator }
    }

    /// All that `parser` has seen.
    pub(crate) fn parsed(parser: &SketchParser) -> Result<Self, Error> {
        let header = parser.header().filter(|header| parser.position() >= header.least_bytes());
        let header = header.ok_or_else(|| parser.truncated())?;
        Self::new(header, parser.words().to_vec(), parser.estimator())
    }

    fn new(header: Header, words: Vec<u8>, estimator: Option<Estimator>) -> Result<Self, Error> {
        let params =
            header.params.resized(words.len() / header.key_bytes)?.with_estimator(estimator.is_some());
        let estimator_levels = estimator.as_ref().map_or(0, Estimator::levels);
        Ok(Self {
            header: Header { params, estimator_levels, extension_bytes: 0, ..header },
            words,
            estimator,
        })
    }

    fn checks(&self) -> Checks {
        Checks { estimator: self.estimator.clone(), ..self.header.checks() }
    }

    /// `K` has the header's width.
    pub(crate) fn sketch<K: Key>(&self) -> Result<Sketch<K>, Error> {
        Sketch::from_words(self.header.params, &key::from_le_bytes::<K>(&self.words), self.checks())
    }

    /// In prefix order, folding is cutting short.
    pub(crate) fn merge(&mut self, other: &Self) -> Result<(), Error> {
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

    pub(crate) fn write(&self, extension: &[u8], out: &mut dyn Write) -> io::Result<()> {
        let header = Header { extension_bytes: extension.len(), ..self.header };
        let estimator = self.estimator.as_ref().map_or(&[][..], Estimator::as_bytes);
        let mut writer = BlockWriter::new(header, out)?;
        [extension, &self.words, estimator].into_iter().try_for_each(|bytes| writer.write(bytes))
    }
}
