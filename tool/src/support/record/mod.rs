//! Records: as callers get them, as bytes, and counted.

mod digest;
mod encoded;
mod origin;
mod public;
mod tally;

pub(crate) use encoded::{Encoded, Records};
pub use origin::Origin;
pub use public::{Record, Row};
pub(crate) use tally::Tally;
