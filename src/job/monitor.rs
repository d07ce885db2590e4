//! Watching and stopping a job from another thread.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::error::{Error, ErrorKind, Result};

/// A handle on a running job. Clones watch the same job.
#[derive(Clone, Debug, Default)]
pub struct Monitor {
    shared: Arc<Shared>,
    /// Stops one run, when one of its sides has failed.
    abandoned: Arc<AtomicBool>,
}

#[derive(Debug, Default)]
struct Shared {
    cancelled: AtomicBool,
    read: AtomicU64,
    planned: AtomicU64,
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

    /// The size of the passes begun so far. Pipes add nothing to it.
    pub fn bytes_planned(&self) -> u64 {
        self.shared.planned.load(Relaxed)
    }

    pub(crate) fn for_one_run(&self) -> Self {
        Self { shared: Arc::clone(&self.shared), abandoned: Arc::default() }
    }

    pub(crate) fn abandon(&self) {
        self.abandoned.store(true, Relaxed);
    }

    pub(crate) fn plan(&self, bytes: u64) {
        self.shared.planned.fetch_add(bytes, Relaxed);
    }

    pub(crate) fn advance(&self, bytes: u64) {
        self.shared.read.fetch_add(bytes, Relaxed);
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.shared.cancelled.load(Relaxed) || self.abandoned.load(Relaxed) {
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
