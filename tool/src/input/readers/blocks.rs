//! Cutting input into blocks of whole records.
//!
//! Threads take turns to read a block, and each parses its own while it is still in its cache.

use std::io::{self, Read};
use std::ops::Deref;
use std::sync::{Arc, Mutex};

use super::batch::{Batch, Feed};
use super::picks::{Picks, Place};
use crate::input::bytes::{Compression, Reader, Text};
use crate::input::source::Part;
use crate::support::job::{Error, Monitor, Result, lock};

/// A block and its index stay in the second-level cache (`perf/files.py`).
const BLOCK_BYTES: usize = 128 << 10;

pub(crate) const MAX_RECORD_BYTES: usize = 64 << 20;

/// Parses the blocks of one part.
pub(crate) trait BlockParser: Send + Sync {
    /// The length of the whole records that `bytes` starts with.
    fn cut(&self, bytes: &[u8]) -> usize;

    /// Makes a batch of the picked records, or of all.
    fn parse(self: Arc<Self>, block: Block, picks: Option<&[u32]>) -> Result<Box<dyn Batch>>;
}

/// A part that is ready to be cut.
pub(crate) struct Opened {
    /// From the first record on.
    reader: Reader,
    /// The next line, and the byte that ends one, if the part is text.
    line: u64,
    newline: Option<u8>,
    verbatim: bool,
    parser: Arc<dyn BlockParser>,
}

impl Opened {
    pub(crate) fn text(
        Text { reader, newline, line, verbatim }: Text,
        parser: impl BlockParser + 'static,
    ) -> Self {
        Self { reader, line, newline: Some(newline), verbatim, parser: Arc::new(parser) }
    }

    pub(crate) fn binary(reader: Reader, parser: impl BlockParser + 'static) -> Self {
        Self { reader, line: 0, newline: None, verbatim: true, parser: Arc::new(parser) }
    }
}

/// Buffers that blocks have finished with.
type Spare = Arc<Mutex<Vec<Vec<u8>>>>;

pub(crate) struct Block {
    buffer: Vec<u8>,
    place: Place,
    newline: Option<u8>,
    spare: Spare,
}

impl Block {
    /// The number of the line that holds byte `offset`.
    pub(crate) fn line_at(&self, offset: usize) -> u64 {
        self.place.line
            + self.newline.map_or(0, |byte| memchr::memchr_iter(byte, &self[..offset]).count() as u64)
    }
}

impl Deref for Block {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.buffer[..self.place.len]
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if self.buffer.len() == BLOCK_BYTES {
            lock(&self.spare).push(std::mem::take(&mut self.buffer));
        }
    }
}

pub(crate) struct Blocks<F> {
    parts: Vec<Part>,
    open: F,
    picks: Option<Picks>,
    monitor: Monitor,
    is_peeking: bool,
    cutter: Mutex<Cutter>,
}

#[derive(Default)]
struct Cutter {
    /// The part, offset and line that come next.
    next: Place,
    opened: Option<Opened>,
    /// The start of a record that the last block could not hold.
    carried: Vec<u8>,
    /// What ended the reading after the last block.
    fault: Option<Error>,
    /// The picked batches that have been read.
    picked: usize,
    spare: Spare,
}

impl<F: Fn(&Part, Reader) -> Result<Opened>> Blocks<F> {
    pub(crate) fn new(parts: Vec<Part>, picks: Option<Picks>, monitor: &Monitor, open: F) -> Self {
        Self { parts, open, picks, monitor: monitor.clone(), is_peeking: false, cutter: Mutex::default() }
    }

    /// Whether pipes are to keep what is read of them.
    pub(crate) fn peeking(self, is_peeking: bool) -> Self {
        Self { is_peeking, ..self }
    }

    fn next_block(&self, cutter: &mut Cutter) -> Result<Option<(Arc<dyn BlockParser>, Block)>> {
        while let Some(part) = self.parts.get(cutter.next.part) {
            self.monitor.check()?;
            cutter.fault.take().map_or(Ok(()), Err)?;
            let mut opened = match cutter.opened.take() {
                Some(opened) => opened,
                None if self.is_peeking => (self.open)(part, part.peek().map_err(Error::reading)?)?,
                None => (self.open)(part, part.read(&self.monitor)?)?,
            };
            let (block, ended) = cutter.cut(&mut opened);
            let parser = Arc::clone(&opened.parser);
            if ended {
                cutter.next = Place { part: cutter.next.part + 1, ..Place::default() };
            } else {
                cutter.opened = Some(opened);
            }
            if !block.is_empty() {
                return Ok(Some((parser, block)));
            }
        }
        Ok(None)
    }

