//! The last stage, which the search hands its finds to: sorting, pairing and explaining them.

mod answer;
mod changes;
mod collector;
mod difference;
pub(crate) mod hints;

pub use answer::Answer;
pub(crate) use changes::Pairing;
pub(crate) use collector::{Collector, Intake};
pub use difference::{Change, ChangeKind, ColumnChanges, Difference, Item, Summary};
