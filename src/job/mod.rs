//! A running job: how it fails, how it is watched and stopped, and what it runs on.

mod error;
mod monitor;
mod threads;

pub(crate) use error::Result;
pub use error::{Error, ErrorKind};
pub use monitor::Monitor;
pub(crate) use threads::{lock, pool, spawn};
