//! A column, as one table has it and as both sides compare it.

use crate::reconcile::input::values::{Kind, Nesting, Style};
use crate::reconcile::support::wire::wire_struct;

/// A column as one table has it. Separated text has no kinds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    pub(crate) name: String,
    pub(crate) kind: Option<Kind>,
    pub(crate) nesting: Option<Nesting>,
}

wire_struct!(Field { name, kind; nesting });

impl Field {
    pub(crate) fn new(name: String, kind: Option<Kind>) -> Self {
        Self { name, kind, nesting: None }
    }
}

/// A column as both sides compare it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Column {
    pub(crate) name: String,
    pub(crate) key: String,
    pub(crate) kind: Kind,
    pub(crate) style: Style,
    /// The user gave the type, so a value of another type is an error and not just text.
    pub(crate) declared: bool,
    /// The type of one side's column, where the other has text.
    pub(crate) nesting: Option<Nesting>,
}

wire_struct!(Column { name, key, kind, style, declared; nesting });
