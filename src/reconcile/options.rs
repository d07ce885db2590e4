//! The settings of a job.

use std::num::NonZeroUsize;

use super::{Monitor, Reading, Shell};

/// The settings of a job. Start from the default, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// How to read data.
    pub reading: Reading,
    /// Columns by which to pair differing rows into [changes](super::Difference::changes).
    pub key: Vec<String>,
    /// The seed for comparing data with data; a fresh random one by default.
    pub seed: Option<u64>,
    /// The threads that work on each host; one for each core by default.
    pub threads: Option<NonZeroUsize>,
    /// How to reach other hosts.
    pub shell: Shell,
    /// Shows the job's progress, and cancels it.
    pub monitor: Monitor,
}

impl Options {
    pub(super) fn threads(&self) -> usize {
        self.threads.map_or_else(cores, NonZeroUsize::get)
    }

    /// The threads for each of two local sides that work at once. Short of a
    /// limit each may use every core, since one often ends long before the other.
    pub(super) fn threads_each(&self) -> usize {
        if self.threads() < cores() { (self.threads() / 2).max(1) } else { self.threads() }
    }
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}
