//! What every stage of a job stands on.

pub(crate) mod job;
pub(crate) mod record;
pub(crate) mod spill;
pub(crate) mod terminal;
pub(crate) mod vectors;
mod width;
pub(crate) mod wire;

pub(crate) use width::with_key;
