//! The settings of a job.

use std::num::NonZeroUsize;

use super::tolerance::Tolerance;
use crate::input::Reading;
use crate::input::values::name::loose;
use crate::side::remote::Shell;
use crate::support::job::{Job, Monitor};

const DEFAULT_SCRATCH: usize = 128 << 20;
const MIN_SCRATCH: usize = 16 << 10;

/// The settings of a job. Start from the default, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// How to read data.
    pub reading: Reading,
    /// Columns by which to pair differing rows into [changes](crate::Difference::changes).
    pub key: Vec<String>,
    /// Columns whose changes within a tolerance are no differences. They need a [`key`](Self::key).
    pub tolerances: Vec<(String, Tolerance)>,
    /// Tells null from the empty string, and makes it an error if any other leniency stands behind an answer of no
    /// differences. What the reading asks for by name is no leniency.
    pub strict: bool,
    /// The bytes of memory for buffers, beside any sketch; 128 MiB by default.
    /// More speeds up a very large sketch, and spares temporary files.
    pub scratch: Option<usize>,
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
    pub(crate) fn job(&self) -> Job {
        Job {
            threads: self.threads.map_or_else(cores, NonZeroUsize::get),
            scratch: self.scratch.unwrap_or(DEFAULT_SCRATCH).max(MIN_SCRATCH),
            monitor: self.monitor.clone(),
        }
    }

    /// The threads for each of two local sides that work at once. Short of a
    /// limit each may use every core, since one often ends long before the other.
    pub(crate) fn threads_each(&self) -> usize {
        let threads = self.job().threads;
        if threads < cores() { (threads / 2).max(1) } else { threads }
    }

    /// The reading, with the key among the columns that are chosen.
    pub(crate) fn keyed_reading(&self) -> Reading {
        let chosen = &self.reading.columns;
        let is_missing =
            |key: &&String| !chosen.is_empty() && !chosen.iter().any(|name| loose(name) == loose(key));
        let columns = self.key.iter().filter(is_missing).chain(chosen).cloned().collect();
        Reading { columns, ..self.reading.clone() }
    }
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}
