//! From stored bytes to their content.

mod compression;
mod reader;
mod text;

pub(super) use compression::Compression;
pub(crate) use reader::Reader;
pub(super) use reader::fill;
pub(super) use text::Text;
