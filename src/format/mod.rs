//! Sketches as bytes: the two format versions, as specified in `docs/format.md`.

mod bare;
mod blocks;
mod file;
mod header;
mod parser;
mod words;

pub(crate) use bare::BARE_TRAILER_BYTES;
pub(crate) use blocks::{ATTACHMENT, BlockWriter};
pub(crate) use header::{CHECK_BYTES, Content, HEADER_BYTES, Header, MAGIC, MAX_EXTENSION_BYTES, VERSION};
pub(crate) use parser::SketchParser;