    fn next_picked(
        &self,
        cutter: &mut Cutter,
        picks: &Picks,
    ) -> Result<Option<(Arc<dyn BlockParser>, Block)>> {
        let Some(&(place, _)) = picks.batches.get(cutter.picked) else { return Ok(None) };
        self.monitor.check()?;
        let part = &self.parts[place.part];
        let earlier = cutter.opened.take().filter(|_| cutter.next.part == place.part);
        cutter.next = Place { start: if earlier.is_some() { cutter.next.start } else { 0 }, ..place };
        let mut opened = earlier.map_or_else(|| (self.open)(part, part.read(&Monitor::default())?), Ok)?;

        let mut buffer = cutter.buffer(place.len);
        let read = if opened.verbatim && part.compression == Compression::None {
            let offset =
                part.len().checked_sub(picks.ends[place.part]).ok_or_else(Error::changed)? + place.start;
            part.file().and_then(|file| file.at(offset).read_exact(&mut buffer[..place.len]))
        } else {
            io::copy(&mut opened.reader.by_ref().take(place.start - cutter.next.start), &mut io::sink())
                .and_then(|_| opened.reader.read_exact(&mut buffer[..place.len]))
        };
        let is_short = |error: &io::Error| error.kind() == io::ErrorKind::UnexpectedEof;
        read.map_err(|error| if is_short(&error) { Error::changed() } else { Error::reading(error) })?;
        self.monitor.advance(place.len as u64);

        let parser = Arc::clone(&opened.parser);
        let newline = opened.newline;
        (cutter.next.start, cutter.opened, cutter.picked) = (place.end(), Some(opened), cutter.picked + 1);
        Ok(Some((parser, Block { buffer, place, newline, spare: Arc::clone(&cutter.spare) })))
    }
}

impl<F: Fn(&Part, Reader) -> Result<Opened> + Sync> Feed for Blocks<F> {
    fn next(&self) -> Option<(Place, Result<Box<dyn Batch>>)> {
        let mut cutter = lock(&self.cutter);
        let cut = match &self.picks {
            Some(picks) => self.next_picked(&mut cutter, picks),
            None => self.next_block(&mut cutter),
        };
        let (place, batch) = match cut.transpose()? {
            Ok((parser, block)) => {
                drop(cutter);
                let picks =
                    self.picks.as_ref().and_then(|picks| picks.at(block.place)).map(|picks| picks.items());
                (block.place, picks.transpose().and_then(|picks| parser.parse(block, picks.as_deref())))
            }
            Err(error) => {
                cutter.picked = usize::MAX;
                (std::mem::replace(&mut cutter.next, Place::LAST), Err(error))
            }
        };
        let located =
            |error: Error| self.parts.get(place.part).map_or(error.clone(), |part| error.at(&part.name));
        Some((place, batch.map_err(located)))
    }
}

impl Cutter {
    /// The next whole records, which may be none yet, and whether the part has ended.
    fn cut(&mut self, opened: &mut Opened) -> (Block, bool) {
        let mut len = self.carried.len();
        let newline = opened.newline;
        let mut buffer = self.buffer((2 * len).min(MAX_RECORD_BYTES + 2).max(len + 1));
        buffer[..len].copy_from_slice(&self.carried);
        let filled = top_up(&mut opened.reader, &mut buffer, &mut len);
        let ended = matches!(filled, Ok(true));
        let whole = if ended { len } else { opened.parser.cut(&buffer[..len]) };
        self.carried.clear();
        self.carried.extend_from_slice(&buffer[whole..len]);

        let place = Place { len: whole, line: opened.line, ..self.next };
        let block = Block { buffer, place, newline, spare: Arc::clone(&self.spare) };
        self.next.start = place.end();
        opened.line = block.line_at(whole);
        let fault = filled.err().or_else(|| (self.carried.len() > MAX_RECORD_BYTES).then(too_long));
        self.fault = fault.map(|fault| if newline.is_some() { fault.at_line(opened.line) } else { fault });
        (block, ended)
    }

    fn buffer(&self, len: usize) -> Vec<u8> {
        let spare = (len <= BLOCK_BYTES).then(|| lock(&self.spare).pop()).flatten();
        spare.unwrap_or_else(|| vec![0; len.max(BLOCK_BYTES)])
    }
}

/// Fills `buffer` from `len` on, and returns whether the input ended.
fn top_up(reader: &mut Reader, buffer: &mut [u8], len: &mut usize) -> Result<bool> {
    while *len < buffer.len() {
        match reader.read(&mut buffer[*len..]) {
            Ok(0) => return Ok(true),
            Ok(count) => *len += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::reading(error)),
        }
    }
    Ok(false)
}

pub(crate) fn too_long() -> Error {
    Error::input(
        "this record is past the limit of 64 MiB; check for an unclosed quote, or for the wrong --format",
    )
}
