//! The set in memory.

use std::convert::Infallible;
use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::bounds::Bounds;
use super::hashing::{ItemHasher, Sign};
use super::memory::Memory;
use super::tree::{Entry, LOOKUPS_AT_ONCE, Leaf, Pages, Tree, Writer, in_batches};
use crate::records::Secret;

/// A set of byte strings, which [finds its difference](super) from another.
///
/// It holds each item once, with about 50 bytes beside it, and gives them in the order of their bytes. Each write takes
/// a time that follows the logarithm of its size. Like a standard collection, it ends the process if it cannot get
/// memory, and panics at an item of 4 GiB. Threads share it in a `RwLock`, since an exchange only reads.
///
/// ```
/// let mut set = xorsketch::sync::Set::new();
/// assert!(set.insert(b"pear") && !set.insert("pear"));
/// set.insert_all(["plum", "apple", ""]);
/// assert!(set.remove("plum") && !set.contains("plum"));
/// assert_eq!(Vec::from_iter(set.range("a"..).iter()), [&b"apple"[..], b"pear"]);
/// ```
#[derive(Clone)]
pub struct Set {
    pub(super) hasher: ItemHasher,
    pages: Memory,
}

/// What the tree gives, whose pages in memory cannot fail.
pub(super) fn sure<T>(Ok(value): Result<T, Infallible>) -> T {
    value
}

impl Set {
    /// An empty set. It is one whose [secret](Self::with_secret) is all zeros.
    pub fn new() -> Self {
        Self::with_secret(&Secret::new([0; 16]))
    }

    /// An empty set that syncs only with sets under the same secret. Whoever lacks that cannot craft items that make an
    /// exchange take more bytes. It neither hides nor authenticates messages.
    pub fn with_secret(secret: &Secret) -> Self {
        Self::with_hasher(ItemHasher::new(secret))
    }

    pub(super) fn with_hasher(hasher: ItemHasher) -> Self {
        Self { hasher, pages: Memory::new() }
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        self.tree().len() as usize
    }

    /// Whether it has no item.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether it has `item`.
    pub fn contains(&self, item: impl AsRef<[u8]>) -> bool {
        sure(self.tree().contains(item.as_ref()))
    }

    /// Adds `item`, and returns whether it was absent.
    pub fn insert(&mut self, item: impl AsRef<[u8]>) -> bool {
        self.write(Sign::Plus, &Entry::new(item.as_ref(), &self.hasher))
    }

    /// Adds each item. Many at once are hashed on all threads of the current rayon pool.
    pub fn insert_all<T: AsRef<[u8]>>(&mut self, items: impl IntoIterator<Item = T>) {
        let hasher = self.hasher;
        sure(in_batches(items, &hasher, |entries| {
            for entries in entries.chunks(LOOKUPS_AT_ONCE) {
                entries.iter().for_each(|entry| self.pages.expect_write(entry.marks.fingerprint));
                if !entries.is_sorted_by_key(|entry| entry.item) {
                    self.pages.expect_items(&Vec::from_iter(entries.iter().map(|entry| entry.item)));
                }
                entries.iter().for_each(|entry| _ = self.write(Sign::Plus, entry));
            }
            Ok(())
        }));
    }

    /// Takes `item` out, and returns whether it was there.
    pub fn remove(&mut self, item: impl AsRef<[u8]>) -> bool {
        self.write(Sign::Minus, &Entry::new(item.as_ref(), &self.hasher))
    }

    /// Takes all items out. The secret stays.
    pub fn clear(&mut self) {
        self.pages = Memory::new();
    }

    /// The items, in the order of their bytes.
    pub fn iter(&self) -> Iter<'_> {
        self.iter_within(&Bounds::default())
    }

    pub(super) fn iter_within(&self, bounds: &Bounds) -> Iter<'_> {
        Iter { set: self, ranks: sure(self.tree().ranks(bounds)), next: None }
    }

    pub(super) fn tree(&self) -> Tree<'_, Memory> {
        Tree { pages: &self.pages, hasher: &self.hasher }
    }

    fn write(&mut self, sign: Sign, entry: &Entry<'_>) -> bool {
        self.pages.expect_write(entry.marks.fingerprint);
        sure(Writer { pages: &mut self.pages, hasher: &self.hasher }.write(sign, entry))
    }
}

/// The items of a [`Set`] or a [`Scope`](super::Scope), in the order of their bytes.
#[derive(Clone)]
pub struct Iter<'a> {
    set: &'a Set,
    ranks: Range<u64>,
    /// The leaf of the last item, and the place after that.
    next: Option<(&'a Leaf, usize)>,
}

impl<'a> Iterator for Iter<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let rank = self.ranks.next()?;
        let (leaf, at) = self
            .next
            .filter(|(leaf, at)| *at < leaf.len())
            .unwrap_or_else(|| sure(self.set.tree().leaf_at(rank)));
        self.next = Some((leaf, at + 1));
        Some(leaf.items.get(at))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.ranks.size_hint()
    }
}

impl FusedIterator for Iter<'_> {}

impl fmt::Debug for Iter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

impl Default for Set {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: AsRef<[u8]>> Extend<T> for Set {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        self.insert_all(items);
    }
}

/// A set with no secret.
impl<T: AsRef<[u8]>> FromIterator<T> for Set {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut set = Self::new();
        set.insert_all(items);
        set
    }
}

impl<'a> IntoIterator for &'a Set {
    type Item = &'a [u8];
    type IntoIter = Iter<'a>;

    fn into_iter(self) -> Iter<'a> {
        self.iter()
    }
}

/// Sets are equal when their items are, whatever their secrets.
impl PartialEq for Set {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().eq(other)
    }
}

impl Eq for Set {}

impl fmt::Debug for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Set").field("len", &self.len()).finish_non_exhaustive()
    }
}
