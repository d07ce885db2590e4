//! Handing the keys of a slice, a stream or an iterator to workers, who may stop and go on later.

use std::slice::Chunks;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::threads::{self, Gate};

/// A worker looks up from its keys this often, to see whether the others have stopped.
const PIECE_KEYS: usize = 1 << 14;

/// Some keys, in whatever holds them.
pub(crate) type KeyBatch<'a, K> = Box<dyn AsRef<[K]> + Send + 'a>;

/// Gives batches until it returns `None`.
pub(crate) enum Supply<'a, K> {
    /// The pieces of a slice, which any thread may take.
    Slice(Mutex<Chunks<'a, K>>),
    /// The user's closure, which any thread of the pool may call.
    Stream(&'a (dyn Fn() -> Option<KeyBatch<'a, K>> + Sync)),
    /// Only this thread may ask.
    Local(&'a mut dyn FnMut() -> Option<KeyBatch<'a, K>>),
}

impl<'a, K: Sync> Supply<'a, K> {
    pub(crate) fn of_slice(keys: &'a [K]) -> Self {
        Self::Slice(Mutex::new(keys.chunks(PIECE_KEYS)))
    }

    pub(crate) fn next(&mut self) -> Option<KeyBatch<'a, K>> {
        match self {
            Self::Slice(pieces) => next_piece(pieces),
            Self::Stream(next) => next(),
            Self::Local(next) => next(),
        }
    }

    /// The most threads that can ask.
    pub(crate) fn threads(&self) -> usize {
        if matches!(self, Self::Local(_)) { 1 } else { threads::available() }
    }
}

fn next_piece<'a, K: Sync>(pieces: &Mutex<Chunks<'a, K>>) -> Option<KeyBatch<'a, K>> {
    let piece = pieces.lock().unwrap_or_else(PoisonError::into_inner).next()?;
    Some(Box::new(piece))
}

/// Runs `work` with a stream that ends for every thread at the first error of `next`, and then returns that error.
pub(crate) fn until_error<B, E: Send, T>(
    next: impl Fn() -> Result<Option<B>, E> + Sync,
    work: impl FnOnce(&(dyn Fn() -> Option<B> + Sync)) -> T,
) -> Result<T, E> {
    let (has_failed, first_error) = (AtomicBool::new(false), Mutex::new(None));
    let output = work(&|| {
        if has_failed.load(Ordering::Relaxed) {
            return None;
        }
        next().unwrap_or_else(|error| {
            has_failed.store(true, Ordering::Relaxed);
            first_error.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
            None
        })
    });
    first_error.into_inner().unwrap_or_else(PoisonError::into_inner).map_or(Ok(output), Err)
}

/// Why feeding has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fed {
    /// Every key has been taken.
    All,
    /// A worker took fewer keys than it was given.
    UntilFull,
}

pub(crate) struct Feeder<'a, K> {
    supply: Supply<'a, K>,
    /// One for each thread.
    cursors: Vec<Position<'a, K>>,
}

/// One thread's place in the supply.
enum Position<'a, K> {
    Unused,
    /// So many keys of this batch have been taken.
    At(KeyBatch<'a, K>, usize),
    Ended,
}

impl<'a, K: Sync> Feeder<'a, K> {
    /// A feeder for up to so many threads. It starts with the batch that is `in_hand`, if any.
    pub(crate) fn new(supply: Supply<'a, K>, threads: usize, in_hand: Option<KeyBatch<'a, K>>) -> Self {
        let first = in_hand.map_or(Position::Unused, |batch| Position::At(batch, 0));
        let others = (1..threads).map(|_| Position::Unused);
        Self { supply, cursors: std::iter::once(first).chain(others).collect() }
    }

    /// Gives keys to each worker on a thread of its own. `take` returns how many of them it took.
    /// A later call must bring at least as many workers, since each may have keys waiting for it.
    pub(crate) fn feed<W: Send>(
        &mut self,
        workers: &mut [W],
        take: impl Fn(&mut W, &[K]) -> usize + Sync,
    ) -> Fed {
        let is_full = AtomicBool::new(false);
        while !self.has_ended() {
            let must_stop = AtomicBool::new(false);
            let work = |cursor: &mut Position<'a, K>, worker: &mut W, next: &mut dyn FnMut() -> _| {
                if cursor.advance(next, &mut |keys| take(worker, keys), &must_stop) == Some(Fed::UntilFull) {
                    is_full.store(true, Ordering::Relaxed);
                    must_stop.store(true, Ordering::Relaxed);
                }
            };
            let pairs = self.cursors.iter_mut().zip(&mut *workers);
            let jobs = Vec::from_iter(pairs.filter(|(cursor, _)| !matches!(cursor, Position::Ended)));
            let threads = jobs.len();
            match &mut self.supply {
                Supply::Local(next) => {
                    jobs.into_iter().for_each(|(cursor, worker)| work(cursor, worker, next))
                }
                Supply::Slice(pieces) => threads::for_each(jobs, threads, |(cursor, worker)| {
                    work(cursor, worker, &mut || next_piece(pieces));
                }),
                Supply::Stream(next) => {
                    let (next, gate) = (*next, Gate::new(threads));
                    let start = |(cursor, worker)| {
                        if gate.pass() {
                            work(cursor, worker, &mut || next());
                        } else {
                            // A thread has come free, so all start again with it.
                            must_stop.store(true, Ordering::Relaxed);
                        }
                    };
                    // Outside the pool, a closure that uses rayon under a lock could wait for threads that wait for it.
                    threads::in_pool(threads, || threads::for_each(jobs, threads, start));
                }
            }
            if is_full.load(Ordering::Relaxed) {
                return Fed::UntilFull;
            }
        }
        Fed::All
    }

    /// Each thread that has begun asks until it is told of the end.
    fn has_ended(&self) -> bool {
        self.cursors.iter().any(|cursor| matches!(cursor, Position::Ended))
            && !self.cursors.iter().any(|cursor| matches!(cursor, Position::At(..)))
    }
}

impl<'a, K> Position<'a, K> {
    /// Gives `take` at least one piece. Returns `None` if it was `must_stop` that ended this.
    fn advance(
        &mut self,
        next: &mut dyn FnMut() -> Option<KeyBatch<'a, K>>,
        take: &mut dyn FnMut(&[K]) -> usize,
        must_stop: &AtomicBool,
    ) -> Option<Fed> {
        loop {
            match self {
                Self::Ended => return Some(Fed::All),
                Self::At(batch, taken) if *taken < (**batch).as_ref().len() => {
                    let rest = &(**batch).as_ref()[*taken..];
                    let piece = &rest[..rest.len().min(PIECE_KEYS)];
                    let count = take(piece);
                    *taken += count;
                    if count < piece.len() {
                        return Some(Fed::UntilFull);
                    }
                    if must_stop.load(Ordering::Relaxed) {
                        return None;
                    }
                }
                _ => {
                    // The last batch is freed before the next is made.
                    *self = Self::Unused;
                    *self = next().map_or(Self::Ended, |batch| Self::At(batch, 0));
                }
            }
        }
    }
}
