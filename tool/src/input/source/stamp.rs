//! Telling that a file has been written to, cut or replaced.

use std::fs::Metadata;
use std::path::Path;
use std::time::SystemTime;

use crate::support::job::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub(super) len: u64,
    modified: Option<SystemTime>,
    /// The inode and the time of its last change, which no writer can set back.
    #[cfg(unix)]
    inode: (u64, i64, i64),
}

impl Stamp {
    pub(super) fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        Self {
            len: metadata.len(),
            modified: metadata.modified().ok(),
            #[cfg(unix)]
            inode: (metadata.ino(), metadata.ctime(), metadata.ctime_nsec()),
        }
    }

    pub(crate) fn check(&self, path: &Path) -> Result<()> {
        match path.metadata() {
            Ok(metadata) if Self::of(&metadata) == *self => Ok(()),
            _ => Err(Error::changed()),
        }
    }
}
