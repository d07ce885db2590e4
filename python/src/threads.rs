//! Long work without the GIL, and with an ear for Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

const POLL: Duration = Duration::from_millis(50);

/// Runs `work` on a pool of its own, since rayon's global pool would not survive a fork. Where no threads
/// can start, the engine makes do with this one.
pub fn in_pool<T: Send>(threads: Option<usize>, work: impl FnOnce() -> T + Send) -> T {
    match rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build() {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}

/// Runs `work` on a thread that is left to end by itself after a signal, since a pipe may hold it. If no
/// thread can start, it runs on this one, and a signal waits for its end.
pub fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    cancel: impl FnOnce(),
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    let (sender, outcome) = mpsc::channel();
    let work = Arc::new(Mutex::new(Some(move || sender.send(work()).ok())));
    let run = move || work.lock().ok()?.take()?();
    if thread::Builder::new().spawn(run.clone()).is_err() {
        py.detach(run);
    }
    wait(py, outcome).inspect_err(|_| cancel())
}

/// The same for work that borrows, which must end soon after `cancel`.
pub fn interruptible_scoped<T: Send>(
    py: Python<'_>,
    cancel: impl FnOnce(),
    work: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    let (sender, outcome) = mpsc::channel();
    let work = Mutex::new(Some(move || sender.send(work()).ok()));
    let run = || work.lock().ok()?.take()?();
    thread::scope(|scope| {
        if thread::Builder::new().spawn_scoped(scope, run).is_err() {
            py.detach(run);
        }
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
