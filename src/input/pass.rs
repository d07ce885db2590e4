//! One pass over some data, shared among the threads of a pool.

use std::sync::{Mutex, MutexGuard};

use super::keys::Tally;
use super::records::{Batch, Feed};
use crate::job::{self, Error, Result};

/// What a whole pass adds up to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Totals {
    pub(crate) tally: Tally,
    pub(crate) blank: u64,
}

pub(crate) struct Pass {
    feed: Box<dyn Feed>,
    key_bytes: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    totals: Totals,
    /// The earliest in the input, so that the message does not depend on timing.
    error: Option<(u64, Error)>,
}

impl Pass {
    pub(super) fn new(feed: Box<dyn Feed>, key_bytes: usize) -> Self {
        Self { feed, key_bytes, state: Mutex::default() }
    }

    /// What `work` makes of the next batch; `None` at the end, and after any error.
    pub(crate) fn next<T>(&self, work: impl FnOnce(&dyn Batch) -> Result<T>) -> Option<T> {
        if self.state().error.is_some() {
            return None;
        }
        let (rank, batch) = self.feed.next()?;
        let done = batch
            .and_then(|batch| Ok((work(&*batch)?, Tally::of(batch.keys(), self.key_bytes), batch.blank())));
        let mut state = self.state();
        match done {
            Ok((output, tally, blank)) => {
                state.totals =
                    Totals { tally: state.totals.tally.plus(tally), blank: state.totals.blank + blank };
                return Some(output);
            }
            Err(_) if state.error.as_ref().is_some_and(|(earliest, _)| *earliest <= rank) => {}
            Err(error) => state.error = Some((rank, error)),
        }
        None
    }

    /// Gives every batch to `work`, on all threads of the current pool.
    pub(crate) fn for_each(self, work: impl Fn(&dyn Batch) -> Result<()> + Sync) -> Result<Totals> {
        rayon::broadcast(|_| while self.next(&work).is_some() {});
        self.finish()
    }

    pub(crate) fn finish(self) -> Result<Totals> {
        let mut state = self.state();
        state.error.take().map_or(Ok(state.totals), |(_, error)| Err(error))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        job::lock(&self.state)
    }
}
