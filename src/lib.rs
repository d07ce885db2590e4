//! Find the few elements in which two huge sets differ.

mod error;
mod estimator;
mod hash;
mod kernels;
mod key;
mod layout;
mod memory;
pub mod reference;

pub use error::{Error, Failure};
pub use estimator::Estimate;
pub use kernels::Backend;
pub use key::Key;
pub use layout::Params;
