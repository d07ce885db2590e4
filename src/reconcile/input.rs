//! Where data or a sketch comes from.

use std::fmt;
use std::io::Read;
use std::path::PathBuf;

use super::Options;
use crate::input::{self, Data, Part, Reader};
use crate::job::{Error, Monitor, Result};
use crate::side::remote::{Client, Connection};
use crate::side::{Content, Side};

/// Data or a sketch, which its first bytes tell apart.
pub struct Input {
    pub(super) name: String,
    pub(super) skip_rows: Option<u64>,
    source: Source,
}

enum Source {
    Path(PathBuf),
    Reader(Reader),
    Remote(String, PathBuf),
    #[cfg(feature = "unstable-arrow")]
    Batches(Box<Data>),
}

impl Input {
    /// A file, a pipe, or a folder of part files.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self::new(path.display().to_string(), Source::Path(path))
    }

    /// A stream. `name` appears in messages, and its extension can give the format.
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        Self::new(name.into(), Source::Reader(Box::new(reader)))
    }

    /// A path on a host that [`Options::shell`] reaches. Only [`diff`](super::diff) takes one.
    pub fn remote(host: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        let (host, path) = (host.into(), path.into());
        Self::new(format!("{host}:{}", path.display()), Source::Remote(host, path))
    }

    /// A table in memory, which compares as Parquet does.
    #[cfg(feature = "unstable-arrow")]
    pub fn batches(
        name: impl Into<String>,
        schema: arrow_schema::SchemaRef,
        batches: Vec<arrow_array::RecordBatch>,
    ) -> Self {
        Self::new(name.into(), Source::Batches(Box::new(Data::of_batches(schema, batches))))
    }

    /// Overrides [`Reading::skip_rows`](super::Reading::skip_rows) for this side of a [`diff`](super::diff).
    #[must_use]
    pub fn skip_rows(self, rows: u64) -> Self {
        Self { skip_rows: Some(rows), ..self }
    }

    fn new(name: String, source: Source) -> Self {
        Self { name, skip_rows: None, source }
    }

    pub(super) fn is_remote(&self) -> bool {
        matches!(self.source, Source::Remote(..))
    }

    /// Finds a missing file without waiting for any pipe.
    pub(super) fn check_exists(&self) -> Result<()> {
        match &self.source {
            Source::Path(path) => {
                path.metadata().map(drop).map_err(|error| Error::reading(error).at(&self.name))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn parts(self) -> Result<Vec<Part>> {
        match self.source {
            Source::Path(path) => input::parts(&path),
            Source::Reader(reader) => Ok(vec![Part::of_reader(self.name, reader)?]),
            Source::Remote(..) => {
                Err(Error::usage("only diff reaches other hosts; run this there").at(self.name))
            }
            #[cfg(feature = "unstable-arrow")]
            Source::Batches(_) => {
                Err(Error::usage("a table in memory is no file; pass it alone").at(self.name))
            }
        }
    }

    pub(super) fn content(self) -> Result<Content> {
        match self.source {
            #[cfg(feature = "unstable-arrow")]
            Source::Batches(data) => Ok(Content::Data(data)),
            _ => self.parts().map(Content::of_parts),
        }
    }

    /// All of `inputs` as one table or list.
    pub(super) fn data(mut inputs: Vec<Self>) -> Result<Data> {
        if inputs.len() == 1 {
            return Ok(match inputs.remove(0).content()? {
                Content::Data(data) => *data,
                Content::Sketch(part) => Data::new(vec![part]),
            });
        }
        let parts = inputs.into_iter().map(Self::parts).collect::<Result<Vec<_>>>()?;
        Ok(Data::new(parts.into_iter().flatten().collect()))
    }

    /// With `drain`, piped data is copied aside at once.
    pub(super) fn side(
        self,
        options: &Options,
        threads: usize,
        drain: bool,
        monitor: &Monitor,
    ) -> Result<Box<dyn Side>> {
        if let Source::Remote(host, path) = &self.source {
            let connection = Connection::start(&options.shell, host, monitor)?;
            let (path, threads) =
                (path.as_os_str().as_encoded_bytes(), options.threads.map_or(0, Into::into));
            return Ok(Box::new(Client::new(connection, host, path, options.shell.timeout, threads)));
        }
        let name = self.name.clone();
        let mut content = self.content()?;
        if let (Content::Data(data), true) = (&mut content, drain) {
            data.keep(monitor)?;
        }
        content.into_side(&name, threads, monitor)
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input").field("name", &self.name).finish_non_exhaustive()
    }
}
