//! From files to keys, by stages: [`source`], [`bytes`], [`readers`], [`values`] and [`keys`].
//!
//! [`Data`] is probed for its [`Shape`], and then read in a [`Pass`] under a
//! [`Recipe`], as batches of keys that can give back the records behind them.

mod bytes;
mod data;
pub(crate) mod keys;
mod ledger;
mod marks;
mod pass;
mod readers;
mod reading;
mod recognise;
mod source;
pub(crate) mod values;

pub(crate) use bytes::Reader;
pub(crate) use data::Data;
pub(crate) use keys::{Recipe, Shape, Signs};
pub(crate) use ledger::Ledger;
pub(crate) use marks::{Leniency, Mark, Marks};
pub(crate) use pass::{Pass, PassTotals};
pub(crate) use readers::arrow::{Held, spool};
pub(crate) use readers::copy::{Copier, MAX_PIECE_BYTES};
pub(crate) use readers::tree::empty_folder_key;
pub(crate) use readers::{Batch, Passed, Picks, spell_each};
pub use reading::{Dialect, Duplicates, Format, Reading};
pub(crate) use source::{Listing, Part};
