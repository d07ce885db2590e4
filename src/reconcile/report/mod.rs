//! The last stage, which the search hands its finds to: sorting, pairing and explaining them.

mod answer;
mod basis;
mod changes;
mod collector;
mod difference;
mod excuses;
pub(crate) mod hints;
mod review;

pub use answer::Answer;
pub use basis::{Basis, SideBasis};
pub(crate) use changes::Pairing;
pub(crate) use collector::{Collector, Intake};
pub use difference::{Change, ChangeKind, ColumnChanges, Difference, Item, Summary};
pub(crate) use review::{Review, Witness};
