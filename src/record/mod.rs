//! Records: as callers get them, as bytes, and sorted in bounded memory.

mod encoded;
mod entry;
mod merge;
mod public;
mod sorter;

pub(crate) use encoded::{Encoded, Records};
pub(crate) use entry::Entry;
pub(crate) use merge::{Entries, Sorted};
pub use public::{Record, Row};
pub(crate) use sorter::{Inlet, Sorter};
