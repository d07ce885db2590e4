//! Sharing the row groups of Parquet files among threads.
//!
//! A thread borrows a group's reader for one batch, and hashes the batch after
//! handing the reader back. So even a file of one group keeps several busy.

use std::sync::{Arc, Condvar, Mutex, PoisonError};

use arrow_array::RecordBatch;
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, RowSelection};

use super::file::{FORMAT, ParquetFile};
use super::{damaged, guarded, rows};
use crate::input::keys::Binder;
use crate::input::readers::{Batch, Feed, Picks, Place};
use crate::input::source::Part;
use crate::support::job::{Error, Monitor, Result, lock};

/// One reader takes the picks of so many batches, which bounds its selection.
const PICKED_BATCHES: usize = 128;

pub(crate) struct ParquetFeed {
    parts: Vec<Part>,
    binder: Binder,
    picks: Option<Picks>,
    monitor: Monitor,
    state: Mutex<GroupQueue>,
    handed_back: Condvar,
}

#[derive(Default)]
struct GroupQueue {
    /// The part that is being dealt out.
    file: Option<(usize, Arc<ParquetFile>)>,
    /// The next group, or the number of picked batches that have been dealt.
    next: Place,
    picked: usize,
    idle: Vec<Group>,
    borrowed: usize,
}

struct Group {
    file: Arc<ParquetFile>,
    /// Of the next batch.
    place: Place,
    reader: ParquetRecordBatchReader,
    /// The rows that are still to come.
    rows: Box<dyn ExactSizeIterator<Item = usize> + Send>,
}

impl ParquetFeed {
    pub(crate) fn new(parts: Vec<Part>, binder: Binder, picks: Option<Picks>, monitor: &Monitor) -> Self {
        Self {
            parts,
            binder,
            picks,
            monitor: monitor.clone(),
            state: Mutex::default(),
            handed_back: Condvar::new(),
        }
    }

    fn borrow(&self) -> Result<Option<Group>> {
        self.monitor.check()?;
        let mut state = lock(&self.state);
        loop {
            let group = match (state.idle.pop(), &self.picks) {
                (Some(group), _) => Some(group),
                (None, Some(picks)) => self.open_picked(&mut state, picks)?,
                (None, None) => self.open_group(&mut state)?,
            };
            if group.is_some() || state.borrowed == 0 {
                state.borrowed += usize::from(group.is_some());
                return Ok(group);
            }
            state = self.handed_back.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }

    fn file(&self, state: &mut GroupQueue, at: usize) -> Result<Arc<ParquetFile>> {
        let part = &self.parts[at];
        let file = match state.file.take().filter(|(open, _)| *open == at) {
            Some((_, file)) => file,
            None => Arc::new(ParquetFile::open(part, &self.binder).map_err(|error| error.at(&part.name))?),
        };
        Ok(Arc::clone(&state.file.insert((at, file)).1))
    }

    fn open_group(&self, state: &mut GroupQueue) -> Result<Option<Group>> {
        while state.next.part < self.parts.len() {
            let place = state.next;
            let file = self.file(state, state.next.part)?;
            if place.group < file.groups() {
                state.next.group += 1;
                let reader = file.reader(place.group, None).map_err(|error| error.at(&file.name))?;
                return Ok(Some(Group {
                    rows: Box::new(0..file.rows(place.group) as usize),
                    file,
                    place,
                    reader,
                }));
            }
            state.next = Place { part: place.part + 1, ..Place::default() };
        }
        Ok(None)
    }

    fn open_picked(&self, state: &mut GroupQueue, picks: &Picks) -> Result<Option<Group>> {
        let rest = &picks.batches[state.picked..];
        let Some(&(place, _)) = rest.first() else { return Ok(None) };
        let file = self.file(state, place.part)?;
        let mut rows = Vec::new();
        let is_beside = |(other, _): &&(Place, _)| (other.part, other.group) == (place.part, place.group);
        for (batch, picks) in rest.iter().take(PICKED_BATCHES).take_while(is_beside) {
            if batch.group >= file.groups() || batch.end() > file.rows(batch.group) {
                return Err(Error::changed().at(&file.name));
            }
            rows.extend(picks.items::<u32>()?.into_iter().map(|pick| batch.start as usize + pick as usize));
            state.picked += 1;
        }
        let runs = rows.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len());
        let selection = RowSelection::from_consecutive_ranges(runs, rows.last().map_or(0, |last| last + 1));
        let reader = file.reader(place.group, Some(selection)).map_err(|error| error.at(&file.name))?;
        Ok(Some(Group { file, place, reader, rows: Box::new(rows.into_iter()) }))
    }

    fn hand_back(&self, unfinished: Option<Group>) {
        let mut state = lock(&self.state);
        state.borrowed -= 1;
        state.idle.extend(unfinished);
        self.handed_back.notify_all();
    }
}

impl Group {
    /// The next batch, and where it lies.
    fn next_batch(&mut self) -> Result<Option<(Place, RecordBatch)>> {
        let Some(batch) = guarded(FORMAT, || self.reader.next().transpose())? else {
            return if self.rows.len() > 0 {
                Err(damaged(FORMAT, "a row group lacks rows"))
            } else {
                Ok(None)
            };
        };
        let place = Place { len: batch.num_rows(), ..self.place };
        let left = self.rows.len();
        if place.len > left {
            return Err(damaged(FORMAT, "a row group has more rows than it says"));
        }
        let first = self.file.first_row(place.group);
        let batch =
            self.file.mending.apply(batch, self.rows.by_ref().map(|row| first.wrapping_add(row as u64)))?;
        if let unused @ 1.. = place.len - (left - self.rows.len()) {
            self.rows.nth(unused - 1);
        }
        self.place.start = place.end();
        Ok(Some((place, batch)))
    }
}

impl Feed for ParquetFeed {
    fn next(&self) -> Option<(Place, Result<Box<dyn Batch>>)> {
        loop {
            let mut group = match self.borrow() {
                Ok(group) => group?,
                Err(error) => return Some((Place::LAST, Err(error))),
            };
            let place = group.place;
            let file = Arc::clone(&group.file);
            let batch = group.next_batch();
            self.hand_back(matches!(batch, Ok(Some(_))).then_some(group));
            let (place, rows) = match batch {
                Ok(None) => continue,
                Ok(Some((place, batch))) => {
                    (place, rows::keys(batch, &file.binding, || file.rows_before(place.group) + place.start))
                }
                Err(error) => (place, Err(error)),
            };
            self.monitor.advance(if self.picks.is_some() {
                place.len as u64
            } else {
                file.bytes(place.group, place.len)
            });
            return Some((place, rows.map_err(|error| error.at(&file.name))));
        }
    }
}
