//! Sharing work among the threads of the current rayon pool.

use std::error::Error;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use crate::key::IS_FOR_THE_WEB;

/// The threads of the current pool, or 1 if that is the global pool and it has none to give.
pub(crate) fn available() -> usize {
    let has_pool = !IS_FOR_THE_WEB && (rayon::current_thread_index().is_some() || global_pool_runs());
    if has_pool { rayon::current_num_threads() } else { 1 }
}

/// Starts the global pool, where rayon would panic if its threads cannot start. A forked child has the pool
/// of its parent but none of its threads, and would wait for them forever.
fn global_pool_runs() -> bool {
    static STARTED_IN: OnceLock<Option<u32>> = OnceLock::new();
    let start = || {
        let runs = match rayon::ThreadPoolBuilder::new().build_global() {
            Ok(()) => true,
            Err(error) if error.source().is_some() => false,
            // The program has started the pool before, or has tried to.
            Err(_) => std::panic::catch_unwind(rayon::current_num_threads).is_ok(),
        };
        runs.then(std::process::id)
    };
    *STARTED_IN.get_or_init(start) == Some(std::process::id())
}

/// Does each job. This thread starts at once, and others of the pool join in as they wake, up to `threads` in all.
pub(crate) fn for_each<T: Send>(jobs: impl IntoIterator<Item = T>, threads: usize, work: impl Fn(T) + Sync) {
    if threads == 1 || IS_FOR_THE_WEB {
        return jobs.into_iter().for_each(work);
    }
    let jobs = Vec::from_iter(jobs.into_iter().map(|job| Mutex::new(Some(job))));
    share(jobs.len(), threads, &|at| {
        let job = jobs[at].lock().ok().and_then(|mut job| job.take());
        work(job.expect("each job is taken once"));
    });
}

/// Runs `work` on a thread of the pool if it is to use several. From there, a step needs no thread to be woken.
pub(crate) fn in_pool<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    if threads == 1 || IS_FOR_THE_WEB {
        return work();
    }
    let (mut work, mut output) = (Some(work), None);
    enter_pool(&mut || output = work.take().map(|work| work()));
    output.expect("the work has run")
}

/// What `work` makes of each thread's even share of `items`, and of the position where that starts.
pub(crate) fn map_chunks<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(usize, &[T]) -> R + Sync,
) -> Vec<R> {
    if threads == 1 || IS_FOR_THE_WEB {
        return vec![work(0, items)];
    }
    let len = items.len().div_ceil(threads).max(1);
    let mut results = Vec::from_iter(items.chunks(len).map(|_| None));
    for_each(items.chunks(len).enumerate().zip(&mut results), threads, |((number, chunk), result)| {
        *result = Some(work(number * len, chunk));
    });
    results.into_iter().flatten().collect()
}

/// Shows `work` the position and the content of each lock, in whatever order they come free.
pub(crate) fn with_each<T>(locks: &[Mutex<T>], mut work: impl FnMut(usize, &mut T)) {
    let mut left = Vec::from_iter(0..locks.len());
    while !left.is_empty() {
        let (at, mut guard) = lock_any(locks, &left);
        work(left.remove(at), &mut guard);
    }
}

/// Takes one of the `wanted` locks, and returns its position among those.
fn lock_any<'a, T>(locks: &'a [Mutex<T>], wanted: &[usize]) -> (usize, MutexGuard<'a, T>) {
    // A lock is held for microseconds, which is less than it takes to wake a thread.
    const SPINS: usize = 1000;
    for _ in 0..SPINS {
        for (at, &lock) in wanted.iter().enumerate() {
            if let Ok(guard) = locks[lock].try_lock() {
                return (at, guard);
            }
        }
        std::hint::spin_loop();
    }
    (0, locks[wanted[0]].lock().unwrap_or_else(PoisonError::into_inner))
}

// These two are not generic, since each copy of rayon's machinery takes long to compile.

fn share(jobs: usize, threads: usize, work: &(dyn Fn(usize) + Sync)) {
    let taken = AtomicUsize::new(0);
    let next_job = || Some(taken.fetch_add(1, Ordering::Relaxed)).filter(|&job| job < jobs);
    let take_jobs = || std::iter::from_fn(next_job).for_each(work);
    rayon::in_place_scope(|scope| {
        for _ in 1..threads.min(jobs) {
            scope.spawn(|_| take_jobs());
        }
        take_jobs();
    });
}

fn enter_pool(work: &mut (dyn FnMut() + Send)) {
    rayon::scope(|_| work());
}

/// Lets jobs start only all at once.
///
/// A thread that waits inside rayon runs other jobs meanwhile. If jobs call a user's closure that
/// uses rayon under a lock, a waiting thread may so start a job that needs the very lock that waits
/// for it. No job that has passed the gate can be in that position, since none had begun before.
pub(crate) struct Gate {
    expected: usize,
    /// The jobs that have come, and `CLOSED` once any has gone on.
    state: AtomicUsize,
}

impl Gate {
    const CLOSED: usize = 1 << (usize::BITS - 1);

    /// How often a job yields, for about a microsecond, while it waits for threads that may be busy elsewhere.
    const PATIENCE: usize = 500;

    pub(crate) fn new(expected: usize) -> Self {
        Self { expected, state: AtomicUsize::new(0) }
    }

    /// Waits a moment for the other jobs. Returns false if this one is too late, and must not start.
    pub(crate) fn pass(&self) -> bool {
        if self.state.fetch_add(1, Ordering::AcqRel) >= Self::CLOSED {
            return false;
        }
        for _ in 0..Self::PATIENCE {
            if self.state.load(Ordering::Acquire) >= self.expected {
                break;
            }
            std::thread::yield_now();
        }
        self.state.fetch_or(Self::CLOSED, Ordering::AcqRel);
        true
    }
}
