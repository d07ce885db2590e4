//! A user's rows and their set in either database, for the tests and the benchmark.
//!
//! A row is a big-endian time and a random id. The rows are a table in that order, with an index on the ids.

use std::path::Path;

use redb::{Durability, ReadableDatabase, ReadableTable, TableDefinition};
use rusqlite::Connection;
use xorsketch::sync::{Answer, Store, StoreMut, StoredSet};
use xorsketch_stores::{Pages, Redb, Sqlite};

pub type Row = [u8; 40];

pub const CACHE_BYTES: usize = 256 << 20;

pub fn row(time: u64) -> Row {
    let mut row = [0; 40];
    row[..8].copy_from_slice(&time.to_be_bytes());
    fastrand::Rng::with_seed(xxhash_rust::xxh3::xxh3_64(&row)).fill(&mut row[8..]);
    row
}

/// One transaction. By default it does nothing, and is committed without a sync to the disk.
#[derive(Clone, Copy, Default)]
pub struct Change<'a> {
    pub added: &'a [Row],
    pub removed: &'a [Row],
    pub to_rows: bool,
    pub to_set: bool,
    pub is_durable: bool,
    pub rolls_back: bool,
}

impl Change<'_> {
    fn apply_to_set(&self, store: impl StoreMut<Error: std::fmt::Debug>) {
        let mut set = StoredSet::open(store).unwrap();
        set.insert_all(self.added).unwrap();
        self.removed.iter().for_each(|row| _ = set.remove(row).unwrap());
    }
}

/// The pages as one transaction sees them, whichever the database.
pub struct Snapshot<'a>(&'a dyn Fn(&[u8]) -> Option<Vec<u8>>);

impl Store for Snapshot<'_> {
    type Error = std::convert::Infallible;

    fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>, Self::Error> {
        Ok(self.0(key))
    }
}

pub trait Database: Sized {
    fn with_cache(path: &Path, bytes: usize) -> Self;

    fn open(path: &Path) -> Self {
        Self::with_cache(path, CACHE_BYTES)
    }

    fn write(&self, change: Change<'_>);

    fn rows(&self) -> Vec<Vec<u8>>;

    /// Runs `work` in a transaction that only reads.
    fn read<T>(&self, work: impl FnOnce(StoredSet<Snapshot<'_>>) -> T) -> T;

    fn answer(&self, message: &[u8]) -> Answer {
        self.read(|set| set.all().answer(message).unwrap())
    }
}

fn on_snapshot<T>(
    store: impl Store<Error: std::fmt::Debug>,
    work: impl FnOnce(StoredSet<Snapshot<'_>>) -> T,
) -> T {
    work(StoredSet::open(Snapshot(&|key| store.get(key).unwrap())).unwrap())
}

const PAGES: Pages<'_> = Pages::new("set");
const ROWS: TableDefinition<'_, &[u8], ()> = TableDefinition::new("rows");
const TIMES: TableDefinition<'_, &[u8], &[u8]> = TableDefinition::new("times by id");

impl Database for redb::Database {
    fn with_cache(path: &Path, bytes: usize) -> Self {
        Self::builder().set_cache_size(bytes).create(path).unwrap()
    }

    fn write(&self, change: Change<'_>) {
        let mut transaction = self.begin_write().unwrap();
        if !change.is_durable {
            transaction.set_durability(Durability::None).unwrap();
        }
        if change.to_rows {
            let (mut rows, mut times) =
                (transaction.open_table(ROWS).unwrap(), transaction.open_table(TIMES).unwrap());
            for row in change.added {
                rows.insert(&row[..], ()).unwrap();
                times.insert(&row[8..], &row[..8]).unwrap();
            }
            for row in change.removed {
                rows.remove(&row[..]).unwrap();
                times.remove(&row[8..]).unwrap();
            }
        }
        if change.to_set {
            change.apply_to_set(Redb(transaction.open_table(PAGES).unwrap()));
        }
        if !change.rolls_back {
            transaction.commit().unwrap();
        }
    }

    fn rows(&self) -> Vec<Vec<u8>> {
        let rows = self.begin_read().unwrap().open_table(ROWS).unwrap();
        rows.iter().unwrap().map(|entry| entry.unwrap().0.value().to_vec()).collect()
    }

    fn read<T>(&self, work: impl FnOnce(StoredSet<Snapshot<'_>>) -> T) -> T {
        on_snapshot(Redb(self.begin_read().unwrap().open_table(PAGES).unwrap()), work)
    }
}

/// This must stay a name in every statement.
const TABLE: &str = "the \"set\"; --";

impl Database for Connection {
    fn with_cache(path: &Path, bytes: usize) -> Self {
        let connection = Self::open(path).unwrap();
        let setup = format!(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF; PRAGMA cache_size = -{};
             CREATE TABLE IF NOT EXISTS rows (time BLOB, id BLOB UNIQUE, PRIMARY KEY (time, id)) WITHOUT ROWID",
            bytes >> 10
        );
        connection.execute_batch(&setup).unwrap();
        connection
    }

    fn write(&self, change: Change<'_>) {
        let transaction = self.unchecked_transaction().unwrap();
        if change.to_rows {
            let run = |sql: &str, rows: &[Row]| {
                let mut statement = self.prepare_cached(sql).unwrap();
                rows.iter().for_each(|row| _ = statement.execute(row.split_at(8)).unwrap());
            };
            run("INSERT OR IGNORE INTO rows VALUES (?, ?)", change.added);
            run("DELETE FROM rows WHERE time = ? AND id = ?", change.removed);
        }
        if change.to_set {
            change.apply_to_set(Sqlite::new(&transaction, TABLE).unwrap());
        }
        if !change.rolls_back {
            transaction.commit().unwrap();
        }
    }

    fn rows(&self) -> Vec<Vec<u8>> {
        let mut statement = self.prepare("SELECT time, id FROM rows ORDER BY time, id").unwrap();
        let rows = statement.query_map([], |row| Ok([row.get::<_, Vec<u8>>(0)?, row.get(1)?].concat()));
        rows.unwrap().map(Result::unwrap).collect()
    }

    fn read<T>(&self, work: impl FnOnce(StoredSet<Snapshot<'_>>) -> T) -> T {
        on_snapshot(Sqlite::new(&self.unchecked_transaction().unwrap(), TABLE).unwrap(), work)
    }
}
