//! What one side tells of its data before any is compared.

use super::column::Field;
use crate::input::reading::Format;
use crate::wire::wire_struct;

/// What the start of some data says about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub(crate) format: Format,
    /// Nothing but the fallback spoke for the format.
    pub(crate) guessed: bool,
    /// The digits of the first hexadecimal key, or 0.
    pub(crate) digits: usize,
    /// A table's columns. An empty file has none, and fits any table.
    pub(crate) fields: Vec<Field>,
}

wire_struct!(Shape { format, guessed, digits, fields });
