//! Reading a pipe on a thread of its own, so that its silence cannot hold up an error.

use std::io::{self, BufRead, Cursor, Read};

use crossbeam_channel::{Receiver, bounded};

use super::reader::Reader;
use crate::support::job::{self, Error, Monitor, Result};

const CHUNK_BYTES: usize = 64 << 10;

pub(crate) struct Pump {
    /// `None` after the empty chunk that ends them.
    chunks: Option<Receiver<io::Result<Vec<u8>>>>,
    chunk: Cursor<Vec<u8>>,
    monitor: Monitor,
}

impl Pump {
    /// The thread ends at its next chunk once this is dropped.
    pub(crate) fn start(mut pipe: Reader, monitor: &Monitor) -> Result<Self> {
        let (sender, chunks) = bounded(16);
        job::spawn(move || {
            let mut buffer = vec![0; CHUNK_BYTES];
            loop {
                let chunk = pipe.read(&mut buffer).map(|len| buffer[..len].to_vec());
                let goes_on = chunk.as_ref().map_or_else(
                    |error| error.kind() == io::ErrorKind::Interrupted,
                    |chunk| !chunk.is_empty(),
                );
                if sender.send(chunk).is_err() || !goes_on {
                    return;
                }
            }
        })?;
        Ok(Self { chunks: Some(chunks), chunk: Cursor::default(), monitor: monitor.clone() })
    }
}

impl Read for Pump {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let (Some(chunks), []) = (&self.chunks, self.chunk.fill_buf()?) {
            let chunk = self.monitor.receive(chunks, None).map_err(io::Error::other)?;
            let chunk =
                chunk.map_err(|_| io::Error::other(Error::input("reading failed; please report this")))??;
            self.chunks.take_if(|_| chunk.is_empty());
            self.chunk = Cursor::new(chunk);
        }
        self.chunk.read(buffer)
    }
}
