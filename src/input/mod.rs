//! From files to keys, by stages: [`source`], [`bytes`], [`records`], [`values`] and [`keys`].
//!
//! [`Data`] is probed for its [`Shape`], and then read in a [`Pass`] under a
//! [`Recipe`], as batches of keys that can give back the records behind them.

// Without a table reader, columns are still needed to read sketches of tables.
#![cfg_attr(not(all(feature = "csv", feature = "parquet")), allow(dead_code, unused_imports))]

mod bytes;
mod data;
pub(crate) mod keys;
mod pass;
mod reading;
mod records;
mod source;
pub(crate) mod values;

pub(crate) use bytes::Reader;
pub(crate) use data::Data;
pub(crate) use keys::{Recipe, Shape, Tally};
pub(crate) use pass::{Pass, Totals};
pub use reading::{Duplicates, Format, Reading};
pub use records::{Record, Row};
pub(crate) use source::{Part, parts};
