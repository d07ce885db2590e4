//! Bytes that are put aside: in memory up to a budget, and then in a temporary file.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Write};
use std::sync::{Arc, Mutex};

use bytes::{Bytes, BytesMut};

use super::file_at::FileAt;
use crate::support::job::{Error, Result, lock};

/// Held bytes lie side by side in slabs of this size. As allocations of their own they would
/// outlive the readers' buffers around them, and keep the heap from reusing that room.
const SLAB_BYTES: usize = 8 << 20;

pub(crate) struct Spool(Mutex<SpoolState>);

struct SpoolState {
    /// What is left of the budget.
    room: usize,
    /// The unused end of the last slab.
    slab: BytesMut,
    file: Option<Arc<File>>,
    end: u64,
}

/// Some bytes of a spool. Its file lasts as long as any of them.
#[derive(Clone)]
pub(crate) enum Extent {
    Held(Bytes),
    Filed { file: Arc<File>, offset: u64, len: usize },
}

impl Spool {
    pub(crate) fn new(budget: usize) -> Self {
        Self(Mutex::new(SpoolState { room: budget, slab: BytesMut::new(), file: None, end: 0 }))
    }

    pub(crate) fn put(&self, bytes: &[u8]) -> Result<Extent> {
        let mut state = lock(&self.0);
        if let Some(mut held) = state.take_room(bytes.len()) {
            drop(state);
            held.extend_from_slice(bytes);
            return Ok(Extent::Held(held.freeze()));
        }
        let file = match &state.file {
            Some(file) => Arc::clone(file),
            None => Arc::clone(state.file.insert(Arc::new(tempfile::tempfile().map_err(Error::spooling)?))),
        };
        let offset = state.end;
        state.end += bytes.len() as u64;
        drop(state);
        FileAt::new(Arc::clone(&file), offset).write_all(bytes).map_err(Error::spooling)?;
        Ok(Extent::Filed { file, offset, len: bytes.len() })
    }

    /// Lets go of the file, so that its room is free once its extents are dropped.
    pub(crate) fn release(&self) {
        lock(&self.0).file = None;
    }
}

impl SpoolState {
    /// An empty buffer for `len` bytes, if the budget has room for them.
    fn take_room(&mut self, len: usize) -> Option<BytesMut> {
        if len > self.room {
            return None;
        }
        if len > self.slab.capacity() {
            self.slab = BytesMut::with_capacity(SLAB_BYTES.clamp(len, self.room));
        }
        self.room -= len;
        let rest = self.slab.split_off(len);
        Some(std::mem::replace(&mut self.slab, rest))
    }
}

impl Extent {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Held(bytes) => bytes.len(),
            Self::Filed { len, .. } => *len,
        }
    }

    pub(crate) fn read(&self) -> Result<Cow<'_, [u8]>> {
        match self {
            Self::Held(bytes) => Ok(Cow::Borrowed(bytes)),
            Self::Filed { file, offset, len } => {
                let mut bytes = vec![0; *len];
                FileAt::new(Arc::clone(file), *offset).read_exact(&mut bytes).map_err(Error::spooling)?;
                Ok(Cow::Owned(bytes))
            }
        }
    }

    /// The items of a slice that was put aside as its bytes.
    pub(crate) fn items<T: bytemuck::Pod>(&self) -> Result<Vec<T>> {
        Ok(bytemuck::pod_collect_to_vec(&self.read()?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_come_back_from_slabs_and_from_the_file() {
        let pieces = [3, 0, SLAB_BYTES - 2, SLAB_BYTES + 1, 5, 100].map(|len| vec![len as u8; len]);
        let all = pieces.iter().map(Vec::len).sum();
        for (budget, held) in [(all, 6), (all - 1, 5), (4, 2)] {
            let spool = Spool::new(budget);
            let extents = pieces.each_ref().map(|piece| spool.put(piece).unwrap());
            assert_eq!(extents.iter().filter(|extent| matches!(extent, Extent::Held(_))).count(), held);
            assert!(extents.iter().zip(&pieces).all(|(extent, piece)| extent.read().unwrap() == &piece[..]));
        }
    }
}
