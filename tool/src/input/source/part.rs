//! One file or pipe of an input, as bytes.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::command::{CommandOutput, Said};
use super::stamp::Stamp;
use crate::input::bytes::{Compression, Pump, Reader, fill};
use crate::support::job::{Error, Monitor, Phase, Result, lock};
use crate::support::spill::FileAt;

/// The `column=value` folders that lead to a part.
pub(crate) type FolderValues = [(String, Option<String>)];

#[derive(Clone)]
pub(crate) struct Part {
    pub(crate) name: String,
    /// Where it lies, if it was found in a folder.
    pub(crate) path_in_folder: Option<String>,
    pub(crate) partition: Vec<(String, Option<String>)>,
    /// It lies in a Delta table's folder, and is not in its log.
    pub(crate) stray: bool,
    /// A Delta table's log lists it.
    pub(super) is_logged: bool,
    /// What its first bytes show, and what it is read by.
    pub(crate) magic: Compression,
    pub(crate) compression: Compression,
    said: Option<Said>,
    bytes: Bytes,
}

#[derive(Clone)]
enum Bytes {
    /// Opened anew for each pass, since a folder may hold more files than can be open.
    File(PathBuf, Stamp),
    /// Many parts may share one temporary file.
    Spool(Arc<File>, Range<u64>),
    Pipe(Arc<Mutex<Pipe>>),
}

/// A stream, and what has been peeked at.
struct Pipe {
    head: Vec<u8>,
    rest: Reader,
}

impl Part {
    /// Whether a Delta log lists it under an empty partition value.
    pub(crate) fn has_empty_partition(&self) -> bool {
        self.is_logged && self.partition.iter().any(|(_, value)| value.as_deref() == Some(""))
    }

    /// Delta's protocol has no empty partition value.
    pub(crate) fn take_empty_partitions_for_null(&mut self) {
        for (_, value) in self.partition.iter_mut().filter(|_| self.is_logged) {
            value.take_if(|value| value.is_empty());
        }
    }

    pub(crate) fn of_path(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let located = |error| Error::reading(error).at(&name);
        let metadata = path.metadata().map_err(located)?;
        if metadata.is_file() {
            Self::new(name, Bytes::File(path.to_owned(), Stamp::of(&metadata)))
        } else {
            let pipe = File::open(path).map_err(located)?;
            Self::of_reader(name, Box::new(pipe))
        }
    }

    pub(crate) fn of_reader(name: String, rest: Reader) -> Result<Self> {
        Self::new(name, Bytes::Pipe(Arc::new(Mutex::new(Pipe { head: Vec::new(), rest }))))
    }

    /// Starts a shell command.
    pub(crate) fn of_command(name: String, command: &OsStr, monitor: &Monitor) -> Result<Self> {
        let output = CommandOutput::of(command, monitor).map_err(|error| error.at(&name))?;
        let said = Some(output.said.clone());
        Ok(Self { said, ..Self::of_reader(name, Box::new(output))? })
    }

    pub(crate) fn of_file(name: String, file: File) -> Result<Self> {
        Self::new(name, Bytes::Spool(Arc::new(file), 0..u64::MAX))
    }

    fn new(name: String, bytes: Bytes) -> Result<Self> {
        let magic = Compression::None;
        let compression = Compression::None;
        let part = Self {
            name,
            path_in_folder: None,
            partition: Vec::new(),
            stray: false,
            is_logged: false,
            magic,
            compression,
            said: None,
            bytes,
        };
        let magic = Compression::of(&part.head(Compression::MAGIC_BYTES)?);
        Ok(Self { magic, compression: magic, ..part })
    }

    pub(crate) fn is_command(&self) -> bool {
        self.said.is_some()
    }

    /// What a command has written to its standard error.
    pub(crate) fn said(&self) -> Option<String> {
        self.said.as_ref()?.text()
    }

    /// The stored size, if it is known.
    pub(crate) fn len(&self) -> u64 {
        self.file().and_then(|file| file.len()).unwrap_or(0)
    }

    /// Fails if the file is no longer as it was when it was listed.
    pub(crate) fn check_unchanged(&self) -> Result<()> {
        match &self.bytes {
            Bytes::File(path, stamp) => stamp.check(path).map_err(|error| error.at(&self.name)),
            Bytes::Spool(..) | Bytes::Pipe(_) => Ok(()),
        }
    }

