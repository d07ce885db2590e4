//! Where bytes come from.

mod folder;
mod part;

pub(crate) use folder::parts;
pub(crate) use part::Part;
