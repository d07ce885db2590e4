//! A stored sketch, read no further than is needed.

use std::io::{self, Read};

use super::{Description, Keying, Label, Side, Sketched, Traffic};
use crate::input::{Format, Part, Reader, Reading, Recipe};
use crate::support::job::{Error, Monitor, Result};
use crate::support::record::Origin;
use crate::support::spill::Sorter;
use xorsketch::Params;
use xorsketch::format::Estimator;
use xorsketch::format::Prefix;
use xorsketch::format::{HEADER_BYTES, Header, Parser};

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
    parser: Parser,
    monitor: Monitor,
}

impl SketchReader {
    fn read_to(&mut self, position: u64) -> Result<&Parser> {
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
}

impl Stored {
    pub(crate) fn open(part: &Part, monitor: &Monitor) -> Result<Self> {
        let reader = part.take().map_err(|error| Error::reading(error).at(&part.name))?;
        let name = part.name.clone();
        let parser = Parser::default();
        let monitor = monitor.clone();
        let mut source = SketchReader { name, reader: Some(reader), parser, monitor };
        // Only a sketch that has its smallest size may cause one of that size to be built.
        let least = source.read_to(HEADER_BYTES as u64)?.header().map_or(0, Header::least_bytes);
        let parser = source.read_to(least)?;
        let header = parser.sketch_header().map_err(|error| Error::from(error).at(&part.name))?;
        let label = Label::from_bytes(parser.label().unwrap_or_default(), header)
            .map_err(|error| error.at(&part.name))?;
        Ok(Self { source, header, label })
    }

    /// All that there is, and whether that is the whole sketch.
    pub(crate) fn read_all(&mut self) -> Result<(Prefix, bool)> {
        let parser = self.source.read_to(u64::MAX)?;
        Ok((parser.to_prefix()?, parser.is_complete()))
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
        let end = if insist && self.header.params.has_estimator() { self.header.file_bytes() } else { 0 };
        Ok(self.source.read_to(end)?.estimator())
    }

    fn find(&mut self, _: &[u8], _: Origin, _: &Sorter) -> Result<()> {
        Ok(())
    }

    fn traffic(&self) -> Traffic {
        Traffic { received: self.source.parser.position(), ..Traffic::default() }
    }
}
