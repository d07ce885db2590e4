//! Parquet's view of a file.

use std::io::{BufReader, Read};

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

use crate::input::source::Part;
use crate::support::job::{Error, Result};
use crate::support::spill::FileAt;

/// A file that many threads read at once, each at its own offsets.
#[derive(Clone)]
pub(super) struct Chunks {
    file: FileAt,
    len: u64,
}

impl Chunks {
    pub(super) fn of(part: &Part) -> Result<Self> {
        Ok(Self { file: part.file().map_err(Error::reading)?, len: part.len() })
    }
}

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.len
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<FileAt>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        Ok(BufReader::with_capacity(1024, self.file.at(start)))
    }

    fn get_bytes(&self, start: u64, len: usize) -> parquet::errors::Result<Bytes> {
        if start.saturating_add(len as u64) > self.len {
            return Err(ParquetError::EOF("a page lies past the end of the file".into()));
        }
        let mut bytes = vec![0; len];
        self.file.at(start).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
