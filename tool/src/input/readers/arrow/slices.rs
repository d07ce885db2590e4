//! Sharing Arrow batches among threads, in slices.

use std::sync::{Arc, Mutex};

use arrow_array::{RecordBatch, UInt32Array};
use arrow_schema::SchemaRef;

use super::meaning::Footers;
use super::mend::Mending;
use super::{BATCH_ROWS, guarded, rows, schema};
use crate::input::keys::{Binder, Binding, Field, Shape};
use crate::input::readers::{Batch, Feed, Picks, Place};
use crate::input::reading::{Format, Reading};
use crate::support::job::{Monitor, Result, lock};

pub(super) type Batches = Box<dyn Iterator<Item = Result<RecordBatch>> + Send>;

/// One part, or a table in memory, ready to be read once.
pub(crate) struct Table {
    pub(super) name: String,
    pub(super) partition: Vec<(String, Option<String>)>,
    pub(super) schema: SchemaRef,
    pub(super) mending: Mending,
    pub(super) batches: Batches,
    /// The stored size.
    pub(super) bytes: u64,
}

impl Table {
    pub(crate) fn fields(&self, reading: &Reading, shape: &mut Shape) -> Result<Vec<Field>> {
        let mut fields = schema::fields(&self.name, &self.schema, &self.mending, reading, shape)?;
        let footers = Footers::of_schema(&self.schema);
        for (at, (field, stored)) in fields.iter_mut().zip(self.schema.fields()).enumerate() {
            field.sense = footers.sense(at, stored, None);
        }
        Ok(fields)
    }
}

pub(crate) struct Slices {
    binder: Binder,
    picks: Option<Picks>,
    monitor: Monitor,
    state: Mutex<SliceCursor>,
}

struct SliceCursor {
    tables: Box<dyn Iterator<Item = Result<Table>> + Send>,
    /// What is left of the table and of its batch, and where that starts.
    open: Option<(Batches, u64, Arc<OpenTable>)>,
    rest: Option<RecordBatch>,
    next: Place,
}

struct OpenTable {
    name: String,
    mending: Mending,
    binding: Arc<Binding>,
}

impl Slices {
    pub(crate) fn new(
        tables: impl Iterator<Item = Result<Table>> + Send + 'static,
        binder: Binder,
        picks: Option<Picks>,
        monitor: &Monitor,
    ) -> Self {
        let state = SliceCursor { tables: Box::new(tables), open: None, rest: None, next: Place::default() };
        Self { binder, picks, monitor: monitor.clone(), state: Mutex::new(state) }
    }

    fn next_slice(&self) -> Result<Option<(Place, RecordBatch, Arc<OpenTable>)>> {
        let state = &mut *lock(&self.state);
        loop {
            self.monitor.check()?;
            let Some((batches, bytes, open)) = &mut state.open else {
                let Some(table) = state.tables.next().transpose()? else { return Ok(None) };
                let mut unheard = Shape::new(Format::Parquet, false, self.binder.reading.rules);
                let binding =
                    self.binder.bind(table.fields(&self.binder.reading, &mut unheard)?, &table.partition);
                let binding = Arc::new(binding.map_err(|error| error.at(&table.name))?);
                let open = OpenTable { name: table.name, mending: table.mending, binding };
                state.open = Some((table.batches, table.bytes, Arc::new(open)));
                continue;
            };
            let batch = state.rest.take().map(Ok).or_else(|| batches.next()).transpose();
            let Some(batch) = batch.map_err(|error| error.at(&open.name))? else {
                self.monitor.advance(*bytes);
                (state.open, state.next) = (None, Place { part: state.next.part + 1, ..Place::default() });
                continue;
            };
            let place = Place { len: batch.num_rows().min(BATCH_ROWS), ..state.next };
            state.rest =
                (place.len < batch.num_rows()).then(|| batch.slice(place.len, batch.num_rows() - place.len));
            state.next.start = place.end();
            // How far the file has been read is not known, so a row counts as 32 of its bytes.
            let step = (32 * place.len as u64).min(*bytes);
            self.monitor.advance(step);
            *bytes -= step;
            if place.len > 0 && self.picks.as_ref().is_none_or(|picks| picks.at(place).is_some()) {
                return Ok(Some((place, batch.slice(0, place.len), Arc::clone(open))));
            }
        }
    }

    fn hash(&self, place: Place, slice: RecordBatch, open: &OpenTable) -> Result<Box<dyn Batch>> {
        let mut slice = open.mending.apply(slice, place.start..)?;
        if let Some(picks) = self.picks.as_ref().and_then(|picks| picks.at(place)) {
            let picks = UInt32Array::from(picks.items::<u32>()?);
            slice = guarded("Arrow", || arrow_select::take::take_record_batch(&slice, &picks))?;
        }
        rows::keys(slice, &open.binding, || place.start)
    }
}

impl Feed for Slices {
    fn next(&self) -> Option<(Place, Result<Box<dyn Batch>>)> {
        Some(match self.next_slice().transpose()? {
            Ok((place, slice, open)) => {
                (place, self.hash(place, slice, &open).map_err(|error| error.at(&open.name)))
            }
            Err(error) => (Place::LAST, Err(error)),
        })
    }
}
