//! Where batches lie, and which of their records a second pass is to read.

use std::sync::Arc;

use crate::support::job::{Error, Result};
use crate::support::record::Tally;
use crate::support::spill::Extent;

/// Where a batch lies in its input. Places sort in the order of the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub(crate) part: usize,
    /// Parquet's row group.
    pub(crate) group: usize,
    /// In rows of a typed table, or in bytes from the first record of any other part.
    pub(crate) start: u64,
    pub(crate) len: usize,
    /// The line that text starts in.
    pub(crate) line: u64,
}

impl Place {
    /// For an error that belongs to no batch.
    pub(crate) const LAST: Self = Self { part: usize::MAX, group: 0, start: 0, len: 0, line: 0 };

    pub(crate) fn end(self) -> u64 {
        self.start + self.len as u64
    }
}

/// Some of the records of an earlier pass.
#[derive(Clone)]
pub(crate) struct Picks {
    /// In order, each with the rising numbers of its wanted records.
    pub(crate) batches: Arc<[(Place, Extent)]>,
    /// Where the last batch of each part ended.
    pub(crate) ends: Arc<[u64]>,
    /// Of the wanted keys.
    pub(crate) tally: Tally,
}

impl Picks {
    pub(crate) fn at(&self, place: Place) -> Option<&Extent> {
        self.batches.binary_search_by_key(&place, |(place, _)| *place).ok().map(|at| &self.batches[at].1)
    }
}

/// Leaves the picked ones of a batch's records, or all of them.
pub(super) fn keep<T: Clone>(records: &mut Vec<T>, picks: Option<&[u32]>) -> Result<()> {
    if let Some(picks) = picks {
        let picked = picks.iter().map(|&pick| records.get(pick as usize).cloned());
        *records = picked.collect::<Option<_>>().ok_or_else(Error::changed)?;
    }
    Ok(())
}
