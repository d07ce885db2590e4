//! From stored bytes to their content.

mod compression;
pub(super) mod foreign;
mod pump;
mod reader;
mod text;

pub(super) use compression::Compression;
pub(super) use pump::Pump;
pub(crate) use reader::Reader;
pub(super) use reader::fill;
pub(super) use text::Text;
