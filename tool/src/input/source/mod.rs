//! Where bytes come from.

mod command;
mod delta;
mod folder;
mod lake;
mod part;
mod stamp;
mod tree;

pub(crate) use folder::Listing;
pub(crate) use part::{FolderValues, Part};
pub(crate) use tree::{Content, Node, walk};
