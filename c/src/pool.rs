//! The threads that calls share.

use std::sync::{Arc, Mutex};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::status::{Fault, Result};

const MAX_THREADS: u32 = 1024;

/// The pool of the last call that asked for threads.
static KEPT: Mutex<Option<Kept>> = Mutex::new(None);

struct Kept {
    pool: Arc<ThreadPool>,
    /// As the caller gave it, so 0 for one on each core.
    threads: u32,
    process: u32,
}

/// Runs `work` on a pool of so many threads, and tells it whether there is one. If they cannot start, there is none.
pub fn on_threads<T: Send>(threads: u32, work: impl FnOnce(bool) -> Result<T> + Send) -> Result<T> {
    check_count(threads)?;
    match if threads == 1 { None } else { pool_of(threads) } {
        Some(pool) => pool.install(|| work(true)),
        None => work(false),
    }
}

/// The same for work that takes whichever pool it runs on, and so needs one even for a single thread.
pub fn on_pool<T: Send>(threads: u32, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    check_count(threads)?;
    match pool_of(threads) {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

fn check_count(threads: u32) -> Result<()> {
    if threads > MAX_THREADS {
        return Err(Fault::argument("there can be at most 1,024 threads; pass 0 for one on each core"));
    }
    Ok(())
}

fn pool_of(threads: u32) -> Option<Arc<ThreadPool>> {
    let start = || ThreadPoolBuilder::new().num_threads(threads as usize).build().ok().map(Arc::new);
    // In a forked child, the lock may be held by a thread that is not there.
    let Ok(mut kept) = KEPT.try_lock() else { return start() };
    let process = std::process::id();
    // Nor are the threads of the parent's pool there, so it cannot even be told to end.
    std::mem::forget(kept.take_if(|kept| kept.process != process));
    if kept.as_ref().is_none_or(|kept| kept.threads != threads) {
        *kept = Some(Kept { pool: start()?, threads, process });
    }
    kept.as_ref().map(|kept| Arc::clone(&kept.pool))
}
