//! Arrow streams from Python. They are read on the caller's thread, which a database's cursor may insist on.

use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use arrow_array::{RecordBatch, RecordBatchIterator};
use arrow_pyarrow::PyArrowType;
use arrow_schema::{ArrowError, Schema};
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use xorsketch_tool::Input;

use crate::errors::{UsageError, exception};

/// So many batches wait between the caller's thread and the job.
const WAITING_BATCHES: usize = 4;

type Relayed = RecordBatchIterator<mpsc::IntoIter<Result<RecordBatch, ArrowError>>>;

/// Runs `job` on another thread, with the batches as they come. If the stream raises an exception, so does this.
pub fn relay<T: Send>(
    schema: Schema,
    batches: Bound<'_, PyIterator>,
    job: impl FnOnce(Relayed) -> T + Send,
) -> PyResult<T> {
    let py = batches.py();
    let (sender, receiver) = mpsc::sync_channel(WAITING_BATCHES);
    let relayed = RecordBatchIterator::new(receiver.into_iter(), Arc::new(schema));
    thread::scope(|scope| {
        let worker = thread::Builder::new().spawn_scoped(scope, || job(relayed))?;
        let pumped = pump(batches, sender);
        let outcome = py.detach(|| worker.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        pumped.map(|()| outcome)
    })
}

fn pump(
    batches: Bound<'_, PyIterator>,
    sender: mpsc::SyncSender<Result<RecordBatch, ArrowError>>,
) -> PyResult<()> {
    let py = batches.py();
    for batch in batches {
        let PyArrowType(batch) = py.check_signals().and(batch)?.extract()?;
        // A job that has failed takes no more.
        if py.detach(|| sender.send(Ok(batch)).is_err()) {
            break;
        }
    }
    Ok(())
}

/// A stream that has been copied to a temporary file, so that it can be read again in constant memory.
#[pyclass(frozen, module = "xorsketch._native")]
pub struct Spooled(Mutex<Option<Input>>);

#[pymethods]
impl Spooled {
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
