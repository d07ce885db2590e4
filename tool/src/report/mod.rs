//! The last stage, which the search hands its finds to: sorting, pairing and explaining them.

mod answer;
mod basis;
mod changes;
mod collector;
mod difference;
mod excuses;
mod fields;
mod folders;
pub(crate) mod hints;
mod listed;
mod review;

pub use answer::Answer;
pub use basis::{Basis, SideBasis};
pub(crate) use changes::Pairing;
pub(crate) use collector::{Collector, Intake};
pub use difference::{Change, ChangeKind, ColumnChanges, Difference, Item, Summary};
pub(crate) use folders::without_shared_folders;
pub(crate) use listed::Listed;
pub(crate) use review::{Review, Witness};
