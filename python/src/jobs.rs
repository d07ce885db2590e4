//! `diff` and `build`.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use arrow_array::RecordBatch;
use arrow_pyarrow::PyArrowType;
use arrow_schema::Schema;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use xorsketch::Params;
use xorsketch::reconcile::{self, Input, Options, Origin};

use crate::errors::exception;
use crate::sketch::Engine;
use crate::tables;
use crate::threads::interruptible;

#[derive(FromPyObject)]
pub enum Source {
    Sketch(PyBackedBytes),
    Path(PathBuf),
    Table(PyArrowType<Schema>, Vec<PyArrowType<RecordBatch>>),
}

impl Source {
    fn input(self, name: &str) -> Input {
        match self {
            Self::Sketch(bytes) => Input::reader(name, Cursor::new(bytes)),
            Self::Path(path) => Input::path(path),
            Self::Table(schema, batches) => {
                Input::batches(name, schema.0.into(), batches.into_iter().map(|batch| batch.0).collect())
            }
        }
    }
}

/// The keyword arguments that `Reading` in `_tables.py` lists.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Keywords {
    format: Option<String>,
    duplicates: Option<String>,
    raw: bool,
    encoding: Option<String>,
    skip_rows: Option<u64>,
    delimiter: Option<u8>,
    no_header: bool,
    columns: Vec<String>,
    ignore_columns: Vec<String>,
    nulls: Vec<String>,
    strict_nulls: bool,
    types: BTreeMap<String, String>,
    threads: Option<NonZeroUsize>,
}

impl Keywords {
    fn options(self) -> Result<Options, reconcile::Error> {
        let mut options = Options::default();
        options.threads = self.threads;
        let reading = &mut options.reading;
        reading.format = self.format.map(|name| name.parse()).transpose()?;
        reading.duplicates = self.duplicates.map(|name| name.parse()).transpose()?;
        reading.raw = self.raw;
        reading.encoding = self.encoding;
        reading.skip_rows = self.skip_rows;
        reading.delimiter = self.delimiter;
        reading.no_header = self.no_header;
        reading.columns = self.columns;
        reading.ignore_columns = self.ignore_columns;
        reading.nulls = self.nulls;
        reading.strict_nulls = self.strict_nulls;
        for (column, name) in self.types {
            reading.types.push((column, name.parse()?));
        }
        Ok(options)
    }
}

pub fn params(capacity: usize, seed: u64, hashes: usize) -> PyResult<Params> {
    let params =
        Params::for_capacity_with(capacity, hashes, Params::DEFAULT_FAILURE_RATE).map_err(exception)?;
    Ok(params.with_seed(seed).with_estimator(true))
}

fn run<T: Send + 'static>(
    py: Python<'_>,
    keywords: Keywords,
    job: impl FnOnce(&Options) -> Result<T, reconcile::Error> + Send + 'static,
) -> PyResult<T> {
    let options = keywords.options().map_err(exception)?;
    let monitor = options.monitor.clone();
    interruptible(py, || monitor.cancel(), move || job(&options))?.map_err(exception)
}

/// The records only in A, only in B and of no known side; and the notes.
#[pyfunction]
pub fn diff(
    py: Python<'_>,
    a: Source,
    b: Source,
    keywords: Keywords,
) -> PyResult<(Vec<PyArrowType<RecordBatch>>, Vec<String>)> {
    let (a, b) = (a.input("a"), b.input("b"));
    let (tables, notes) = run(py, keywords, move |options| {
        let difference = reconcile::diff(a, b, options)?;
        Ok((
            [Origin::A, Origin::B, Origin::Unknown].map(|origin| tables::side(&difference, origin)),
            difference.notes,
        ))
    })?;
    let tables = tables.into_iter().map(|table| table.map(PyArrowType)).collect::<Result<_, _>>();
    Ok((tables.map_err(|error| crate::errors::BadInputError::new_err(error.to_string()))?, notes))
}

#[pyfunction]
pub fn build(
    py: Python<'_>,
    data: Source,
    size: (usize, u64, usize),
    keywords: Keywords,
) -> PyResult<Engine> {
    let (data, params) = (data.input("the data"), params(size.0, size.1, size.2)?);
    Engine::of(run(py, keywords, move |options| reconcile::build(vec![data], params, options))?)
}
