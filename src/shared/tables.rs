//! The tables of a shared sketch: the whole one, and ever smaller folds of it that serve small snapshots.

use super::stripes::{Halted, Sizes, Stripes, Unreadable};
use crate::error::Error;
use crate::key::Key;
use crate::layout::Params;
use crate::sketch::{Sketch, ladder};

/// Enough for bulk toggles to run at full speed, and few enough for a snapshot to take in microseconds.
const BATCH_KEYS: usize = 1024;
const LOG_KEYS: usize = 4 * BATCH_KEYS;
const MAX_STRIPES: usize = 64;
/// A moment keeps up to one key for so many buckets. Past that, a copy of the sketch is the better way back.
const BUCKETS_PER_JOURNAL_KEY: usize = 4;
/// The smallest table is one piece, so that a small snapshot takes its lock once (`cargo bench -- longest-write/`).
const PIECE_BUCKETS: usize = ladder::RATIO * ladder::FEWEST_BUCKETS;
/// So a copy in progress keeps at most one late key for so many buckets.
const BUCKETS_COPIED_PER_KEY: usize = 16;

pub(super) struct Tables<K: Key> {
    pub(super) params: Params,
    pub(super) attachment: Vec<u8>,
    pub(super) stripes: Stripes<K, Sketch<K>>,
    /// The number of buckets in each table.
    bucket_counts: Vec<usize>,
}

impl<K: Key> Tables<K> {
    pub(super) fn new(mut whole: Sketch<K>) -> Result<Self, Error> {
        // The first batch of keys would otherwise wait while the system clears nearly all pages.
        whole.buckets.touch_every_page();
        let params = whole.params();
        let attachment = whole.attachment().to_vec();
        let mut tables = ladder::folds(&whole, ladder::sizes(params))?;
        tables.insert(0, whole);
        let sizes = Sizes {
            stripes: (4 * std::thread::available_parallelism().map_or(1, usize::from)).min(MAX_STRIPES),
            batch_keys: BATCH_KEYS,
            log_keys: LOG_KEYS,
            journal_keys: params.buckets() / BUCKETS_PER_JOURNAL_KEY,
            piece_buckets: PIECE_BUCKETS,
            buckets_per_key: BUCKETS_COPIED_PER_KEY,
        };
        let bucket_counts = tables.iter().map(|table| table.buckets().len()).collect();
        Ok(Self { params, attachment, bucket_counts, stripes: Stripes::new(tables, sizes) })
    }

    pub(super) fn halt_all(&self) -> Result<Halted<'_, K, Sketch<K>>, Unreadable> {
        self.stripes.halt(0..self.bucket_counts.len())
    }

    /// The present set in so many buckets.
    pub(super) fn snapshot(&self, buckets: usize) -> Result<Sketch<K>, Error> {
        let source = self.source_of(buckets);
        self.fold(self.stripes.halt(source..source + 1)?, buckets)
    }

    /// The set of the halted tables in so many buckets. They go on before the fold is done.
    pub(super) fn fold(&self, halted: Halted<'_, K, Sketch<K>>, buckets: usize) -> Result<Sketch<K>, Error> {
        let bookmark = halted.start_copy(self.source_of(buckets), buckets)?;
        Ok(self.stripes.finish(&bookmark)?)
    }

    /// The number of the smallest table that has so many buckets, or else that of the whole one.
    fn source_of(&self, buckets: usize) -> usize {
        self.bucket_counts.iter().rposition(|&own| own >= buckets).unwrap_or(0)
    }
}

impl From<Unreadable> for Error {
    fn from(cause: Unreadable) -> Self {
        Self::Lost(match cause {
            Unreadable::Broken => {
                "a thread panicked while it wrote to this shared sketch; build the sketch again"
            }
            Unreadable::Lost => {
                "there was no memory to keep this moment of the shared sketch while writers went on; take a new one"
            }
        })
    }
}
