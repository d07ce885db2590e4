//! Arrays that grow a chunk at a time, so that no write has to copy all that they hold.

use std::ops::{Index, IndexMut};

const CHUNK: usize = 1024;

#[derive(Clone)]
pub(super) struct Chunked<T> {
    chunks: Vec<Vec<T>>,
    len: usize,
}

impl<T> Chunked<T> {
    pub(super) fn new() -> Self {
        Self { chunks: Vec::new(), len: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn push(&mut self, value: T) {
        match self.chunks.get_mut(self.len / CHUNK) {
            Some(chunk) => chunk.push(value),
            None => self.chunks.push(vec![value]),
        }
        self.len += 1;
    }

    pub(super) fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        let value = self.chunks[self.len / CHUNK].pop();
        self.chunks.truncate(self.len.div_ceil(CHUNK));
        value
    }
}

impl<T> Index<usize> for Chunked<T> {
    type Output = T;

    #[inline]
    fn index(&self, at: usize) -> &T {
        &self.chunks[at / CHUNK][at % CHUNK]
    }
}

impl<T> IndexMut<usize> for Chunked<T> {
    #[inline]
    fn index_mut(&mut self, at: usize) -> &mut T {
        &mut self.chunks[at / CHUNK][at % CHUNK]
    }
}

/// Values by their ids. One that is taken out gives its memory back, and its id to a later one.
#[derive(Clone)]
pub(super) struct Slab<T> {
    slots: Chunked<Option<Box<T>>>,
    free: Chunked<usize>,
}

const IN_USE: &str = "the tree names only ids that are in use";

impl<T> Slab<T> {
    pub(super) fn new() -> Self {
        Self { slots: Chunked::new(), free: Chunked::new() }
    }

    pub(super) fn add(&mut self, value: T) -> u64 {
        let id = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() - 1
        });
        self.slots[id] = Some(Box::new(value));
        id as u64
    }

    pub(super) fn take(&mut self, id: u64) -> T {
        self.free.push(id as usize);
        *self.slots[id as usize].take().expect(IN_USE)
    }

    #[inline]
    pub(super) fn get(&self, id: u64) -> &T {
        self.slots[id as usize].as_ref().expect(IN_USE)
    }

    #[inline]
    pub(super) fn get_mut(&mut self, id: u64) -> &mut T {
        self.slots[id as usize].as_mut().expect(IN_USE)
    }
}
