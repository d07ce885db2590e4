//! Holding more than fits in memory, in temporary files that have no name.

mod file_at;
mod multiset;

pub(crate) use file_at::FileAt;
pub(crate) use multiset::Multiset;
