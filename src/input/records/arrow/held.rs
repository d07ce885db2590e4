//! Arrow batches that a caller holds in memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch, UInt64Array};
use arrow_schema::SchemaRef;

use super::{BATCH_ROWS, Rows};
use crate::input::keys::{Binding, Field, Source};
use crate::input::records::{Batch, Feed};
use crate::input::{Reading, Recipe};
use crate::job::{Monitor, Result};

pub(in crate::input) struct Held {
    schema: SchemaRef,
    slices: Arc<[RecordBatch]>,
}

impl Held {
    pub(in crate::input) fn new(schema: SchemaRef, batches: Vec<RecordBatch>) -> Self {
        let slices = batches.iter().flat_map(|batch| {
            let starts = (0..batch.num_rows()).step_by(BATCH_ROWS);
            starts.map(|start| batch.slice(start, BATCH_ROWS.min(batch.num_rows() - start)))
        });
        Self { schema, slices: slices.collect() }
    }

    pub(in crate::input) fn fields(&self, reading: &Reading) -> Result<Vec<Field>> {
        super::fields(&self.schema, reading)
    }

    pub(in crate::input) fn feed(
        &self,
        reading: &Reading,
        recipe: &Recipe,
        monitor: &Monitor,
    ) -> Result<impl Feed + use<>> {
        let binding = Arc::new(Binding::new(self.fields(reading)?, &[], reading, recipe)?);
        Ok(Slices {
            slices: Arc::clone(&self.slices),
            next: AtomicUsize::new(0),
            binding,
            monitor: monitor.clone(),
        })
    }
}

struct Slices {
    slices: Arc<[RecordBatch]>,
    next: AtomicUsize,
    binding: Arc<Binding>,
    monitor: Monitor,
}

impl Feed for Slices {
    fn next(&self) -> Option<(u64, Result<Box<dyn Batch>>)> {
        let rank = self.next.fetch_add(1, Ordering::Relaxed);
        let slice = self.slices.get(rank)?.clone();
        Some((rank as u64, self.monitor.check().and_then(|()| Rows::hash(slice, Arc::clone(&self.binding)))))
    }
}

/// Some rows of the compared columns, unless one of those is only a folder's name.
pub(super) fn take(batch: &RecordBatch, binding: &Binding, picks: &[usize]) -> Option<RecordBatch> {
    let picks = UInt64Array::from_iter_values(picks.iter().map(|&pick| pick as u64));
    let place =
        |(_, source): &(_, Source)| if let Source::Field(index) = *source { Some(index) } else { None };
    let places: Vec<usize> = binding.columns.iter().map(place).collect::<Option<_>>()?;
    let taken = arrow_select::take::take_record_batch(&batch.project(&places).ok()?, &picks).ok()?;
    // A view would keep its whole page alive.
    let compact = |column: &ArrayRef| {
        column.as_string_view_opt().map_or_else(|| Arc::clone(column), |views| Arc::new(views.gc()))
    };
    RecordBatch::try_new(taken.schema(), taken.columns().iter().map(compact).collect()).ok()
}
