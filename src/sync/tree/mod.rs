//! The items in their order, in a tree whose nodes cache what messages are made of.
//!
//! This is the same code for a set in memory and for a stored one. They differ in their [`Pages`].

mod node;
mod pages;
mod read;
mod strings;
mod sums;
mod write;

pub(super) use node::{Branch, Leaf, Link, Root};
pub(super) use pages::{LOOKUPS_AT_ONCE, Pages, PagesMut};
pub(super) use read::{Place, Tree};
pub(super) use strings::{Strings, separator, shared_bytes};
pub(super) use write::{Entry, Writer, in_batches};
