//! A thread that cuts input into blocks of whole records, for the pool to parse.
//!
//! Full blocks travel through one bounded channel and their buffers come back
//! through another, so memory does not grow with the input.

use std::io::Read;
use std::ops::Deref;
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::batch::{Batch, Feed};
use crate::input::bytes::Reader;
use crate::input::source::Part;
use crate::job::{self, Error, Monitor, Result};

/// A block and its index stay in the second-level cache (`perf/files.py`).
const BLOCK_BYTES: usize = 256 << 10;

pub(crate) const MAX_RECORD_BYTES: usize = 64 << 20;

/// Parses the blocks of one part.
pub(crate) trait Parser: Send + Sync {
    /// The length of the whole records that `bytes` starts with.
    fn cut(&self, bytes: &[u8]) -> usize;

    /// The byte that ends a line, if the part is text.
    fn newline(&self) -> Option<u8>;

    fn parse(self: Arc<Self>, block: Block) -> Result<Box<dyn Batch>>;
}

/// A part that is ready to be cut: its bytes from the first record on, and that record's line.
pub(crate) struct Opened {
    pub(crate) reader: Reader,
    pub(crate) line: u64,
    pub(crate) parser: Arc<dyn Parser>,
}

pub(crate) struct Block {
    buffer: Vec<u8>,
    len: usize,
    first_line: u64,
    newline: Option<u8>,
    recycle: Sender<Vec<u8>>,
}

impl Block {
    /// The number of the line that holds byte `offset`.
    pub(crate) fn line_at(&self, offset: usize) -> u64 {
        self.first_line
            + self.newline.map_or(0, |byte| memchr::memchr_iter(byte, &self[..offset]).count() as u64)
    }
}

impl Deref for Block {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.buffer[..self.len]
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if self.buffer.len() == BLOCK_BYTES {
            self.recycle.try_send(std::mem::take(&mut self.buffer)).ok();
        }
    }
}

type Message = (u64, Arc<str>, Result<(Arc<dyn Parser>, Block)>);

pub(crate) struct Blocks {
    full: Receiver<Message>,
    monitor: Monitor,
}

impl Blocks {
    /// The thread is detached: a silent pipe must not hold up an error. It ends
    /// at its next block once this is dropped.
    pub(crate) fn start(
        parts: Vec<Part>,
        monitor: &Monitor,
        open: impl Fn(&Part, Reader) -> Result<Opened> + Send + 'static,
    ) -> Result<Self> {
        let depth = 2 * rayon::current_num_threads().min(16);
        let ((sender, full), (recycle, spare)) = (bounded(depth), bounded(2 * depth));
        let mut cutter = Cutter { sender, recycle, spare, sent: 0, name: "".into() };
        let watched = monitor.clone();
        job::spawn(move || {
            for part in parts {
                cutter.name = part.name.as_str().into();
                let reader = part.read(&watched).map_err(Error::reading);
                if let Err(error) = reader.and_then(|reader| cutter.cut(open(&part, reader)?)) {
                    return drop(cutter.send(Err(error)));
                }
            }
        })?;
        Ok(Self { full, monitor: monitor.clone() })
    }
}

impl Feed for Blocks {
    fn next(&self) -> Option<(u64, Result<Box<dyn Batch>>)> {
        let (index, name, block) = match self.monitor.receive(&self.full, None) {
            Ok(message) => message.ok()?,
            Err(cancelled) => return Some((u64::MAX, Err(cancelled))),
        };
        Some((index, block.and_then(|(parser, block)| parser.parse(block)).map_err(|error| error.at(name))))
    }
}

struct Cutter {
    sender: Sender<Message>,
    recycle: Sender<Vec<u8>>,
    spare: Receiver<Vec<u8>>,
    sent: u64,
    name: Arc<str>,
}

impl Cutter {
    fn cut(&mut self, Opened { mut reader, mut line, parser }: Opened) -> Result<()> {
        let (mut buffer, mut len, newline) = (self.buffer(0), 0, parser.newline());
        loop {
            let (ended, fault) = top_up(&mut reader, &mut buffer, &mut len);
            let whole = if ended { len } else { parser.cut(&buffer[..len]) };
            let mut next = self.buffer(len - whole);
            next[..len - whole].copy_from_slice(&buffer[whole..len]);
            let block =
                Block { buffer, len: whole, first_line: line, newline, recycle: self.recycle.clone() };
            (buffer, len, line) = (next, len - whole, block.line_at(whole));
            if whole > 0 {
                self.send(Ok((Arc::clone(&parser), block)))?;
            }
            match fault {
                Some(error) if newline.is_some() => return Err(error.at_line(line)),
                Some(error) => return Err(error),
                None if ended => return Ok(()),
                None if len > MAX_RECORD_BYTES => return Err(too_long().at_line(line)),
                None => {}
            }
        }
    }

    /// A buffer with room for `kept` bytes and as many again, up to the longest record.
    fn buffer(&self, kept: usize) -> Vec<u8> {
        if 2 * kept > BLOCK_BYTES {
            return vec![0; (2 * kept).min(MAX_RECORD_BYTES + 2).max(kept + 1)];
        }
        self.spare.try_recv().unwrap_or_else(|_| vec![0; BLOCK_BYTES])
    }

    fn send(&mut self, block: Result<(Arc<dyn Parser>, Block)>) -> Result<()> {
        self.sent += 1;
        let sent = self.sender.send((self.sent, Arc::clone(&self.name), block));
        sent.map_err(|_| Error::input("nothing is left to take the blocks"))
    }
}

/// A panic must not pass for the end of the input.
impl Drop for Cutter {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.send(Err(Error::input("reading failed; please report this"))).ok();
        }
    }
}

/// Fills `buffer` from `len` on. Returns whether the input ended, and its fault if any.
fn top_up(reader: &mut Reader, buffer: &mut [u8], len: &mut usize) -> (bool, Option<Error>) {
    while *len < buffer.len() {
        match reader.read(&mut buffer[*len..]) {
            Ok(0) => return (true, None),
            Ok(count) => *len += count,
            Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
            Err(error) => return (false, Some(Error::reading(error))),
        }
    }
    (false, None)
}

pub(crate) fn too_long() -> Error {
    Error::input(
        "this record is past the limit of 64 MiB; check for an unclosed quote, or for the wrong --format",
    )
}
