//! From content to batches of records: one module for each format.

#[cfg(feature = "parquet")]
pub(super) mod arrow;
mod batch;
pub(super) mod blocks;
pub(super) mod lines;
pub(super) mod packed;
mod record;
#[cfg(feature = "csv")]
pub(super) mod separated;

pub(crate) use batch::{Batch, Feed};
pub use record::{Record, Row};
