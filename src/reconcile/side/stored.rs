//! A stored sketch, read no further than is needed.

use std::io::{self, Read};

use super::prefix::Prefix;
use super::{Description, Keying, Label, Side, Sketched, Traffic};
use crate::estimator::Estimator;
use crate::format::{HEADER_BYTES, Header, SketchParser};
use crate::layout::Params;
use crate::reconcile::input::{Format, Part, Reader, Reading, Recipe};
use crate::reconcile::support::job::{Error, Monitor, Result};
use crate::reconcile::support::record::Origin;
use crate::reconcile::support::spill::Sorter;

/// What is at hand past the wanted bytes is taken too, which brings the check of their block.
const AHEAD_BYTES: u64 = 5 << 10;
const MAX_READ_BYTES: u64 = 256 << 10;

pub(crate) struct Stored {
    source: SketchReader,
    pub(crate) header: Header,
    pub(crate) label: Option<Label>,
}

struct SketchReader {
    name: String,
    /// `None` once it has ended.
    reader: Option<Reader>,
    parser: SketchParser,
    monitor: Monitor,
}

impl SketchReader {
    fn read_to(&mut self, position: u64) -> Result<&SketchParser> {
        let mut buffer = Vec::new();
        while let (Some(reader), Some(missing @ 1..)) =
            (&mut self.reader, position.checked_sub(self.parser.position()))
        {
            self.monitor.check()?;
            buffer.resize(missing.saturating_add(AHEAD_BYTES).min(MAX_READ_BYTES) as usize, 0);
            match reader.read(&mut buffer) {
                Ok(0) => self.reader = None,
                Ok(len) => {
                    self.parser.push(&buffer[..len]).map_err(|error| Error::from(error).at(&self.name))?
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::reading(error).at(&self.name)),
            }
        }
        Ok(&self.parser)
    }

    fn truncated(&self) -> Error {
        let error =
            if self.parser.position() == 0 { crate::Error::NotASketch } else { self.parser.truncated() };
        Error::from(error).at(&self.name)
    }
}

impl Stored {
    pub(crate) fn open(part: &Part, monitor: &Monitor) -> Result<Self> {
        let reader = part.take().map_err(|error| Error::reading(error).at(&part.name))?;
        let name = part.name.clone();
        let parser = SketchParser::default();
        let monitor = monitor.clone();
        let mut source = SketchReader { name, reader: Some(reader), parser, monitor };
        let header = source.read_to(HEADER_BYTES as u64)?.header().ok_or_else(|| source.truncated())?;
        // Only a sketch that has its smallest size may cause one of that size to be built.
        let least = header.least_bytes();
        let parser = source.read_to(least)?;
        let Some(extension) = parser.extension().filter(|_| parser.position() >= least) else {
            return Err(source.truncated());
        };
        let label = Label::of_extension(extension, header).map_err(|error| error.at(&part.name))?;
        Ok(Self { source, header, label })
    }

    /// All that there is, and whether that is the whole sketch.
    pub(crate) fn read_all(&mut self) -> Result<(Prefix, bool)> {
        let parser = self.source.read_to(u64::MAX)?;
        Ok((Prefix::parsed(parser)?, parser.is_complete()))
    }
}

impl Side for Stored {
    fn describe(&mut self, _: &Reading, _: Option<Format>) -> Result<Description> {
        Ok(Description::Sketch(self.header, self.label.clone().map(Box::new)))
    }

    fn adopt(&mut self, _: &Recipe) -> Result<()> {
        Ok(())
    }

    fn begin(&mut self, _: Keying, _: Params) -> Result<Sketched> {
        Ok(Sketched::of_stored(self.header, self.label.as_ref()))
    }

    fn words(&mut self, len: usize) -> Result<&[u8]> {
        let header = self.header;
        let end = if len < header.params.buckets() { header.prefix_bytes(len) } else { header.file_bytes() };
        let words = self.source.read_to(end)?.words();
        Ok(&words[..len.saturating_mul(header.key_bytes).min(words.len())])
    }

    fn estimator(&mut self, insist: bool) -> Result<Option<Estimator>> {
        let end = if insist && self.header.estimator_levels > 0 { self.header.file_bytes() } else { 0 };
        Ok(self.source.read_to(end)?.estimator())
    }

    fn find(&mut self, _: &[u8], _: Origin, _: &Sorter) -> Result<()> {
        Ok(())
    }

    fn traffic(&self) -> Traffic {
        Traffic { received: self.source.parser.position(), ..Traffic::default() }
    }
}
