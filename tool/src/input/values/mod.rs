//! What a field means, apart from any spelling, width or unit.

mod detail;
mod grammar;
pub(crate) mod id;
pub(crate) mod identifier;
mod interval;
pub(crate) mod json;
mod kind;
pub(crate) mod name;
mod nesting;
pub(crate) mod number;
mod spell;
pub(crate) mod time;
mod value;

pub(crate) use detail::Detail;
pub(crate) use grammar::Grammar;
pub(crate) use interval::Interval;
pub use kind::ColumnType;
pub(crate) use kind::{Kind, Style, Unreadable};
pub(crate) use nesting::Nesting;
pub(crate) use value::{TAGS, Value};
