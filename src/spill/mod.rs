//! Holding more than fits in memory, in temporary files that have no name.

mod file_at;
mod multiset;
mod spool;

pub(crate) use file_at::FileAt;
pub(crate) use multiset::Multiset;
pub(crate) use spool::{Extent, Spool};
