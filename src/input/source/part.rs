//! One file or pipe of an input, as bytes.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::input::bytes::{Compression, Reader, fill};
use crate::job::{Error, Monitor, Result};
use crate::spill::FileAt;

#[derive(Clone)]
pub(crate) struct Part {
    pub(crate) name: String,
    /// The `column=value` folders that lead to it.
    pub(crate) partition: Vec<(String, Option<String>)>,
    pub(crate) compression: Compression,
    bytes: Bytes,
}

#[derive(Clone)]
enum Bytes {
    /// Opened anew for each pass, since a folder may hold more files than can be open.
    File(PathBuf),
    Spool(Arc<File>),
    Pipe(Arc<Mutex<Pipe>>),
}

/// A stream, and what has been peeked at.
struct Pipe {
    head: Vec<u8>,
    rest: Reader,
}

impl Part {
    pub(crate) fn of_path(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let located = |error| Error::reading(error).at(&name);
        if path.metadata().map_err(located)?.is_file() {
            Self::new(name, Bytes::File(path.to_owned()))
        } else {
            let pipe = File::open(path).map_err(located)?;
            Self::of_reader(name, Box::new(pipe))
        }
    }

    pub(crate) fn of_reader(name: String, rest: Reader) -> Result<Self> {
        Self::new(name, Bytes::Pipe(Arc::new(Mutex::new(Pipe { head: Vec::new(), rest }))))
    }

    fn new(name: String, bytes: Bytes) -> Result<Self> {
        let part = Self { name, partition: Vec::new(), compression: Compression::None, bytes };
        Ok(Self { compression: Compression::of(&part.head(4)?), ..part })
    }

    /// The stored size, if it is known.
    pub(crate) fn len(&self) -> u64 {
        self.file().and_then(|file| file.metadata()).map_or(0, |metadata| metadata.len())
    }

    /// Whether the start of the content can be read under its compression.
    pub(crate) fn unpacks(&self) -> bool {
        self.head(64).is_ok()
    }

    /// Whether this is a file that ends in `magic`.
    pub(crate) fn ends_with(&self, magic: [u8; 4]) -> bool {
        let mut tail = [0; 4];
        let read = self
            .file()
            .and_then(|file| FileAt::new(file, self.len().saturating_sub(4)).read_exact(&mut tail));
        read.is_ok() && tail == magic
    }

    /// The first `len` bytes of the content, or all of it.
    pub(crate) fn head(&self, len: u64) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        let read = self.peek().and_then(|reader| reader.take(len).read_to_end(&mut head));
        read.map_err(|error| Error::reading(error).at(&self.name))?;
        Ok(head)
    }

    /// Reads the content without using up a pipe.
    pub(crate) fn peek(&self) -> io::Result<Reader> {
        self.compression.decode(self.stored(true)?)
    }

    /// Reads the content, for the last time if this is a pipe.
    pub(crate) fn read(&self, monitor: &Monitor) -> io::Result<Reader> {
        self.compression.decode(Box::new(Counted { inner: self.stored(false)?, monitor: monitor.clone() }))
    }

    fn stored(&self, keep: bool) -> io::Result<Reader> {
        Ok(match &self.bytes {
            Bytes::Pipe(pipe) => Box::new(PipeReader { pipe: Arc::clone(pipe), position: 0, keep }),
            _ => Box::new(FileAt::new(self.file()?, 0)),
        })
    }

    pub(crate) fn file(&self) -> io::Result<Arc<File>> {
        match &self.bytes {
            Bytes::File(path) => File::open(path).map(Arc::new),
            Bytes::Spool(file) => Ok(Arc::clone(file)),
            Bytes::Pipe(_) => Err(io::ErrorKind::NotSeekable.into()),
        }
    }

    /// Makes the part readable many times. With `seekable`, also from any offset.
    pub(crate) fn spool(&mut self, seekable: bool, monitor: &Monitor) -> Result<()> {
        let unpack = seekable && self.compression != Compression::None;
        if !unpack && !matches!(self.bytes, Bytes::Pipe(_)) {
            return Ok(());
        }
        let located = |error| Error::reading(error).at(&self.name);
        let mut reader = if unpack { self.read(monitor) } else { self.stored(false) }.map_err(located)?;
        let (mut file, mut buffer) = (tempfile::tempfile().map_err(Error::spooling)?, vec![0; 256 << 10]);
        loop {
            monitor.check()?;
            match fill(&mut reader, &mut buffer).map_err(located)? {
                0 => break,
                len => file.write_all(&buffer[..len]).map_err(Error::spooling)?,
            }
        }
        self.bytes = Bytes::Spool(Arc::new(file));
        if unpack {
            self.compression = Compression::None;
        }
        Ok(())
    }
}

struct PipeReader {
    pipe: Arc<Mutex<Pipe>>,
    position: usize,
    keep: bool,
}

impl Read for PipeReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut pipe = self.pipe.lock().unwrap_or_else(PoisonError::into_inner);
        if self.position < pipe.head.len() {
            let len = (&pipe.head[self.position..]).read(buffer)?;
            self.position += len;
            return Ok(len);
        }
        let len = pipe.rest.read(buffer)?;
        if self.keep {
            pipe.head.extend_from_slice(&buffer[..len]);
            self.position += len;
        }
        if len == 0 && !buffer.is_empty() {
            // A terminal would wait for a second end of file.
            pipe.rest = Box::new(io::empty());
        }
        Ok(len)
    }
}

struct Counted {
    inner: Reader,
    monitor: Monitor,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|&len| self.monitor.advance(len as u64))
    }
}
