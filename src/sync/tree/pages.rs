//! Where a tree keeps its nodes, and the index from a fingerprint to its leaf.

use std::ops::Deref;

use super::node::{Branch, Leaf, Link, Root};
use crate::sync::summary::Large;

/// So many lookups are announced together, so that their cache misses overlap.
pub(in crate::sync) const LOOKUPS_AT_ONCE: usize = 16;

pub(in crate::sync) trait Pages {
    type Error;
    /// A node that has been read.
    type Ref<'a, T: 'static>: Deref<Target = T> + Clone
    where
        Self: 'a;

    fn root(&self) -> Root;

    fn leaf(&self, link: Link) -> Result<Self::Ref<'_, Leaf>, Self::Error>;

    fn branch(&self, link: Link) -> Result<Self::Ref<'_, Branch>, Self::Error>;

    /// The large sketch of a branch.
    fn large(&self, id: u64) -> Result<Self::Ref<'_, Large>, Self::Error>;

    /// Says that these fingerprints are about to be looked up.
    fn expect(&self, _fingerprints: &[u64]) {}

    /// The same for items.
    fn expect_items(&self, _items: &[&[u8]]) {}

    /// Shows `visit` each leaf that has this fingerprint, and perhaps others, perhaps more than once.
    fn leaves_with<'a>(
        &'a self,
        fingerprint: u64,
        visit: impl FnMut(Self::Ref<'a, Leaf>),
    ) -> Result<(), Self::Error>;
}

pub(in crate::sync) trait PagesMut: Pages {
    fn set_root(&mut self, root: Root);

    fn leaf_mut(&mut self, id: u64) -> Result<&mut Leaf, Self::Error>;

    fn branch_mut(&mut self, id: u64) -> Result<(&mut Branch, &mut Large), Self::Error>;

    /// These two return the new node's id.
    fn add_leaf(&mut self, leaf: Leaf) -> u64;

    fn add_branch(&mut self, branch: Branch, large: Box<Large>) -> u64;

    fn take_leaf(&mut self, id: u64) -> Result<Leaf, Self::Error>;

    fn take_branch(&mut self, id: u64) -> Result<(Branch, Box<Large>), Self::Error>;

    /// Tells the index that an item with this fingerprint has left one leaf, or joined one, or both.
    fn relist(&mut self, fingerprint: u64, from: Option<u64>, to: Option<u64>) -> Result<(), Self::Error>;
}
