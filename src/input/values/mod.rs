//! What a field means, apart from any spelling, width or unit.

pub(crate) mod identifier;
mod kind;
pub(crate) mod number;
mod read;
pub(crate) mod time;
mod value;

pub use kind::ColumnType;
pub(crate) use kind::{Kind, Style, Unreadable};
pub(crate) use value::{TAGS, Value};
