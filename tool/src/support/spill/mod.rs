//! Holding and sorting more than fits in memory, in temporary files that have no name.

mod entry;
mod file_at;
mod merge;
mod sorter;
mod spool;

pub(crate) use entry::Entry;
pub(crate) use file_at::FileAt;
pub(crate) use merge::{Entries, Sorted};
pub(crate) use sorter::{Inlet, Sorter};
pub(crate) use spool::{Extent, Spool};
