//! `diff` and `build`.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::Cursor;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use arrow_array::RecordBatch;
use arrow_pyarrow::PyArrowType;
use arrow_schema::Schema;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyIterator;
use xorsketch_tool::{Basis, Difference, Input, Options, Origin, Reading, SketchFile};

use crate::errors::exception;
use crate::size::{Size, params};
use crate::sketch::Engine;
use crate::stream::{self, Spooled};
use crate::tables;
use crate::threads::interruptible;

#[derive(FromPyObject)]
pub enum Source {
    Sketch(PyBackedBytes),
    Path(PathBuf),
    Stream(Py<Spooled>),
    Table(PyArrowType<Schema>, Vec<PyArrowType<RecordBatch>>),
    #[pyo3(from_item_all)]
    Command {
        command: OsString,
        host: Option<String>,
    },
}

impl Source {
    fn input(self, name: &str) -> PyResult<Input> {
        Ok(match self {
            Self::Sketch(bytes) => Input::reader(name, Cursor::new(bytes)),
            Self::Path(path) => Input::path(path),
            Self::Stream(stream) => stream.get().take()?,
            Self::Table(schema, batches) => {
                Input::batches(name, schema.0.into(), batches.into_iter().map(|batch| batch.0).collect())
            }
            Self::Command { command, host: None } => Input::command(name, command),
            Self::Command { command, host: Some(host) } => Input::remote_command(host, command),
        })
    }
}

/// The keyword arguments that `Reading` in `_options.py` lists.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Keywords {
    format: Option<String>,
    dialect: Option<String>,
    duplicates: Option<String>,
    raw: bool,
    encoding: Option<String>,
    skip_rows: Option<u64>,
    delimiter: Option<u8>,
    no_header: bool,
    ids: Option<String>,
    columns: Vec<String>,
    ignore_columns: Vec<String>,
    rename: BTreeMap<String, String>,
    exclude: Vec<String>,
    nulls: Vec<String>,
    strict_nulls: bool,
    types: BTreeMap<String, String>,
    trim: bool,
    normalize: bool,
    threads: Option<NonZeroUsize>,
    scratch: Option<usize>,
}

impl Keywords {
    fn options(self) -> Result<Options, xorsketch_tool::Error> {
        let mut options = Options::default();
        (options.threads, options.scratch) = (self.threads, self.scratch);
        let reading = &mut options.reading;
        reading.format = self.format.map(|name| name.parse()).transpose()?;
        reading.dialect = self.dialect.map(|name| name.parse()).transpose()?;
        reading.duplicates = self.duplicates.map(|name| name.parse()).transpose()?;
        reading.raw = self.raw;
        reading.encoding = self.encoding;
        reading.skip_rows = self.skip_rows;
        reading.delimiter = self.delimiter;
        reading.no_header = self.no_header;
        reading.ids = self.ids;
        reading.columns = self.columns;
        reading.ignore_columns = self.ignore_columns;
        reading.renames = self.rename.into_iter().collect();
        reading.excludes = self.exclude;
        reading.nulls = self.nulls;
        reading.strict_nulls = self.strict_nulls;
        reading.types = parsed(self.types)?;
        (reading.trim, reading.normalize) = (self.trim, self.normalize);
        Ok(options)
    }
}

/// What only a comparison takes.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Comparing {
    a: Keywords,
    b: Keywords,
    strict: bool,
    key: Vec<String>,
    tolerance: BTreeMap<String, String>,
    rsh: Option<Vec<OsString>>,
    remote_bin: Option<OsString>,
    timeout: Option<Duration>,
}

impl Comparing {
    /// Completes `options`, and returns the options of each side alone.
    fn apply(self, options: &mut Options) -> Result<[Reading; 2], xorsketch_tool::Error> {
        (options.key, options.tolerances) = (self.key, parsed(self.tolerance)?);
        options.strict = self.strict;
        let shell = &mut options.shell;
        shell.command = self.rsh.unwrap_or_else(|| shell.command.clone());
        shell.program = self.remote_bin.unwrap_or_else(|| shell.program.clone());
        shell.timeout = self.timeout.unwrap_or(shell.timeout);
        Ok([self.a.options()?.reading, self.b.options()?.reading])
    }
}

