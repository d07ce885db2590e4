//! The way back from a table to what it was at one moment.

/// Where keys end up.
pub(super) trait Table<K>: Sized {
    fn apply(&mut self, keys: &[K]);

    /// `None` if memory is short.
    fn copy(&self) -> Option<Self>;
}

pub(super) enum Journal<K, T> {
    /// These keys, toggled in the table, give what it was.
    Keys(Vec<K>),
    /// The keys grew too many, and this copy of what it was has taken their place.
    Frozen(T),
    /// There was no memory for either.
    Lost,
}

impl<K: Copy, T: Table<K>> Journal<K, T> {
    /// Notes that `table` is about to get `keys`. Returns whether it needs to hear of later ones.
    pub(super) fn record(&mut self, keys: &[K], table: &T, most_keys: usize) -> bool {
        let Self::Keys(since) = self else { return false };
        if since.len() + keys.len() <= most_keys && since.try_reserve(keys.len()).is_ok() {
            since.extend_from_slice(keys);
            return true;
        }
        *self = match table.copy() {
            Some(mut then) => {
                then.apply(since);
                Self::Frozen(then)
            }
            None => Self::Lost,
        };
        false
    }
}
