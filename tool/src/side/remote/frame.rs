//! The byte stream: a greeting line, and then messages cut into frames.

use std::io::{self, BufRead, Read, Write};

use super::{fault, violation};
use crate::support::job::Result;
use crate::support::wire::Wire;

pub(crate) const GREETING: &[u8] = b"xorsketch protocol 1\n";
const GREETING_STEM: &[u8] = b"xorsketch protocol ";

const MAX_FRAME_BYTES: usize = 1 << 20;
/// The longest number in LEB128.
const MAX_HEAD_BYTES: u64 = 10;

pub(crate) struct Frame {
    pub(crate) bytes: Vec<u8>,
    /// The message goes on in the next frame.
    pub(crate) more: bool,
}

/// Writes a message. An empty one is a heartbeat.
pub(crate) fn write(message: &[u8], out: &mut dyn Write) -> io::Result<()> {
    let mut rest = message;
    loop {
        let (bytes, after) = rest.split_at(rest.len().min(MAX_FRAME_BYTES));
        out.write_all(&(bytes.len() << 1 | usize::from(!after.is_empty())).encode())?;
        out.write_all(bytes)?;
        if after.is_empty() {
            return out.flush();
        }
        rest = after;
    }
}

/// Reads frames. A stream that fails has ended, for whichever cause the transport can tell.
pub(crate) struct Frames<R> {
    input: R,
    greeted: bool,
}

impl<R: BufRead> Frames<R> {
    pub(crate) fn new(input: R) -> Self {
        Self { input, greeted: false }
    }

    /// The next frame that is no heartbeat.
    pub(crate) fn next(&mut self) -> Result<Option<Frame>> {
        if !std::mem::replace(&mut self.greeted, true) && !self.greeting()? {
            return Ok(None);
        }
        let head = loop {
            match self.head() {
                None => return Ok(None),
                Some(0) => {}
                Some(head) => break head,
            }
        };
        if !(1..=MAX_FRAME_BYTES).contains(&(head >> 1)) {
            return Err(violation("a frame length past the limit of 1 MiB"));
        }
        let mut bytes = vec![0; head >> 1];
        Ok(self.input.read_exact(&mut bytes).ok().map(|()| Frame { bytes, more: head & 1 == 1 }))
    }

    /// A number that overflows is past every limit.
    fn head(&mut self) -> Option<usize> {
        match leb128::read::unsigned(&mut self.input.by_ref().take(MAX_HEAD_BYTES)) {
            Ok(head) => Some(head.try_into().unwrap_or(usize::MAX)),
            Err(leb128::read::Error::Overflow) => Some(usize::MAX),
            Err(leb128::read::Error::IoError(_)) => None,
        }
    }

    /// Whether the greeting came before the end.
    fn greeting(&mut self) -> Result<bool> {
        let mut line = Vec::new();
        self.input.by_ref().take(100).read_until(b'\n', &mut line).ok();
        let shown =
            |bytes: &[u8]| String::from_utf8_lossy(bytes.strip_suffix(b"\n").unwrap_or(bytes)).into_owned();
        match line.strip_prefix(GREETING_STEM) {
            _ if GREETING.starts_with(&line) => Ok(line == GREETING),
            Some(version) if !version.ends_with(b"\r\n") => Err(fault(format!(
                "the other end speaks protocol version {}, and this one version 1; install the same release of \
                 xorsketch on both",
                shown(version).escape_debug()
            ))),
            _ => Err(fault(format!(
                "{:?} came in place of the greeting; remove any login banner or other output from the shell's start-up \
                 files, and ask for no terminal",
                shown(&line)
            ))),
        }
    }
}
