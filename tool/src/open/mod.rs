//! The first stage: from the caller's inputs and options to two open sides.

mod operand;
mod options;
mod pair;
mod tolerance;

pub use operand::Input;
pub use options::Options;
pub(crate) use pair::Pair;
pub use tolerance::Tolerance;
