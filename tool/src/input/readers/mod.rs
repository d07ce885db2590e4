//! From content to batches of records: one module for each format.

pub(super) mod arrow;
mod batch;
pub(super) mod blocks;
pub(crate) mod copy;
mod find;
mod ids;
pub(super) mod jsonl;
pub(super) mod lines;
pub(super) mod packed;
mod picks;
pub(super) mod separated;
pub(super) mod tree;

pub(crate) use batch::{Batch, Feed, Passed, spell_each};
pub(crate) use picks::{Picks, Place};
