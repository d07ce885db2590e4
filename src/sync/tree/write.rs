//! Inserting and removing. Each touches one path, and splits or joins nodes along it.

use super::node::{Branch, Leaf, Link, Root};
use super::pages::PagesMut;
use super::read::Tree;
use super::strings::{Strings, grow, separator, shrink, split_off};
use crate::kernels::prefetch;
use crate::sync::hashing::{ItemHasher, SetHash, Sign, fingerprint};
use crate::sync::summary::{Large, Marks};
use crate::threads;

/// A batch is hashed at once, and ends at whichever of these comes first.
const BATCH_ITEMS: usize = 4096;
const BATCH_BYTES: usize = 4 << 20;

/// The fewest items that are worth waking threads for.
const PARALLEL_FROM_ITEMS: usize = 1024;

/// An item, and all that follows from its bytes.
pub(in crate::sync) struct Entry<'i> {
    pub(in crate::sync) item: &'i [u8],
    hash: SetHash,
    pub(in crate::sync) marks: Marks,
}

impl<'i> Entry<'i> {
    pub(in crate::sync) fn new(item: &'i [u8], hasher: &ItemHasher) -> Self {
        let hash = hasher.hash(item);
        Self { item, marks: Marks::of(fingerprint(hash.0[0])), hash }
    }
}

/// Gives `write` the items a batch at a time, each hashed on all threads of the current pool.
pub(in crate::sync) fn in_batches<T: AsRef<[u8]>, E>(
    items: impl IntoIterator<Item = T>,
    hasher: &ItemHasher,
    mut write: impl FnMut(&[&Entry<'_>]) -> Result<(), E>,
) -> Result<(), E> {
    let mut items = items.into_iter().fuse();
    loop {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while batch.len() < BATCH_ITEMS
            && bytes < BATCH_BYTES
            && let Some(item) = items.next()
        {
            bytes += item.as_ref().len();
            batch.push(item);
        }
        if batch.is_empty() {
            return Ok(());
        }
        let entries = entries_of(&Vec::from_iter(batch.iter().map(T::as_ref)), hasher);
        write(&Vec::from_iter(entries.iter().flatten()))?;
    }
}

fn entries_of<'i>(items: &[&'i [u8]], hasher: &ItemHasher) -> Vec<Vec<Entry<'i>>> {
    let threads = if items.len() < PARALLEL_FROM_ITEMS { 1 } else { threads::available() };
    threads::map_chunks(items, threads, |_, items| {
        items.iter().map(|item| Entry::new(item, hasher)).collect()
    })
}

/// What a write has made of a node.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Unchanged,
    Sound,
    Underfull,
    /// It is split in the middle, or near its end if the new item was its last, as items that come in order are.
    Overfull {
        at_end: bool,
    },
}

pub(in crate::sync) struct Writer<'a, P> {
    pub(in crate::sync) pages: &'a mut P,
    pub(in crate::sync) hasher: &'a ItemHasher,
}

