//! A table that a program has handed over: in memory, or as a stream that can be read once.

use std::sync::{Arc, Mutex};

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};

use super::mend::Mending;
use super::slices::{Batches, Table};
use crate::input::reading::Reading;
use crate::support::job::{Error, Result, lock};

pub(crate) struct Held {
    pub(crate) name: String,
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
    /// What a stream has after those, until a pass takes it.
    rest: Option<Mutex<Option<Batches>>>,
}

impl Held {
    pub(crate) fn new(name: String, schema: SchemaRef, batches: Vec<RecordBatch>) -> Self {
        Self { name, schema, batches, rest: None }
    }

    /// Reads on to the first batch that has rows.
    pub(crate) fn of_stream(name: String, stream: impl RecordBatchReader + Send + 'static) -> Result<Self> {
        let schema = stream.schema();
        let mut rest = stream.map(|batch| batch.map_err(stream_failed));
        let first = rest.find(|batch| !batch.as_ref().is_ok_and(|batch| batch.num_rows() == 0));
        let batches = Vec::from_iter(first.transpose().map_err(|error| error.at(&name))?);
        Ok(Self { name, schema, batches, rest: Some(Mutex::new(Some(Box::new(rest.fuse())))) })
    }

    /// As much as is in memory.
    pub(crate) fn start(&self, reading: &Reading) -> Result<Table> {
        let rows = || Ok(self.batches.iter().map(|batch| batch.num_rows() as u64).sum());
        Ok(Table {
            name: self.name.clone(),
            partition: Vec::new(),
            schema: Arc::clone(&self.schema),
            mending: Mending::new(&self.schema, std::iter::empty(), rows, reading.rules)?,
            batches: Box::new(self.batches.clone().into_iter().map(Ok)),
            bytes: 0,
        })
    }

    pub(crate) fn whole(&self, reading: &Reading) -> Result<Table> {
        let start = self.start(reading)?;
        let Some(rest) = &self.rest else { return Ok(start) };
        let used = || {
            Error::usage("this job reads a stream twice; pass it as one that may be copied").at(&self.name)
        };
        let rest = lock(rest).take().ok_or_else(used)?;
        Ok(Table { batches: Box::new(start.batches.chain(rest)), ..start })
    }
}

pub(super) fn stream_failed(error: ArrowError) -> Error {
    Error::input(format!("the stream failed ({error}); make it run by itself, and try again"))
}
