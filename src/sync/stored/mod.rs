//! A set whose pages are in the user's database.

mod codec;
mod pager;
mod store;
mod verify;

use std::fmt;

use pager::Pager;
pub use store::{Store, StoreError, StoreMut};

use super::bounds::Bounds;
use super::hashing::{ItemHasher, Sign};
use super::scope::Scope;
use super::terms::{Answer, Terms};
use super::tree::{Entry, Pages, Tree, Writer, in_batches};
use crate::records::Secret;

type Result<T, S> = std::result::Result<T, StoreError<<S as Store>::Error>>;

/// A [`Set`](super::Set) in any key-value store. It is the same tree, and sends the same bytes.
///
/// Open it in each of your transactions, so that it commits together with your rows. It keeps nothing from one call to
/// the next, and each call reads only the pages that it needs. Every call fails with the store's error, or if a page is
/// missing, damaged or foreign.
///
/// `docs/sync.md` has a whole program, and `docs/pages.md` specifies the pages.
pub struct StoredSet<S> {
    store: S,
    hasher: ItemHasher,
}

impl<S: Store> StoredSet<S> {
    /// The set in `store`, which takes at most two reads. A store with nothing in it has an empty set.
    ///
    /// # Errors
    /// If the store holds something else, a set of a newer format, or one under a secret.
    pub fn open(store: S) -> Result<Self, S> {
        Self::open_with_secret(store, &Secret::new([0; 16]))
    }

    /// [`open`](Self::open) for a set under a [secret](super::Set::with_secret).
    ///
    /// # Errors
    /// As for [`open`](Self::open), and if the set is under another secret.
    pub fn open_with_secret(store: S, secret: &Secret) -> Result<Self, S> {
        Self::with_hasher(store, ItemHasher::new(secret))
    }

    pub(super) fn with_hasher(store: S, hasher: ItemHasher) -> Result<Self, S> {
        Pager::open(&store, &hasher)?;
        Ok(Self { store, hasher })
    }

    /// The number of items.
    pub fn len(&self) -> Result<u64, S> {
        self.read(|tree| Ok(tree.len()))
    }

    /// Whether it has no item.
    pub fn is_empty(&self) -> Result<bool, S> {
        Ok(self.len()? == 0)
    }

    /// Whether it has `item`.
    pub fn contains(&self, item: impl AsRef<[u8]>) -> Result<bool, S> {
        self.read(|tree| tree.contains(item.as_ref()))
    }

    /// All items, as a scope to sync.
    pub fn all(&self) -> Scope<'_, Self> {
        self.range(..)
    }

    /// The items of a range, in the order of their bytes.
    pub fn range(&self, range: impl Into<Bounds>) -> Scope<'_, Self> {
        Scope { set: self, terms: Terms::new(range.into()) }
    }

    /// Checks every page against the items. After each leaf, `progress` gets the items checked and the items in all.
    pub fn verify(&self, mut progress: impl FnMut(u64, u64)) -> Result<(), S> {
        self.read(|tree| {
            let (root, mut done) = (tree.pages.root(), 0);
            verify::node(&tree, (root.link, root.height), &Bounds::default(), &mut |count| {
                done += count;
                progress(done, root.link.count);
            })
        })
    }

    fn read<T>(&self, work: impl FnOnce(Tree<'_, Pager<'_, S>>) -> Result<T, S>) -> Result<T, S> {
        work(Tree { pages: &Pager::open(&self.store, &self.hasher)?, hasher: &self.hasher })
    }
}

impl<S: StoreMut> StoredSet<S> {
    /// Adds `item`, and returns whether it was absent.
    pub fn insert(&mut self, item: impl AsRef<[u8]>) -> Result<bool, S> {
        self.write(Sign::Plus, [&Entry::new(item.as_ref(), &self.hasher)])
    }

    /// Adds each item. This is much faster than one by one, since a page is written once for some thousand items.
    pub fn insert_all<T: AsRef<[u8]>>(&mut self, items: impl IntoIterator<Item = T>) -> Result<(), S> {
        let hasher = self.hasher;
        in_batches(items, &hasher, |entries| self.write(Sign::Plus, entries.iter().copied()).map(drop))
    }

    /// Takes `item` out, and returns whether it was there.
    pub fn remove(&mut self, item: impl AsRef<[u8]>) -> Result<bool, S> {
        self.write(Sign::Minus, [&Entry::new(item.as_ref(), &self.hasher)])
    }

    /// Returns whether any of the entries changed the set.
    fn write<'e, 'i: 'e>(
        &mut self,
        sign: Sign,
        entries: impl IntoIterator<Item = &'e Entry<'i>>,
    ) -> Result<bool, S> {
        let mut pages = Pager::open(&self.store, &self.hasher)?;
        let mut has_changed = false;
        for entry in entries {
            has_changed |= Writer { pages: &mut pages, hasher: &self.hasher }.write(sign, entry)?;
        }
        if has_changed {
            for (key, value) in pages.into_writes() {
                match value {
                    Some(value) => self.store.put(&key, &value),
                    None => self.store.delete(&key),
                }
                .map_err(StoreError::Store)?;
            }
        }
        Ok(has_changed)
    }
}

impl<S: Store> Scope<'_, StoredSet<S>> {
    /// The first items of the scope, up to `count`. To get the next ones, start a range just after the last.
    pub fn first_items(&self, count: usize) -> Result<Vec<Vec<u8>>, S> {
        self.set.read(|tree| {
            let (ranks, mut items) = (tree.ranks(&self.terms.bounds)?, Vec::new());
            tree.scan_down(ranks.start..ranks.end.min(ranks.start.saturating_add(count as u64)), |item| {
                items.push(item.as_ref().to_vec());
                true
            })?;
            items.reverse();
            Ok(items)
        })
    }

    /// The message that starts an exchange.
    pub fn offer(&self) -> Result<Vec<u8>, S> {
        self.set.read(|tree| self.terms.offer(tree))
    }

    /// Takes the peer's offer or reply. It only reads, and need not be in the transaction of the last one.
    pub fn answer(&self, message: &[u8]) -> Result<Answer, S> {
        self.set.read(|tree| self.terms.answer(tree, message)?.map_err(StoreError::Exchange))
    }
}

impl<S> fmt::Debug for StoredSet<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoredSet").finish_non_exhaustive()
    }
}
