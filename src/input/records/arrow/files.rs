//! Sharing the row groups of Parquet files among threads.
//!
//! A thread borrows a group's reader for one batch, and hashes the batch after
//! handing the reader back. So even a file of one group keeps several busy.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use arrow_array::RecordBatch;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;

use super::Rows;
use super::file::{ParquetFile, damaged, guarded};
use crate::input::records::{Batch, Feed};
use crate::input::{Part, Reading, Recipe};
use crate::job::{Monitor, Result};

pub(in crate::input) struct Files {
    reading: Reading,
    recipe: Recipe,
    monitor: Monitor,
    state: Mutex<State>,
    handed_back: Condvar,
}

struct State {
    parts: std::vec::IntoIter<Part>,
    /// The file that is being dealt out, and its next group.
    file: Option<(Arc<ParquetFile>, usize)>,
    dealt: u64,
    idle: Vec<Group>,
    borrowed: usize,
}

struct Group {
    rank: u64,
    file: Arc<ParquetFile>,
    index: usize,
    reader: ParquetRecordBatchReader,
    rows: u64,
}

impl Files {
    pub(in crate::input) fn new(
        parts: Vec<Part>,
        reading: Reading,
        recipe: Recipe,
        monitor: &Monitor,
    ) -> Self {
        let state = State { parts: parts.into_iter(), file: None, dealt: 0, idle: Vec::new(), borrowed: 0 };
        Self {
            reading,
            recipe,
            monitor: monitor.clone(),
            state: Mutex::new(state),
            handed_back: Condvar::new(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn borrow(&self) -> Result<Option<Group>> {
        self.monitor.check()?;
        let mut state = self.state();
        loop {
            let idle = state.idle.pop();
            if let Some(group) = idle.map_or_else(|| self.open_group(&mut state), |group| Ok(Some(group)))? {
                state.borrowed += 1;
                return Ok(Some(group));
            }
            if state.borrowed == 0 {
                return Ok(None);
            }
            state = self.handed_back.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }

    fn open_group(&self, state: &mut State) -> Result<Option<Group>> {
        loop {
            if let Some((file, next)) = state.file.as_mut().filter(|(file, next)| *next < file.groups()) {
                let index = std::mem::replace(next, *next + 1);
                let reader = file.reader(index).map_err(|error| error.at(&file.name))?;
                state.dealt += 1;
                return Ok(Some(Group { rank: state.dealt, file: Arc::clone(file), index, reader, rows: 0 }));
            }
            let Some(part) = state.parts.next() else { return Ok(None) };
            let file = ParquetFile::open(&part, &self.reading, &self.recipe)
                .map_err(|error| error.at(&part.name))?;
            state.file = Some((Arc::new(file), 0));
        }
    }

    fn hand_back(&self, unfinished: Option<Group>) {
        let mut state = self.state();
        state.borrowed -= 1;
        state.idle.extend(unfinished);
        self.handed_back.notify_all();
    }
}

impl Group {
    fn next_batch(&mut self, monitor: &Monitor) -> Result<Option<RecordBatch>> {
        let (rows, bytes) = self.file.size(self.index);
        let Some(batch) = guarded(|| self.reader.next().transpose())? else {
            return if self.rows < rows { Err(damaged("a row group lacks rows")) } else { Ok(None) };
        };
        self.rows += batch.num_rows() as u64;
        monitor.advance(bytes.saturating_mul(batch.num_rows() as u64) / rows.max(1));
        Ok(Some(batch))
    }
}

impl Feed for Files {
    fn next(&self) -> Option<(u64, Result<Box<dyn Batch>>)> {
        loop {
            let mut group = match self.borrow() {
                Ok(group) => group?,
                Err(error) => return Some((u64::MAX, Err(error))),
            };
            let (rank, file, batch) = (group.rank, Arc::clone(&group.file), group.next_batch(&self.monitor));
            self.hand_back(matches!(batch, Ok(Some(_))).then_some(group));
            if let Some(batch) = batch.transpose() {
                let rows = batch.and_then(|batch| Rows::hash(batch, Arc::clone(&file.binding)));
                return Some((rank, rows.map_err(|error| error.at(&file.name))));
            }
        }
    }
}
