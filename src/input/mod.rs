//! From files to keys: integers, lines and table rows.
//!
//! [`Data`] is probed for its [`Shape`], and then [scanned](Scan) under a
//! [`Recipe`], as batches of keys that can give back the records behind them.

#[cfg(feature = "parquet")]
mod arrow;
mod blocks;
mod compression;
#[cfg(feature = "csv")]
mod csv;
mod data;
mod folder;
mod keys;
mod lines;
mod multiset;
mod part;
mod reading;
mod recipe;
mod record;
mod scan;
pub(crate) mod table;
mod tally;
mod text;

pub(crate) use data::Data;
pub(crate) use folder::parts;
pub(crate) use multiset::Multiset;
pub(crate) use part::{Part, Reader};
pub use reading::{Duplicates, Format, Reading};
pub(crate) use recipe::{Recipe, Shape};
pub use record::{Record, Row};
pub(crate) use scan::{Batch, Feed, Scan, Totals};
pub(crate) use tally::Tally;
