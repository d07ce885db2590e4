//! What a stored set asks of a database, and what can go wrong there.

use crate::error::Error;

/// A table of byte strings, as one transaction sees it. It holds one set, and nothing else.
pub trait Store {
    /// What the database fails with.
    type Error;

    /// The value under `key`, if there is one.
    ///
    /// # Errors
    /// If the database fails.
    fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>, Self::Error>;
}

/// The same in a transaction that writes. It must see its own writes.
pub trait StoreMut: Store {
    /// Sets the value under `key`.
    ///
    /// # Errors
    /// If the database fails.
    fn put(&mut self, key: &[u8], value: &[u8]) -> Result<(), Self::Error>;

    /// Removes the value under `key`, if there is one.
    ///
    /// # Errors
    /// If the database fails.
    fn delete(&mut self, key: &[u8]) -> Result<(), Self::Error>;
}

impl<S: Store> Store for &S {
    type Error = S::Error;

    fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>, S::Error> {
        S::get(self, key)
    }
}

impl<S: Store> Store for &mut S {
    type Error = S::Error;

    fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>, S::Error> {
        S::get(self, key)
    }
}

impl<S: StoreMut> StoreMut for &mut S {
    fn put(&mut self, key: &[u8], value: &[u8]) -> Result<(), S::Error> {
        S::put(self, key, value)
    }

    fn delete(&mut self, key: &[u8]) -> Result<(), S::Error> {
        S::delete(self, key)
    }
}

/// Why a call on a [`StoredSet`](super::StoredSet) failed. After a write has, roll its transaction back.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError<E> {
    /// The store's own error, as it is.
    #[error(transparent)]
    Store(E),

    /// The peer's message cannot be answered, as [by a set in memory](crate::sync::Scope::answer).
    #[error(transparent)]
    Exchange(Error),

    /// The store lacks the page of this name.
    #[error("the stored set lacks its {0}; build the set again from its rows")]
    MissingPage(String),

    /// The page fails its check, or contradicts itself.
    #[error("the stored set's {0} is damaged; build the set again from its rows")]
    DamagedPage(String),

    /// The page is whole, and is of another set, another place or another time.
    #[error(
        "the stored set's {0} belongs elsewhere; give the set a table of its own, and build it again from its rows"
    )]
    ForeignPage(String),

    /// The set was stored by a later release.
    #[error("the stored set has format version {0}, which this release cannot read; upgrade xorsketch")]
    NewerFormat(u8),

    /// The set was stored under another secret.
    #[error(
        "the stored set is under another secret; open it with the one that it was made with, or with none"
    )]
    OtherSecret,
}
