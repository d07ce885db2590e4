//! An Arrow stream, copied to a temporary file so that it can be read again in constant memory.

use std::sync::{Arc, Mutex};

use arrow_array::{RecordBatch, RecordBatchIterator};
use arrow_pyarrow::PyArrowType;
use arrow_schema::{ArrowError, Schema};
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use xorsketch_tool::Input;

use crate::errors::{UsageError, exception};

#[pyclass(frozen, module = "xorsketch._native")]
pub struct Spooled(Mutex<Option<Input>>);

#[pymethods]
impl Spooled {
    /// Reads on the caller's thread, which a database's cursor may insist on.
    #[new]
    fn new(name: String, schema: PyArrowType<Schema>, batches: Bound<'_, PyIterator>) -> PyResult<Self> {
        let (py, mut raised) = (batches.py(), None);
        let batches = batches.map(|batch| {
            let batch =
                py.check_signals().and(batch).and_then(|batch| batch.extract::<PyArrowType<RecordBatch>>());
            batch
                .map(|batch| batch.0)
                .map_err(|error| ArrowError::CDataInterface(raised.insert(error).to_string()))
        });
        let input = Input::stream(name, RecordBatchIterator::new(batches, Arc::new(schema.0)));
        Ok(Self(Mutex::new(Some(input.map_err(|error| raised.unwrap_or_else(|| exception(error)))?))))
    }
}

impl Spooled {
    pub fn take(&self) -> PyResult<Input> {
        let input = self.0.lock().ok().and_then(|mut input| input.take());
        input.ok_or_else(|| UsageError::new_err("this stream has been used; open it again"))
    }
}