impl<P: PagesMut> Writer<'_, P> {
    /// Inserts an item with [`Sign::Plus`], or removes it. Returns whether that changed the set.
    pub(in crate::sync) fn write(&mut self, sign: Sign, entry: &Entry<'_>) -> Result<bool, P::Error> {
        let mut root = self.pages.root();
        match self.write_below(&mut root.link, root.height, sign, entry)? {
            Outcome::Unchanged => return Ok(false),
            Outcome::Sound => {}
            Outcome::Overfull { at_end } => {
                let id = self.add_branch(Strings::default(), vec![root.link], root.height)?.id;
                self.split_child(id, 0, root.height, at_end)?;
                root = Root { link: Link { id, ..root.link }, height: root.height + 1 };
            }
            Outcome::Underfull => {
                while root.height > 0 && self.pages.branch(root.link)?.children.len() == 1 {
                    root = Root {
                        link: self.pages.take_branch(root.link.id)?.0.children[0],
                        height: root.height - 1,
                    };
                }
            }
        }
        self.pages.set_root(root);
        Ok(true)
    }

    fn write_below(
        &mut self,
        link: &mut Link,
        height: u8,
        sign: Sign,
        entry: &Entry<'_>,
    ) -> Result<Outcome, P::Error> {
        let outcome = match height {
            0 => self.write_in_leaf(*link, sign, entry)?,
            _ => self.write_in_branch(*link, height - 1, sign, entry)?,
        };
        if outcome != Outcome::Unchanged {
            link.add(sign, 1, entry.hash.0[0]);
        }
        Ok(outcome)
    }

    fn write_in_leaf(&mut self, link: Link, sign: Sign, entry: &Entry<'_>) -> Result<Outcome, P::Error> {
        let fingerprint = entry.marks.fingerprint;
        let found = {
            let leaf = self.pages.leaf(link)?;
            prefetch::all(&leaf.hash.0);
            prefetch::all(&leaf.fingerprints);
            leaf.items.search(entry.item)
        };
        match (sign, found) {
            (Sign::Plus, Err(at)) => {
                self.pages.relist(fingerprint, None, Some(link.id))?;
                let leaf = self.pages.leaf_mut(link.id)?;
                leaf.items.insert(at, entry.item);
                grow(&mut leaf.fingerprints, 1);
                leaf.fingerprints.insert(at, fingerprint);
                leaf.hash.add(sign, &entry.hash);
                Ok(if leaf.is_overfull() {
                    Outcome::Overfull { at_end: at + 1 == leaf.len() }
                } else {
                    Outcome::Sound
                })
            }
            (Sign::Minus, Ok(at)) => {
                self.pages.relist(fingerprint, Some(link.id), None)?;
                let leaf = self.pages.leaf_mut(link.id)?;
                leaf.items.remove(at);
                leaf.fingerprints.remove(at);
                shrink(&mut leaf.fingerprints);
                leaf.hash.add(sign, &entry.hash);
                Ok(if leaf.is_underfull() { Outcome::Underfull } else { Outcome::Sound })
            }
            _ => Ok(Outcome::Unchanged),
        }
    }

    /// Here and below, `height` is that of the children.
    fn write_in_branch(
        &mut self,
        link: Link,
        height: u8,
        sign: Sign,
        entry: &Entry<'_>,
    ) -> Result<Outcome, P::Error> {
        let (at, mut child) = {
            let branch = self.pages.branch(link)?;
            prefetch::all(std::slice::from_ref(&branch.summary));
            let at = branch.child_for(entry.item);
            (at, branch.children[at])
        };
        let below = self.write_below(&mut child, height, sign, entry)?;
        if below == Outcome::Unchanged {
            return Ok(below);
        }
        let (branch, large) = self.pages.branch_mut(link.id)?;
        branch.children[at] = child;
        branch.summary.hash.add(sign, &entry.hash);
        branch.summary.toggle(&entry.marks);
        large.toggle(&entry.marks);

        let is_last = at + 1 == branch.children.len();
        match below {
            Outcome::Overfull { at_end } => self.split_child(link.id, at, height, at_end)?,
            Outcome::Underfull => self.join_child(link.id, at, height)?,
            _ => return Ok(Outcome::Sound),
        }
        Ok(match self.pages.branch_mut(link.id)?.0 {
            branch if branch.is_overfull() => Outcome::Overfull { at_end: is_last },
            branch if branch.is_underfull() && sign == Sign::Minus => Outcome::Underfull,
            _ => Outcome::Sound,
        })
    }

    /// Splits a child until no part is overfull.
    fn split_child(&mut self, parent: u64, at: usize, height: u8, at_end: bool) -> Result<(), P::Error> {
        let mut left = self.pages.branch_mut(parent)?.0.children[at];
        let kept = |len: usize| if at_end { (len - len / 8).min(len - 1) } else { len / 2 };
        let (bound, right) = match height {
            0 if self.pages.leaf(left)?.is_overfull() => self.split_leaf(left.id, kept)?,
            1.. if self.pages.branch(left)?.is_overfull() => self.split_branch(left.id, height - 1, kept)?,
            _ => return Ok(()),
        };
        left.add(Sign::Minus, right.count, right.mark);
        let (branch, _) = self.pages.branch_mut(parent)?;
        branch.children[at] = left;
        branch.children.insert(at + 1, right);
        branch.bounds.insert(at, &bound);
        self.split_child(parent, at + 1, height, false)?;
        self.split_child(parent, at, height, false)
    }

    /// Returns the least bound of the new leaf, and its link.
    fn split_leaf(&mut self, id: u64, kept: impl Fn(usize) -> usize) -> Result<(Vec<u8>, Link), P::Error> {
        let left = self.pages.leaf_mut(id)?;
        let at = kept(left.len());
        let bound = separator(left.items.get(at - 1), left.items.get(at)).to_vec();
        let (items, fingerprints) = (left.items.split_off(at), split_off(&mut left.fingerprints, at));

        // Only the part with fewer bytes is hashed again.
        let is_right_shorter = items.total_bytes() <= left.items.total_bytes();
        let shorter = if is_right_shorter { &items } else { &left.items };
        let mut hash = SetHash::EMPTY;
        (0..shorter.len()).for_each(|at| hash.add(Sign::Plus, &self.hasher.hash(shorter.get(at))));
        left.hash.add(Sign::Minus, &hash);
        if !is_right_shorter {
            std::mem::swap(&mut left.hash, &mut hash);
        }

        let moved = fingerprints.clone();
        self.pages.expect(&moved);
        let right = Leaf { items, fingerprints, hash };
        let link = right.link(0);
        let link = Link { id: self.pages.add_leaf(right), ..link };
        moved.into_iter().try_for_each(|key| self.pages.relist(key, Some(id), Some(link.id)))?;
        Ok((bound, link))
    }

    fn split_branch(
        &mut self,
        id: u64,
        height: u8,
        kept: impl Fn(usize) -> usize,
    ) -> Result<(Vec<u8>, Link), P::Error> {
        let (left, _) = self.pages.branch_mut(id)?;
        let at = kept(left.children.len());
        let (bounds, children) = (left.bounds.split_off(at), left.children.split_off(at));
        let bound = left.bounds.split_off(at - 1).get(0).to_vec();
        left.children.shrink_to_fit();
        let link = self.add_branch(bounds, children, height)?;

        let (summary, large) =
            (self.pages.branch(link)?.summary.clone(), Large::clone(&*self.pages.large(link.id)?));
        let (left, left_large) = self.pages.branch_mut(id)?;
        left.summary.add(Sign::Minus, &summary);
        left_large.merge(&large);
        Ok((bound, link))
    }

    fn add_branch(&mut self, bounds: Strings, children: Vec<Link>, height: u8) -> Result<Link, P::Error> {
        let (summary, large) =
            Tree { pages: &*self.pages, hasher: self.hasher }.summary_of(&children, height)?;
        let branch = Branch { bounds, children, summary };
        let link = branch.link(0);
        Ok(Link { id: self.pages.add_branch(branch, large), ..link })
    }

    /// Joins a child with one of its neighbours, if the two fit in one node.
    fn join_child(&mut self, parent: u64, at: usize, height: u8) -> Result<(), P::Error> {
        for first in [at.wrapping_sub(1), at] {
            let children = &self.pages.branch_mut(parent)?.0.children;
            let Some(&[mut left, right]) = children.get(first..).and_then(<[Link]>::first_chunk) else {
                continue;
            };
            let fit = match height {
                0 => self.pages.leaf(left)?.can_join(&*self.pages.leaf(right)?),
                _ => self.pages.branch(left)?.can_join(&*self.pages.branch(right)?),
            };
            if !fit {
                continue;
            }
            left.add(Sign::Plus, right.count, right.mark);
            let (branch, _) = self.pages.branch_mut(parent)?;
            let bound = branch.bounds.get(first).to_vec();
            branch.bounds.remove(first);
            branch.children.remove(first + 1);
            branch.children[first] = left;
            return if height == 0 {
                self.join_leaves(left.id, right.id)
            } else {
                self.join_branches(left.id, &bound, right.id)
            };
        }
        Ok(())
    }

    fn join_leaves(&mut self, left_id: u64, right_id: u64) -> Result<(), P::Error> {
        let right = self.pages.take_leaf(right_id)?;
        let left = self.pages.leaf_mut(left_id)?;
        left.items.append(&right.items);
        grow(&mut left.fingerprints, right.len());
        left.fingerprints.extend_from_slice(&right.fingerprints);
        left.hash.add(Sign::Plus, &right.hash);
        right
            .fingerprints
            .into_iter()
            .try_for_each(|key| self.pages.relist(key, Some(right_id), Some(left_id)))
    }

    fn join_branches(&mut self, left_id: u64, bound: &[u8], right_id: u64) -> Result<(), P::Error> {
        let (right, right_large) = self.pages.take_branch(right_id)?;
        let (left, left_large) = self.pages.branch_mut(left_id)?;
        left.bounds.insert(left.bounds.len(), bound);
        left.bounds.append(&right.bounds);
        left.children.extend_from_slice(&right.children);
        left.summary.add(Sign::Plus, &right.summary);
        left_large.merge(&right_large);
        Ok(())
    }
}
