//! Copying a table a piece at a time, while keys go on arriving.
//!
//! A key that arrives after the start reaches the copy only through the buckets that are still to be copied. So toggling
//! it once more in just those buckets takes it out again, and leaves the table as it was at the start.

/// Where keys end up.
pub(super) trait Table<K>: Sized {
    /// Why there is no [`blank`](Self::blank).
    type Error;

    fn apply(&mut self, keys: &[K]);

    /// Toggles keys in the buckets from number `first` on, and changes nothing else.
    fn apply_from(&mut self, first: usize, keys: &[K]);

    fn bucket_count(&self) -> usize;

    /// A table of so many empty buckets, with all else that this one knows of its set.
    fn blank(&self, buckets: usize) -> Result<Self, Self::Error>;

    /// Folds about `amount` buckets into those of `copy` from number `first` on. Returns the number of the next one.
    fn fold_piece(&self, copy: &mut Self, first: usize, amount: usize) -> usize;
}

pub(super) struct PiecewiseCopy<K, T> {
    copy: T,
    /// The number of buckets that the copy has so far.
    filled: usize,
    /// The keys that have arrived since the start, each beside what `filled` was then.
    late: Vec<(usize, Vec<K>)>,
}

impl<K: Copy, T: Table<K>> PiecewiseCopy<K, T> {
    /// Starts a copy of `table` as it is now, in so many buckets.
    pub(super) fn start(table: &T, buckets: usize) -> Result<Self, T::Error> {
        Ok(Self { copy: table.blank(buckets)?, filled: 0, late: Vec::new() })
    }

    pub(super) fn is_whole(&self) -> bool {
        self.filled == self.copy.bucket_count()
    }

    /// Copies about so many more buckets of `table`.
    pub(super) fn advance(&mut self, table: &T, amount: usize) {
        if !self.is_whole() {
            self.filled = table.fold_piece(&mut self.copy, self.filled, amount);
        }
    }

    /// Notes that the table is about to get `keys`. Returns whether there was memory for that.
    pub(super) fn try_note(&mut self, keys: &[K]) -> bool {
        let mut own = Vec::new();
        if own.try_reserve_exact(keys.len()).is_err() || self.late.try_reserve(1).is_err() {
            return false;
        }
        own.extend_from_slice(keys);
        self.late.push((self.filled, own));
        true
    }

    /// The table as it was at the start. The copy must be whole.
    pub(super) fn into_table(mut self) -> T {
        for (first, keys) in self.late {
            self.copy.apply_from(first, &keys);
        }
        self.copy
    }
}
