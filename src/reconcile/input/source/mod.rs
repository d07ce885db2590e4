//! Where bytes come from.

mod command;
mod folder;
mod lake;
mod part;

pub(crate) use folder::Listing;
pub(crate) use part::{FolderValues, Part};
