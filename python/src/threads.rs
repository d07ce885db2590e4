//! Long work without the GIL, and with an ear for Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pyo3::exceptions::{PyMemoryError, PyRuntimeError};
use pyo3::prelude::*;

const POLL: Duration = Duration::from_millis(50);

/// Runs `work` on a pool of its own. Rayon's global pool would not survive a fork.
pub fn in_pool<T: Send>(threads: Option<usize>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    Ok(pool
        .map_err(|error| PyMemoryError::new_err(format!("cannot start a thread ({error}); lower threads")))?
        .install(work))
}

/// Runs `work` on a thread that is left to end by itself after a signal, since a pipe may hold it.
pub fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    cancel: impl FnOnce(),
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    let (sender, outcome) = mpsc::channel();
    thread::Builder::new().spawn(move || sender.send(work()).ok())?;
    wait(py, outcome).inspect_err(|_| cancel())
}

/// The same for work that borrows, which must end soon after `cancel`.
pub fn interruptible_scoped<T: Send>(
    py: Python<'_>,
    cancel: impl FnOnce(),
    work: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    let (sender, outcome) = mpsc::channel();
    thread::scope(|scope| {
        thread::Builder::new().spawn_scoped(scope, move || sender.send(work()).ok())?;
        wait(py, outcome).inspect_err(|_| cancel())
    })
}

fn wait<T: Send>(py: Python<'_>, outcome: mpsc::Receiver<T>) -> PyResult<T> {
    py.detach(move || {
        loop {
            match outcome.recv_timeout(POLL) {
                Ok(outcome) => return Ok(outcome),
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("internal fault; please report it"));
                }
            }
        }
    })
}
