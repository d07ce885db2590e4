//! The third stage: finding the records that differ, by a sketch or by a join.

mod copies;
mod growing;
mod join;
mod route;
mod spellings;

pub(crate) use copies::Copies;
pub(crate) use route::{Goal, Outcome, Route};
