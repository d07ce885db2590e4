//! Finding items by their bytes, their ranks and their fingerprints. An item's *rank* is the number of items before it.

use std::ops::{Deref, Range};

use super::node::{Leaf, Root};
use super::pages::{LOOKUPS_AT_ONCE, Pages};
use crate::sync::bounds::Bounds;
use crate::sync::hashing::{ItemHasher, SetHash};

pub(in crate::sync) struct Tree<'a, P> {
    pub(in crate::sync) pages: &'a P,
    pub(in crate::sync) hasher: &'a ItemHasher,
}

/// An item in its leaf.
pub(in crate::sync) struct Place<L> {
    leaf: L,
    at: usize,
}

impl<L: Deref<Target = Leaf>> AsRef<[u8]> for Place<L> {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        self.leaf.items.get(self.at)
    }
}

impl<L: Deref<Target = Leaf>> Place<L> {
    pub(in crate::sync) fn fingerprint(&self) -> u64 {
        self.leaf.fingerprints[self.at]
    }

    /// A very long item is alone in its leaf, and so is never hashed again.
    pub(in crate::sync) fn hash(&self, hasher: &ItemHasher) -> SetHash {
        if self.leaf.len() == 1 { self.leaf.hash.clone() } else { hasher.hash(self.as_ref()) }
    }
}

type LeafOf<'a, P> = <P as Pages>::Ref<'a, Leaf>;

impl<'a, P: Pages> Tree<'a, P> {
    pub(in crate::sync) fn len(&self) -> u64 {
        self.pages.root().link.count
    }

    /// The leaf that has `item` or would have it, and the rank of its first item.
    fn leaf_for(&self, item: &[u8]) -> Result<(LeafOf<'a, P>, u64), P::Error> {
        let (Root { mut link, height }, mut first) = (self.pages.root(), 0);
        for _ in 0..height {
            let branch = self.pages.branch(link)?;
            let at = branch.child_for(item);
            first += branch.children[..at].iter().map(|child| child.count).sum::<u64>();
            link = branch.children[at];
        }
        Ok((self.pages.leaf(link)?, first))
    }

    /// The leaf that has the item of this rank, and its place there.
    pub(in crate::sync) fn leaf_at(&self, mut rank: u64) -> Result<(LeafOf<'a, P>, usize), P::Error> {
        let Root { mut link, height } = self.pages.root();
        for _ in 0..height {
            for &child in &self.pages.branch(link)?.children {
                link = child;
                let Some(later) = rank.checked_sub(child.count) else { break };
                rank = later;
            }
        }
        Ok((self.pages.leaf(link)?, rank as usize))
    }

    pub(in crate::sync) fn item(&self, rank: u64) -> Result<Place<LeafOf<'a, P>>, P::Error> {
        self.leaf_at(rank).map(|(leaf, at)| Place { leaf, at })
    }

    pub(in crate::sync) fn contains(&self, item: &[u8]) -> Result<bool, P::Error> {
        Ok(self.leaf_for(item)?.0.items.search(item).is_ok())
    }

    /// The number of items below `bound`.
    pub(in crate::sync) fn rank(&self, bound: &[u8]) -> Result<u64, P::Error> {
        if bound.is_empty() {
            return Ok(0);
        }
        let (leaf, first) = self.leaf_for(bound)?;
        Ok(first + leaf.items.search(bound).unwrap_or_else(|at| at) as u64)
    }

    pub(in crate::sync) fn ranks(&self, bounds: &Bounds) -> Result<Range<u64>, P::Error> {
        let end = bounds.to.as_deref().map_or(Ok(self.len()), |to| self.rank(to))?;
        Ok(self.rank(&bounds.from)?.min(end)..end)
    }

    /// Shows `visit` the items of these ranks from the last one down, until it returns false. Returns whether it saw all.
    pub(in crate::sync) fn scan_down(
        &self,
        mut ranks: Range<u64>,
        mut visit: impl FnMut(Place<LeafOf<'a, P>>) -> bool,
    ) -> Result<bool, P::Error> {
        while !ranks.is_empty() {
            let (leaf, last) = self.leaf_at(ranks.end - 1)?;
            let count = (ranks.end - ranks.start).min(last as u64 + 1);
            for at in (last + 1 - count as usize..=last).rev() {
                if !visit(Place { leaf: leaf.clone(), at }) {
                    return Ok(false);
                }
            }
            ranks.end -= count;
        }
        Ok(true)
    }

    /// Shows `visit` each item that has this fingerprint, perhaps more than once.
    pub(in crate::sync) fn find(
        &self,
        fingerprint: u64,
        mut visit: impl FnMut(Place<LeafOf<'a, P>>),
    ) -> Result<(), P::Error> {
        self.pages.leaves_with(fingerprint, |leaf| {
            for (at, _) in leaf.fingerprints.iter().enumerate().filter(|&(_, &own)| own == fingerprint) {
                visit(Place { leaf: leaf.clone(), at });
            }
        })
    }

    /// Those of `items` that the set lacks. They come in falling order, so most are in the leaf of the one before.
    pub(in crate::sync) fn lacking(&self, items: &[&[u8]]) -> Result<Vec<Vec<u8>>, P::Error> {
        let (mut lacking, mut expected_until) = (Vec::with_capacity(items.len()), 0);
        // The leaf of the last item, and how many of its own are before that.
        let mut last: Option<(LeafOf<'a, P>, usize)> = None;
        for (at, &item) in items.iter().enumerate() {
            let leaf = match last.take() {
                Some((leaf, before @ 1..)) if leaf.items.get(before - 1) < item => {
                    lacking.push(item.to_vec());
                    last = Some((leaf, before));
                    continue;
                }
                Some((leaf, 1..)) if leaf.items.get(0) <= item => leaf,
                _ => {
                    if at >= expected_until {
                        expected_until = items.len().min(at + LOOKUPS_AT_ONCE);
                        self.pages.expect_items(&items[at..expected_until]);
                    }
                    self.leaf_for(item)?.0
                }
            };
            let found = leaf.items.search(item);
            lacking.extend(found.is_err().then(|| item.to_vec()));
            last = Some((leaf, found.unwrap_or_else(|at| at)));
        }
        Ok(lacking)
    }
}
