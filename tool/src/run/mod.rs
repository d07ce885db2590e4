//! Whole jobs, each of which goes through the stages that it needs.

mod build;
pub(crate) mod diff;
mod lookup;
mod sketch_file;

pub use build::{build, build_like};
pub use diff::{compare, diff, differ};
pub use lookup::{Lookup, lookup};
pub use sketch_file::SketchFile;
