//! The two kinds of node.

use super::strings::Strings;
use crate::sync::hashing::{SetHash, Sign};
use crate::sync::summary::Summary;

// These were set with `cargo bench --bench sync`.

const LEAF_ITEMS: usize = 64;
/// A leaf with more bytes has just one item.
const LEAF_BYTES: usize = 16 << 10;
const BRANCH_CHILDREN: usize = 32;

/// A node, as its parent knows it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::sync) struct Link {
    pub(in crate::sync) id: u64,
    /// The items below it.
    pub(in crate::sync) count: u64,
    /// The first word of their hash, by which a stored page shows that it is the right one.
    pub(in crate::sync) mark: u64,
}

impl Link {
    pub(super) fn add(&mut self, sign: Sign, count: u64, mark: u64) {
        (self.count, self.mark) = (sign.apply(self.count, count), sign.apply(self.mark, mark));
    }
}

/// The top of a tree. That of an empty one is leaf 0, which is always the first leaf.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::sync) struct Root {
    pub(in crate::sync) link: Link,
    /// The levels of branches.
    pub(in crate::sync) height: u8,
}

#[derive(Clone)]
pub(in crate::sync) struct Leaf {
    pub(in crate::sync) items: Strings,
    pub(in crate::sync) fingerprints: Vec<u64>,
    pub(in crate::sync) hash: SetHash,
}

impl Default for Leaf {
    fn default() -> Self {
        Self { items: Strings::default(), fingerprints: Vec::new(), hash: SetHash::EMPTY }
    }
}

impl Leaf {
    #[inline]
    pub(in crate::sync) fn len(&self) -> usize {
        self.items.len()
    }

    pub(in crate::sync) fn link(&self, id: u64) -> Link {
        Link { id, count: self.len() as u64, mark: self.hash.0[0] }
    }

    pub(super) fn is_overfull(&self) -> bool {
        self.len() > LEAF_ITEMS || self.len() > 1 && self.items.total_bytes() > LEAF_BYTES
    }

    pub(super) fn is_underfull(&self) -> bool {
        self.len() < LEAF_ITEMS / 3
    }

    pub(super) fn can_join(&self, other: &Self) -> bool {
        let bytes = self.items.total_bytes() + other.items.total_bytes();
        self.len().min(other.len()) == 0
            || self.len() + other.len() <= LEAF_ITEMS / 8 * 7 && bytes <= LEAF_BYTES
    }
}

#[derive(Clone)]
pub(in crate::sync) struct Branch {
    /// The least bound of each child but the first.
    pub(in crate::sync) bounds: Strings,
    pub(in crate::sync) children: Vec<Link>,
    pub(in crate::sync) summary: Summary,
}

impl Branch {
    pub(in crate::sync) fn link(&self, id: u64) -> Link {
        let count = self.children.iter().fold(0, |count: u64, child| count.saturating_add(child.count));
        Link { id, count, mark: self.summary.hash.0[0] }
    }

    /// The place of the child that has `item`, or would have it.
    #[inline]
    pub(in crate::sync) fn child_for(&self, item: &[u8]) -> usize {
        self.bounds.search(item).map_or_else(|at| at, |at| at + 1)
    }

    pub(super) fn is_overfull(&self) -> bool {
        self.children.len() > BRANCH_CHILDREN
    }

    pub(super) fn is_underfull(&self) -> bool {
        self.children.len() < BRANCH_CHILDREN / 3
    }

    pub(super) fn can_join(&self, other: &Self) -> bool {
        self.children.len() + other.children.len() <= BRANCH_CHILDREN / 8 * 7
    }
}
