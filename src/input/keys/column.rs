//! A column, as one table has it and as both sides compare it.

use crate::input::values::{Kind, Style};
use crate::wire::wire_struct;

/// A column as one table has it. Only Parquet and Arrow have kinds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    pub(crate) name: String,
    pub(crate) kind: Option<Kind>,
}

wire_struct!(Field { name, kind });

/// A column as both sides compare it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Column {
    pub(crate) name: String,
    pub(crate) key: String,
    pub(crate) kind: Kind,
    pub(crate) style: Style,
    /// The user gave the type, so a value of another type is an error and not just text.
    pub(crate) declared: bool,
}

wire_struct!(Column { name, key, kind, style, declared });
