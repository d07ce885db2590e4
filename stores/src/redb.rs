//! The pages of a set in a table of redb.

use redb::{ReadableTable, StorageError, Table, TableDefinition};
use xorsketch::sync::{Store, StoreMut};

type Bytes = &'static [u8];

/// The definition of a table that holds one set.
pub type Pages<'name> = TableDefinition<'name, Bytes, Bytes>;

/// A table of [`Pages`], from a transaction of either kind.
#[derive(Debug)]
pub struct Redb<T>(pub T);

impl<T: ReadableTable<Bytes, Bytes>> Store for Redb<T> {
    type Error = StorageError;

    fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>, StorageError> {
        Ok(self.0.get(key)?.map(|value| value.value().to_vec()))
    }
}

impl StoreMut for Redb<Table<'_, Bytes, Bytes>> {
    fn put(&mut self, key: &[u8], value: &[u8]) -> Result<(), StorageError> {
        self.0.insert(key, value).map(drop)
    }

    fn delete(&mut self, key: &[u8]) -> Result<(), StorageError> {
        self.0.remove(key).map(drop)
    }
}
