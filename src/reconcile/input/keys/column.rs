//! A column, as one table has it and as both sides compare it.

use crate::reconcile::input::values::{Detail, Kind, Nesting, Style};
use crate::reconcile::support::wire::wire_struct;

/// A column as one table has it. Separated text has no kinds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    pub(crate) name: String,
    pub(crate) kind: Option<Kind>,
    pub(crate) nesting: Option<Nesting>,
    pub(crate) sense: Sense,
}

wire_struct!(Field { name, kind; nesting, sense });

/// What a field's type says beyond its kind.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sense {
    pub(crate) detail: Detail,
    /// What the stored values stand for, in words, where that is not compared.
    pub(crate) meaning: String,
}

wire_struct!(Sense { detail, meaning });

impl Field {
    pub(crate) fn new(name: String, kind: Option<Kind>) -> Self {
        Self { name, kind, nesting: None, sense: Sense::default() }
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
    pub(crate) detail: Detail,
}

wire_struct!(Column { name, key, kind, style, declared; nesting, detail });

impl Column {
    /// Whether the user has asked for its values to be made bytes or floats.
    pub(crate) fn converts(&self) -> bool {
        self.declared && matches!(self.kind, Kind::Bytes | Kind::Float32 | Kind::Float64)
    }
}
