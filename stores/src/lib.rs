//! Adapters that keep a [`StoredSet`](xorsketch::sync::StoredSet) in redb or in SQLite.
//!
//! Each is behind the feature of its name. Make one inside each of your transactions, and open the set on it.

#[cfg(feature = "redb")]
mod redb;
#[cfg(feature = "sqlite")]
mod sqlite;

#[cfg(feature = "redb")]
pub use self::redb::{Pages, Redb};
#[cfg(feature = "sqlite")]
pub use sqlite::Sqlite;

#[cfg(doctest)]
#[doc = include_str!("../../docs/sync.md")]
struct Guide;