fn parsed<T: std::str::FromStr>(settings: BTreeMap<String, String>) -> Result<Vec<(String, T)>, T::Err> {
    settings.into_iter().map(|(column, text)| Ok((column, text.parse()?))).collect()
}

fn run<T: Send + 'static>(
    py: Python<'_>,
    options: Options,
    job: impl FnOnce(&Options) -> Result<T, xorsketch_tool::Error> + Send + 'static,
) -> PyResult<T> {
    let monitor = options.monitor.clone();
    interruptible(py, || monitor.cancel(), move || job(&options))?.map_err(exception)
}

/// The rows that were removed, added, changed, repeated and tolerated; and the changes in each column.
type Counts = ([u64; 5], Vec<(String, u64)>);

fn counts(Difference { summary, columns, .. }: &Difference, is_keyed: bool) -> Counts {
    let [removed, added] =
        if is_keyed { [summary.removed, summary.added] } else { [summary.only_a, summary.only_b] };
    let changes = summary.columns.iter().map(|changes| (columns[changes.column].clone(), changes.rows));
    ([removed, added, summary.changed, summary.repeated, summary.tolerated], changes.collect())
}

/// The fields of each `SideBasis`, and the other fields of a `Basis` in `_tables.py`.
type Sides = Vec<(String, &'static str, bool, Option<u64>, Option<u64>)>;
type Grounds = (Sides, Vec<String>, Vec<String>, bool);

fn grounds(Basis { sides, compared, left_out, strict_nulls, .. }: Basis) -> Grounds {
    let sides = sides
        .into_iter()
        .map(|side| (side.name, side.format.name(), side.is_sketch, side.files, side.records));
    (sides.collect(), compared, left_out, strict_nulls)
}

/// The records only in A, only in B and of no known side; the notes; the counts; and the basis.
type Outcome = (Vec<PyArrowType<RecordBatch>>, Vec<String>, Counts, Grounds);

#[pyfunction]
pub fn diff(
    py: Python<'_>,
    a: Source,
    b: Source,
    keywords: Keywords,
    comparing: Comparing,
) -> PyResult<Outcome> {
    let mut options = keywords.options().map_err(exception)?;
    let [a_own, b_own] = comparing.apply(&mut options).map_err(exception)?;
    let (a, b) = (a.input("a")?.reading(&a_own), b.input("b")?.reading(&b_own));
    let (tables, counts, notes, basis) = run(py, options, move |options| {
        let difference = xorsketch_tool::diff(a, b, options)?;
        let tables = [Origin::A, Origin::B, Origin::Unknown].map(|origin| tables::side(&difference, origin));
        Ok((tables, counts(&difference, !options.key.is_empty()), difference.notes, difference.basis))
    })?;
    let tables = tables.into_iter().map(|table| table.map(PyArrowType)).collect::<Result<_, _>>();
    Ok((
        tables.map_err(|error| crate::errors::BadInputError::new_err(error.to_string()))?,
        notes,
        counts,
        grounds(basis),
    ))
}

/// The sketch, and the notes.
#[pyfunction]
pub fn build(
    py: Python<'_>,
    data: Source,
    size: Size,
    keywords: Keywords,
) -> PyResult<(Engine, Vec<String>)> {
    let (data, params, options) =
        (data.input("the data")?, params(size)?, keywords.options().map_err(exception)?);
    let sketch = run(py, options, move |options| xorsketch_tool::build(vec![data], params, options))?;
    with_notes(sketch)
}

/// [`build`] for a stream, which is sketched as it comes.
#[pyfunction]
pub fn build_stream(
    schema: PyArrowType<Schema>,
    batches: Bound<'_, PyIterator>,
    size: Size,
    keywords: Keywords,
) -> PyResult<(Engine, Vec<String>)> {
    let (params, options) = (params(size)?, keywords.options().map_err(exception)?);
    let build = |stream| xorsketch_tool::build(vec![Input::once("the data", stream)?], params, &options);
    with_notes(stream::relay(schema.0, batches, build)?.map_err(exception)?)
}

fn with_notes(sketch: SketchFile) -> PyResult<(Engine, Vec<String>)> {
    let notes = sketch.notes().to_vec();
    Ok((Engine::of(sketch)?, notes))
}
