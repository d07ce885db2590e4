//! Where data or a sketch comes from.

use std::ffi::OsString;
use std::fmt;
use std::io::Read;
use std::path::PathBuf;

use super::options::Options;
use crate::input::{Data, Held, Listing, Part, Reader, Reading};
use crate::side::remote::{Client, Connection};
use crate::side::{self, Side};
use crate::support::job::{Error, Job, Monitor, Result};

/// Data or a sketch, which its first bytes tell apart.
pub struct Input {
    pub(crate) name: String,
    /// The options of this side alone.
    pub(crate) own: Reading,
    host: Option<String>,
    source: Operand,
}

enum Operand {
    Path(PathBuf),
    Reader(Reader),
    Command(OsString),
    Batches(Box<Data>),
    Spooled(Part),
}

impl Input {
    /// A file, a pipe, or a folder of part files.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self::new(path.display().to_string(), Operand::Path(path))
    }

    /// A stream. `name` appears in messages, and its extension can give the format.
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        Self::new(name.into(), Operand::Reader(Box::new(reader)))
    }

    /// The output of a shell command, which runs once. If it fails, so does the job.
    /// `name` stands for it in messages, since a command may hold a password.
    pub fn command(name: impl Into<String>, command: impl Into<OsString>) -> Self {
        Self::new(name.into(), Operand::Command(command.into()))
    }

    /// A path on a host that [`Options::shell`] reaches. Only a comparison takes one.
    pub fn remote(host: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        let (host, path) = (host.into(), path.into());
        Self {
            host: Some(host.clone()),
            ..Self::new(format!("{host}:{}", path.display()), Operand::Path(path))
        }
    }

    /// A [`command`](Self::command) that runs on such a host, and is named after it.
    pub fn remote_command(host: impl Into<String>, command: impl Into<OsString>) -> Self {
        let host = host.into();
        Self { host: Some(host.clone()), ..Self::command(host, command) }
    }

    /// A table in memory, which compares as Parquet does.
    pub fn batches(
        name: impl Into<String>,
        schema: arrow_schema::SchemaRef,
        batches: Vec<arrow_array::RecordBatch>,
    ) -> Self {
        Self::of_batches(Held::new(name.into(), schema, batches))
    }

    /// A table that is read as it comes, with no copy. That serves a [`build`](crate::build) of [ids](Reading::ids),
    /// and any job that needs a second pass fails.
    ///
    /// # Errors
    /// If the stream fails before its first row.
    pub fn once(
        name: impl Into<String>,
        stream: impl arrow_array::RecordBatchReader + Send + 'static,
    ) -> Result<Self> {
        Held::of_stream(name.into(), stream).map(Self::of_batches)
    }

    fn of_batches(held: Held) -> Self {
        Self::new(held.name.clone(), Operand::Batches(Box::new(Data::of_batches(held))))
    }

    /// A table that can be read only once. It is read here and now, into a temporary file.
    ///
    /// # Errors
    /// If the stream fails, or the file finds no room.
    pub fn stream(name: impl Into<String>, stream: impl arrow_array::RecordBatchReader) -> Result<Self> {
        let name = name.into();
        Ok(Self::new(name.clone(), Operand::Spooled(crate::input::spool(name, stream)?)))
    }

    /// Overrides [`Reading::skip_rows`] for this side of a comparison.
    #[must_use]
    pub fn skip_rows(mut self, rows: u64) -> Self {
        self.own.skip_rows = Some(rows);
        self
    }

    /// Gives this side of a comparison its own format, dialect, delimiter, encoding,
    /// `no_header`, `skip_rows` and nulls, where `own` sets them. All else is for both sides.
    #[must_use]
    pub fn reading(self, own: &Reading) -> Self {
        Self { own: self.own.with_own(own), ..self }
    }

    fn new(name: String, source: Operand) -> Self {
        Self { name, own: Reading::default(), host: None, source }
    }

    pub(crate) fn is_remote(&self) -> bool {
        self.host.is_some()
    }

    /// Finds a missing file without waiting for any pipe.
    pub(crate) fn check_exists(&self) -> Result<()> {
        match (&self.source, &self.host) {
            (Operand::Path(path), None) => {
                path.metadata().map(drop).map_err(|error| Error::reading(error).at(&self.name))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn listing(self, monitor: &Monitor) -> Result<Listing> {
        match self.source {
            _ if self.host.is_some() => {
                Err(Error::usage("only diff reaches other hosts; run this there").at(self.name))
            }
            Operand::Path(path) => Listing::of(&path),
            Operand::Reader(reader) => Part::of_reader(self.name, reader).map(Listing::from),
            Operand::Command(command) => Part::of_command(self.name, &command, monitor).map(Listing::from),
            Operand::Spooled(part) => Ok(part.into()),
            Operand::Batches(_) => {
                Err(Error::usage("a table in memory is no file; pass it alone").at(self.name))
            }
        }
    }

    /// All of `inputs` as one table or list.
    pub(crate) fn data(inputs: Vec<Self>, monitor: &Monitor) -> Result<Data> {
        let mut listing = Listing::default();
        let is_alone = inputs.len() == 1;
        for input in inputs {
            if is_alone && let Operand::Batches(data) = input.source {
                return Ok(*data);
            }
            listing.append(input.listing(monitor)?);
        }
        Ok(Data::of_files(listing))
    }

    /// With `drain`, piped data is copied aside at once. A command's always is, so that it need not wait.
    pub(crate) fn side(self, options: &Options, drain: bool, job: &Job) -> Result<Box<dyn Side>> {
        let command =
            if let Operand::Command(command) = &self.source { Some(command.as_os_str()) } else { None };
        if let Some(host) = &self.host {
            let connection = Connection::start(&options.shell, host, command, &job.monitor)?;
            let path = if let Operand::Path(path) = &self.source {
                path.as_os_str().as_encoded_bytes()
            } else {
                b"its command"
            };
            let threads = options.threads.map_or(0, Into::into);
            return Ok(Box::new(Client::new(
                connection,
                host,
                path,
                options.shell.timeout,
                threads,
                &job.monitor,
            )));
        }
        let name = self.name.clone();
        let drain = drain || command.is_some();
        if let Operand::Batches(data) = self.source {
            return Ok(Box::new(side::Local::new(&name, *data, job)?));
        }
        side::open(&name, self.listing(&job.monitor)?, drain, job)
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input").field("name", &self.name).finish_non_exhaustive()
    }
}
