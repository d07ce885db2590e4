//! The pages of a set in a table of SQLite.

use rusqlite::{Error, OptionalExtension, Transaction};
use xorsketch::sync::{Store, StoreMut};

/// A table that holds one set. Python's `StoredSyncSet` uses the same table.
///
/// ```
/// use xorsketch::sync::StoredSet;
/// use xorsketch_stores::Sqlite;
///
/// let mut connection = rusqlite::Connection::open_in_memory()?;
/// let transaction = connection.transaction()?;
/// assert!(StoredSet::open(Sqlite::new(&transaction, "orders_set")?)?.insert("order 1")?);
/// transaction.commit()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Sqlite<'a> {
    transaction: &'a Transaction<'a>,
    select: String,
    replace: String,
    delete: String,
}

impl<'a> Sqlite<'a> {
    /// The table of this name, which is made if it is not there.
    ///
    /// # Errors
    /// If SQLite fails.
    pub fn new(transaction: &'a Transaction<'a>, table: &str) -> Result<Self, Error> {
        // Even where the table is there, a statement that would make it can take the writer's lock.
        let mut lookup =
            transaction.prepare_cached("SELECT 1 FROM sqlite_master WHERE name = ? COLLATE NOCASE")?;
        let exists = lookup.exists([table])?;
        let table = format!("\"{}\"", table.replace('"', "\"\""));
        if !exists {
            let columns = "key BLOB PRIMARY KEY, value BLOB NOT NULL";
            transaction.execute(&format!("CREATE TABLE {table} ({columns}) WITHOUT ROWID"), [])?;
        }
        Ok(Self {
            transaction,
            select: format!("SELECT value FROM {table} WHERE key = ?"),
            replace: format!("REPLACE INTO {table} VALUES (?, ?)"),
            delete: format!("DELETE FROM {table} WHERE key = ?"),
        })
    }
}

impl Store for Sqlite<'_> {
    type Error = Error;

    fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        self.transaction.prepare_cached(&self.select)?.query_row([key], |row| row.get(0)).optional()
    }
}

impl StoreMut for Sqlite<'_> {
    fn put(&mut self, key: &[u8], value: &[u8]) -> Result<(), Error> {
        self.transaction.prepare_cached(&self.replace)?.execute([key, value]).map(drop)
    }

    fn delete(&mut self, key: &[u8]) -> Result<(), Error> {
        self.transaction.prepare_cached(&self.delete)?.execute([key]).map(drop)
    }
}