    /// Whether the start of the content can be read under its compression.
    pub(crate) fn unpacks(&self) -> bool {
        self.head(64).is_ok()
    }

    /// Whether this is a file that ends in `magic`.
    pub(crate) fn ends_with(&self, magic: &[u8]) -> bool {
        let (mut tail, start) = (vec![0; magic.len()], self.len().saturating_sub(magic.len() as u64));
        self.file().and_then(|file| file.at(start).read_exact(&mut tail)).is_ok() && tail == magic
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

    /// Reads no more of the content than is asked for, and for the last time if this is a pipe.
    pub(crate) fn take(&self) -> io::Result<Reader> {
        self.compression.decode(self.stored(false)?)
    }

    /// Reads the content as a job does, for the last time if this is a pipe.
    pub(crate) fn read(&self, monitor: &Monitor) -> Result<Reader> {
        self.compression.decode(self.watched(monitor)?).map_err(Error::reading)
    }

    fn watched(&self, monitor: &Monitor) -> Result<Reader> {
        let mut inner = self.stored(false).map_err(Error::reading)?;
        if let Bytes::Pipe(_) = self.bytes {
            inner = Box::new(Pump::start(inner, monitor)?);
        }
        Ok(Box::new(WatchedReader { inner, monitor: monitor.clone() }))
    }

    fn stored(&self, keep: bool) -> io::Result<Reader> {
        Ok(match &self.bytes {
            Bytes::Pipe(pipe) => Box::new(PipeReader { pipe: Arc::clone(pipe), position: 0, keep }),
            _ => Box::new(self.file()?),
        })
    }

    pub(crate) fn file(&self) -> io::Result<FileAt> {
        match &self.bytes {
            Bytes::File(path, _) => Ok(FileAt::new(Arc::new(File::open(path)?), 0)),
            Bytes::Spool(file, window) => Ok(FileAt::window(Arc::clone(file), window.clone())),
            Bytes::Pipe(_) => Err(io::ErrorKind::NotSeekable.into()),
        }
    }

    /// Makes the part readable many times. With `seekable`, also from any offset. A copy goes to the end of
    /// `shared`, so that many parts take one handle.
    pub(crate) fn spool(
        &mut self,
        seekable: bool,
        shared: &mut Option<Arc<File>>,
        monitor: &Monitor,
    ) -> Result<()> {
        let unpack = seekable && self.compression != Compression::None;
        if !unpack && !matches!(self.bytes, Bytes::Pipe(_)) {
            return Ok(());
        }
        let located = |error| Error::reading(error).at(&self.name);
        monitor.plan(Phase::Spooling, self.len());
        let reader = if unpack { self.read(monitor) } else { self.watched(monitor) };
        let mut reader = reader.map_err(|error| error.at(&self.name))?;
        let file = match shared {
            Some(file) => file,
            None => shared.insert(Arc::new(tempfile::tempfile().map_err(Error::spooling)?)),
        };
        let len = || file.metadata().map(|metadata| metadata.len()).map_err(Error::spooling);
        let start = len()?;
        let mut out = FileAt::new(Arc::clone(file), start);
        let mut buffer = vec![0; 256 << 10];
        loop {
            monitor.check()?;
            match fill(&mut reader, &mut buffer)
                .or_else(|error| self.check_unchanged().and(Err(located(error))))?
            {
                0 => break,
                len => out.write_all(&buffer[..len]).map_err(Error::spooling)?,
            }
        }
        self.check_unchanged()?;
        self.bytes = Bytes::Spool(Arc::clone(file), start..len()?);
        if unpack {
            self.magic = Compression::None;
            self.compression = Compression::None;
        } else {
            monitor.plan(Phase::Spooling, self.len());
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
        let mut pipe = lock(&self.pipe);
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

struct WatchedReader {
    inner: Reader,
    monitor: Monitor,
}

impl Read for WatchedReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|&len| self.monitor.advance(len as u64))
    }
}

/// Undoes the percent-encoding of a name.
pub(super) fn unescape(name: &str) -> String {
    percent_encoding::percent_decode_str(name).decode_utf8_lossy().into_owned()
}
