//! Bytes that are put aside: in memory up to a budget, and then in a temporary file.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Write};
use std::sync::{Arc, Mutex};

use super::file_at::FileAt;
use crate::reconcile::support::job::{Error, Result, lock};

pub(crate) struct Spool(Mutex<SpoolState>);

struct SpoolState {
    /// What is left of the budget.
    room: usize,
    file: Option<Arc<File>>,
    end: u64,
}

/// Some bytes of a spool. Its file lasts as long as any of them.
#[derive(Clone)]
pub(crate) enum Extent {
    Held(Arc<[u8]>),
    Filed { file: Arc<File>, offset: u64, len: usize },
}

impl Spool {
    pub(crate) fn new(budget: usize) -> Self {
        Self(Mutex::new(SpoolState { room: budget, file: None, end: 0 }))
    }

    pub(crate) fn put(&self, bytes: &[u8]) -> Result<Extent> {
        let mut state = lock(&self.0);
        if let Some(room) = state.room.checked_sub(bytes.len()) {
            state.room = room;
            drop(state);
            return Ok(Extent::Held(bytes.into()));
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
