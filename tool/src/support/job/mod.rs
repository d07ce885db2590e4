//! A running job: how it fails, how it is watched and stopped, and what it runs on.

mod error;
mod monitor;
mod threads;

pub(crate) use error::Result;
pub use error::{Error, ErrorKind};
pub use monitor::{Monitor, Phase};
pub(crate) use threads::{lock, pool, spawn};

/// What a job may use, and who watches it.
#[derive(Clone, Debug)]
pub(crate) struct Job {
    pub(crate) threads: usize,
    /// The bytes of memory for buffers. What does not fit goes to temporary files.
    pub(crate) scratch: usize,
    pub(crate) monitor: Monitor,
}
