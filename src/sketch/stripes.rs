//! A slice whose ranges threads borrow under locks, even where the ranges overlap.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(super) struct Stripes<'a, T> {
    items: *mut T,
    len: usize,
    /// Each guards so many items.
    locks: Vec<Mutex<()>>,
    stripe: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: this is a row of mutexes over a `&mut [T]`, so it can be shared where they could.
unsafe impl<T: Send> Sync for Stripes<'_, T> {}

pub(super) struct Held<'a, T> {
    items: &'a mut [T],
    _guards: Vec<MutexGuard<'a, ()>>,
}

impl<'a, T> Stripes<'a, T> {
    pub(super) fn new(items: &'a mut [T], stripe: usize) -> Self {
        let locks = (0..items.len().div_ceil(stripe)).map(|_| Mutex::new(())).collect();
        Self { items: items.as_mut_ptr(), len: items.len(), locks, stripe, borrow: PhantomData }
    }

    /// Stripes are locked in rising order, so callers cannot wait for one another in a circle.
    pub(super) fn lock(&self, range: Range<usize>) -> Held<'_, T> {
        assert!(range.start <= range.end && range.end <= self.len);
        let locks = &self.locks[range.start / self.stripe..range.end.div_ceil(self.stripe)];
        let _guards = locks.iter().map(|lock| lock.lock().unwrap_or_else(PoisonError::into_inner)).collect();
        // SAFETY: the range is within the slice that `self` borrows exclusively, and any other
        // borrow of one of its items would hold one of these locks. `Held` lends the items for no
        // longer than it keeps the guards.
        let items = unsafe { std::slice::from_raw_parts_mut(self.items.add(range.start), range.len()) };
        Held { items, _guards }
    }
}

impl<T> Held<'_, T> {
    pub(super) fn items(&mut self) -> &mut [T] {
        self.items
    }
}
