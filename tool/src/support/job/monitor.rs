//! Watching and stopping a job from another thread.

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::error::{Error, ErrorKind, Result};
use super::threads::lock;

/// What a job is busy with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Parsing the data.
    #[default]
    Reading,
    /// Copying a pipe, or another host's records, to a temporary file.
    Spooling,
    /// Working on the keys that the first pass kept.
    Comparing,
    /// Merging sorted runs of differing records.
    Sorting,
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Reading => "reading",
            Self::Spooling => "spooling",
            Self::Comparing => "comparing",
            Self::Sorting => "sorting",
        })
    }
}

/// A handle on a running job. Clones watch the same job.
#[derive(Clone, Debug, Default)]
pub struct Monitor {
    shared: Arc<Shared>,
    /// Each stops a run that this is part of, when some other part has failed. The innermost is last.
    abandoned: Vec<Arc<AtomicBool>>,
}

#[derive(Debug, Default)]
struct Shared {
    cancelled: AtomicBool,
    read: AtomicU64,
    planned: AtomicU64,
    phase: Mutex<Phase>,
    prompts: AtomicU64,
}

impl Monitor {
    /// Makes the job end soon with [`ErrorKind::Cancelled`].
    pub fn cancel(&self) {
        self.shared.cancelled.store(true, Relaxed);
    }

    /// The bytes read so far, over all passes.
    pub fn bytes_read(&self) -> u64 {
        self.shared.read.load(Relaxed)
    }

    /// The size of the passes begun so far. A pipe adds to it only once it has ended.
    pub fn bytes_planned(&self) -> u64 {
        self.shared.planned.load(Relaxed)
    }

    /// What the pass that began last is for.
    pub fn phase(&self) -> Phase {
        *lock(&self.shared.phase)
    }

    /// Whether a command or a remote shell may be asking for a password, so that nothing should be drawn.
    pub fn may_prompt(&self) -> bool {
        self.shared.prompts.load(Relaxed) > 0
    }

    pub(crate) fn begin_prompt(&self) {
        self.shared.prompts.fetch_add(1, Relaxed);
    }

    pub(crate) fn end_prompt(&self) {
        self.shared.prompts.fetch_sub(1, Relaxed);
    }

    pub(crate) fn for_one_run(&self) -> Self {
        Self {
            shared: Arc::clone(&self.shared),
            abandoned: [&self.abandoned[..], &[Arc::default()]].concat(),
        }
    }

    pub(crate) fn abandon(&self) {
        self.abandoned.last().inspect(|run| run.store(true, Relaxed));
    }

    pub(crate) fn resume(&self) {
        self.abandoned.last().inspect(|run| run.store(false, Relaxed));
    }

    pub(crate) fn plan(&self, phase: Phase, bytes: u64) {
        *lock(&self.shared.phase) = phase;
        self.shared.planned.fetch_add(bytes, Relaxed);
    }

    pub(crate) fn advance(&self, bytes: u64) {
        self.shared.read.fetch_add(bytes, Relaxed);
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.shared.cancelled.load(Relaxed) || self.abandoned.iter().any(|run| run.load(Relaxed)) {
            return Err(Error::new(ErrorKind::Cancelled, "cancelled"));
        }
        Ok(())
    }

    /// Waits for a message until `deadline`, or until the job is stopped.
    pub(crate) fn receive<T>(
        &self,
        channel: &Receiver<T>,
        deadline: Option<Instant>,
    ) -> Result<std::result::Result<T, RecvTimeoutError>> {
        loop {
            self.check()?;
            match channel.recv_timeout(Duration::from_millis(50)) {
                Err(RecvTimeoutError::Timeout)
                    if deadline.is_none_or(|deadline| Instant::now() < deadline) => {}
                outcome => return Ok(outcome),
            }
        }
    }
}
