//! A shared sketch as it was at one time.

use std::fmt;
use std::sync::{Arc, Mutex};

use super::journal::Chunks;
use super::stripes::{Bookmark, Halted, Unreadable, lock};
use super::tables::Tables;
use crate::error::Error;
use crate::key::Key;
use crate::layout::Params;
use crate::sketch::Sketch;

/// A [`SharedSketch`](crate::SharedSketch) as it was at one moment.
pub struct Moment<'a, K: Key> {
    tables: &'a Tables<K>,
    /// A sketch that was broken already has none.
    bookmark: Option<Bookmark<K, Sketch<K>>>,
    /// The journal's copy, once a reader has finished it. No writer takes this lock.
    frozen: Mutex<Option<Arc<Sketch<K>>>>,
}

/// Where the set of a moment is to be found.
enum Past<'a, K: Key> {
    /// In the tables, with these keys toggled.
    Behind(Halted<'a, K, Sketch<K>>, Chunks<K>),
    Frozen(Arc<Sketch<K>>),
}

impl<'a, K: Key> Moment<'a, K> {
    pub(super) fn now(tables: &'a Tables<K>) -> Self {
        let bookmark = tables.stripes.halt(0..1).ok().map(|halted| halted.start_journal(0));
        Self { tables, bookmark, frozen: Mutex::new(None) }
    }

    /// What [`SharedSketch::snapshot`](crate::SharedSketch::snapshot) would have given at that moment.
    ///
    /// # Errors
    /// As for that call.
    pub fn snapshot(&self, buckets: usize) -> Result<Sketch<K>, Error> {
        match self.past()? {
            Past::Frozen(then) => then.fold(buckets),
            Past::Behind(halted, since) => {
                let mut snapshot = self.tables.fold(halted, buckets)?;
                since.iter().for_each(|keys| snapshot.toggle_all(keys));
                Ok(snapshot)
            }
        }
    }

    pub(crate) fn params(&self) -> Params {
        self.tables.params
    }

    pub(crate) fn attachment(&self) -> &[u8] {
        &self.tables.attachment
    }

    /// What `read` makes of a whole sketch and any folds of it, and the keys that take those back to the moment.
    /// Writers may wait for `read`, so it must read little of each table.
    pub(crate) fn look<T>(&self, read: impl FnOnce(&[&Sketch<K>]) -> T) -> Result<(T, Chunks<K>), Error> {
        Ok(match self.past()? {
            Past::Frozen(then) => (read(&[&then]), Chunks::default()),
            Past::Behind(halted, since) => (read(&halted.tables()), since),
        })
    }

    fn past(&self) -> Result<Past<'a, K>, Unreadable> {
        let bookmark = self.bookmark.as_ref().ok_or(Unreadable::Broken)?;
        let mut frozen = lock(&self.frozen);
        if let Some(then) = &*frozen {
            return Ok(Past::Frozen(Arc::clone(then)));
        }
        let halted = self.tables.halt_all()?;
        if let Some(since) = bookmark.keys_since() {
            return Ok(Past::Behind(halted, since));
        }
        drop(halted);
        let then = Arc::new(self.tables.stripes.finish(bookmark)?);
        *frozen = Some(Arc::clone(&then));
        Ok(Past::Frozen(then))
    }
}

impl<K: Key> fmt::Debug for Moment<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Moment").field("params", &self.params()).finish_non_exhaustive()
    }
}
