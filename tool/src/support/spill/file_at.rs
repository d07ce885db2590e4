//! A file that several threads share.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::Arc;

/// Reads or writes a shared file, or a window of it, from an offset of its own.
#[derive(Clone)]
pub(crate) struct FileAt {
    file: Arc<File>,
    offset: u64,
    window: Range<u64>,
}

impl FileAt {
    pub(crate) fn new(file: Arc<File>, offset: u64) -> Self {
        Self { file, offset, window: 0..u64::MAX }
    }

    /// These bytes of `file`, as if they were all of it.
    pub(crate) fn window(file: Arc<File>, window: Range<u64>) -> Self {
        Self { file, offset: window.start, window }
    }

    pub(crate) fn at(&self, offset: u64) -> Self {
        Self { offset: self.window.start.saturating_add(offset), ..self.clone() }
    }

    pub(crate) fn len(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len().min(self.window.end).saturating_sub(self.window.start))
    }
}

impl Read for FileAt {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.window.end.saturating_sub(self.offset).min(buffer.len() as u64);
        let buffer = &mut buffer[..wanted as usize];
        #[cfg(unix)]
        let len = std::os::unix::fs::FileExt::read_at(&*self.file, buffer, self.offset)?;
        #[cfg(windows)]
        let len = std::os::windows::fs::FileExt::seek_read(&*self.file, buffer, self.offset)?;
        self.offset += len as u64;
        Ok(len)
    }
}

impl Write for FileAt {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let len = std::os::unix::fs::FileExt::write_at(&*self.file, bytes, self.offset)?;
        #[cfg(windows)]
        let len = std::os::windows::fs::FileExt::seek_write(&*self.file, bytes, self.offset)?;
        self.offset += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for FileAt {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(step) => (self.offset - self.window.start).checked_add_signed(step),
            SeekFrom::End(step) => self.len()?.checked_add_signed(step),
        };
        let offset = offset.ok_or(io::ErrorKind::InvalidInput)?;
        *self = self.at(offset);
        Ok(offset)
    }
}
