//! The pages of a set in memory.

mod chunked;
mod index;

use std::convert::Infallible;

use chunked::Slab;
use index::Index;

use super::summary::Large;
use super::tree::{Branch, Leaf, Link, Pages, PagesMut, Root};
use crate::kernels::prefetch;

#[derive(Clone)]
pub(super) struct Memory {
    root: Root,
    leaves: Slab<Leaf>,
    branches: Slab<(Branch, Box<Large>)>,
    index: Index,
}

impl Memory {
    pub(super) fn new() -> Self {
        let mut leaves = Slab::new();
        leaves.add(Leaf::default());
        Self { root: Root::default(), leaves, branches: Slab::new(), index: Index::new() }
    }

    /// Says that the item of this fingerprint is about to be written.
    #[inline]
    pub(super) fn expect_write(&self, fingerprint: u64) {
        self.index.expect(fingerprint);
    }
}

impl Pages for Memory {
    type Error = Infallible;
    type Ref<'a, T: 'static> = &'a T;

    #[inline]
    fn root(&self) -> Root {
        self.root
    }

    #[inline]
    fn leaf(&self, link: Link) -> Result<&Leaf, Infallible> {
        Ok(self.leaves.get(link.id))
    }

    #[inline]
    fn branch(&self, link: Link) -> Result<&Branch, Infallible> {
        Ok(&self.branches.get(link.id).0)
    }

    fn large(&self, id: u64) -> Result<&Large, Infallible> {
        Ok(&self.branches.get(id).1)
    }

    fn expect(&self, fingerprints: &[u64]) {
        fingerprints.iter().for_each(|&key| self.index.expect(key));
        let ids = Vec::from_iter(fingerprints.iter().flat_map(|&key| self.index.leaves(key)));
        for leaf in Vec::from_iter(ids.into_iter().map(|id| self.leaves.get(id))) {
            prefetch::all(&leaf.fingerprints);
            prefetch::all(leaf.items.parts().0);
        }
    }

    /// Goes down the tree for all items at once, a level at a time.
    fn expect_items(&self, items: &[&[u8]]) {
        let mut ids = vec![self.root.link.id; items.len()];
        for _ in 0..self.root.height {
            let branches = Vec::from_iter(ids.iter().map(|&id| &self.branches.get(id).0));
            for branch in &branches {
                branch.bounds.expect_search();
                prefetch::all(&branch.children);
            }
            for ((id, branch), item) in ids.iter_mut().zip(branches).zip(items) {
                *id = branch.children[branch.child_for(item)].id;
            }
        }
        let leaves = Vec::from_iter(ids.into_iter().map(|id| self.leaves.get(id)));
        leaves.iter().for_each(|leaf| prefetch::item(std::ptr::from_ref(&leaf.items), 0));
        leaves.iter().for_each(|leaf| leaf.items.expect_search());
    }

    fn leaves_with<'a>(
        &'a self,
        fingerprint: u64,
        mut visit: impl FnMut(&'a Leaf),
    ) -> Result<(), Infallible> {
        self.index.leaves(fingerprint).for_each(|id| visit(self.leaves.get(id)));
        Ok(())
    }
}

impl PagesMut for Memory {
    fn set_root(&mut self, root: Root) {
        self.root = root;
    }

    #[inline]
    fn leaf_mut(&mut self, id: u64) -> Result<&mut Leaf, Infallible> {
        Ok(self.leaves.get_mut(id))
    }

    #[inline]
    fn branch_mut(&mut self, id: u64) -> Result<(&mut Branch, &mut Large), Infallible> {
        let (branch, large) = self.branches.get_mut(id);
        Ok((branch, large))
    }

    fn add_leaf(&mut self, leaf: Leaf) -> u64 {
        self.leaves.add(leaf)
    }

    fn add_branch(&mut self, branch: Branch, large: Box<Large>) -> u64 {
        self.branches.add((branch, large))
    }

    fn take_leaf(&mut self, id: u64) -> Result<Leaf, Infallible> {
        Ok(self.leaves.take(id))
    }

    fn take_branch(&mut self, id: u64) -> Result<(Branch, Box<Large>), Infallible> {
        Ok(self.branches.take(id))
    }

    #[inline]
    fn relist(&mut self, fingerprint: u64, from: Option<u64>, to: Option<u64>) -> Result<(), Infallible> {
        self.index.relist(fingerprint, from, to);
        Ok(())
    }
}
