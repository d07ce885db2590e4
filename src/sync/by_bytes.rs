//! The items in the order of their bytes: a tree of [leaves](super::leaf).

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::collections::{BTreeMap, btree_map};
use std::fmt;
use std::iter::FusedIterator;
use std::ops::Bound;

use super::arena::{Arena, Entry};
use super::bounds::Bounds;
use super::leaf::{Leaf, Run};

// These were set with `cargo bench --bench sync -- set`.

/// A leaf is cut up past the most entries, and joins the leaf before it below the fewest.
const MAX_LEAF_ENTRIES: usize = 160;
const MIN_LEAF_ENTRIES: usize = 32;
pub(super) const NEW_LEAF_ENTRIES: usize = 128;

/// Items between prefetching one and yielding it.
const LEAD: usize = 12;

#[derive(Clone)]
pub(super) struct ByteIndex {
    /// The first leaf is always there, under no bytes.
    leaves: BTreeMap<Separator, Leaf>,
}

impl ByteIndex {
    /// `entries` are in the order of their items, none of which repeats.
    pub(super) fn new(entries: &[Entry], arena: &Arena) -> Self {
        let mut index = Self { leaves: BTreeMap::from([(Separator::new(&[]), Leaf::new(&[], 0, arena))]) };
        index.fill(Separator::new(&[]), entries, arena);
        index
    }

    /// Adds the entry of an item, unless an equal item is there. Returns whether it did.
    pub(super) fn insert(&mut self, entry: Entry, arena: &Arena) -> bool {
        let item = arena.item(entry.place);
        let (start, leaf) = self.leaf_mut(item);
        leaf.prefetch();
        let Err(at) = leaf.search(item, arena) else { return false };
        leaf.insert(at, entry, arena);
        if leaf.len() > MAX_LEAF_ENTRIES {
            let (start, entries) = (start.clone(), Vec::from_iter(leaf.all().entries()));
            self.fill(start, &entries, arena);
        }
        true
    }

    /// Takes `item` out if it is there.
    pub(super) fn remove(&mut self, item: &[u8], arena: &Arena) -> Option<Entry> {
        let (start, leaf) = self.leaf_mut(item);
        leaf.prefetch();
        let entry = leaf.remove(leaf.search(item, arena).ok()?, arena);
        if leaf.len() < MIN_LEAF_ENTRIES && !start.bytes().is_empty() {
            let start = start.clone();
            let small = self.leaves.remove(&start).expect("the leaf is there");
            let (start, before) = self.leaf(start.bytes());
            let entries = Vec::from_iter(before.all().entries().chain(small.all().entries()));
            self.fill(start.clone(), &entries, arena);
        }
        Some(entry)
    }

    /// The parts of the leaves that are within `bounds`, in order.
    pub(super) fn runs(&self, bounds: &Bounds, arena: &Arena) -> Runs<'_> {
        let count_less = |leaf: &Leaf, item: &[u8]| leaf.search(item, arena).unwrap_or_else(|at| at);
        let (first_start, first) = self.leaf(&bounds.from);
        let (last_start, last) = match &bounds.to {
            Some(to) => self.leaf(to),
            None => self.leaves.last_key_value().expect("there is a first leaf"),
        };
        Runs {
            leaves: self.leaves.range::<Separator, _>(first_start..last_start),
            start: if bounds.from.is_empty() { 0 } else { count_less(first, &bounds.from) },
            last: Some((last, bounds.to.as_ref().map_or(last.len(), |to| count_less(last, to)))),
        }
    }

    /// Replaces the leaf at `start` by as many as these entries need.
    fn fill(&mut self, mut start: Separator, entries: &[Entry], arena: &Arena) {
        let mut after = self.leaves.range::<Separator, _>((Bound::Excluded(&start), Bound::Unbounded));
        let last_end = after.next().map(|(end, _)| end.clone());
        let leaves =
            if entries.len() <= MAX_LEAF_ENTRIES { 1 } else { entries.len().div_ceil(NEW_LEAF_ENTRIES) };
        let mut parts = entries.chunks(entries.len().div_ceil(leaves).max(1)).peekable();
        while let Some(part) = parts.next() {
            let end = match parts.peek() {
                Some(next) => {
                    let [before, after] =
                        [part[part.len() - 1], next[0]].map(|entry| arena.item(entry.place));
                    Some(Separator::new(&after[..=shared_bytes(before, after)]))
                }
                None => last_end.clone(),
            };
            let shared = end.as_ref().map_or(0, |end| shared_bytes(start.bytes(), end.bytes()));
            self.leaves.insert(start, Leaf::new(part, shared, arena));
            let Some(end) = end else { return };
            start = end;
        }
    }

    /// The leaf that has `item` or would take it.
    fn leaf(&self, item: &[u8]) -> (&Separator, &Leaf) {
        let mut before = self.leaves.range::<[u8], _>((Bound::Unbounded, Bound::Included(item)));
        before.next_back().expect("no item is before the first leaf")
    }

    fn leaf_mut(&mut self, item: &[u8]) -> (&Separator, &mut Leaf) {
        let mut before = self.leaves.range_mut::<[u8], _>((Bound::Unbounded, Bound::Included(item)));
        before.next_back().expect("no item is before the first leaf")
    }
}

fn shared_bytes(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// Bytes that are greater than all items before a leaf, and no greater than its own.
#[derive(Clone, PartialEq, Eq)]
enum Separator {
    /// These lie in the tree's own nodes, which spares a search a miss in the cache for each.
    Short(u8, [u8; Self::SHORT_BYTES]),
    Long(Box<[u8]>),
}

impl Separator {
    const SHORT_BYTES: usize = 30;

    fn new(bytes: &[u8]) -> Self {
        if bytes.len() > Self::SHORT_BYTES {
            return Self::Long(bytes.into());
        }
        let mut short = [0; Self::SHORT_BYTES];
        short[..bytes.len()].copy_from_slice(bytes);
        Self::Short(bytes.len() as u8, short)
    }

    #[inline]
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Short(len, bytes) => &bytes[..usize::from(*len)],
            Self::Long(bytes) => bytes,
        }
    }
}

impl Borrow<[u8]> for Separator {
    #[inline]
    fn borrow(&self) -> &[u8] {
        self.bytes()
    }
}

impl Ord for Separator {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bytes().cmp(other.bytes())
    }
}

impl PartialOrd for Separator {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Clone)]
pub(super) struct Runs<'a> {
    /// All leaves but the last.
    leaves: btree_map::Range<'a, Separator, Leaf>,
    /// Where the next run starts in its leaf.
    start: usize,
    /// The last leaf, and where its run ends.
    last: Option<(&'a Leaf, usize)>,
}

impl<'a> Iterator for Runs<'a> {
    type Item = Run<'a>;

    fn next(&mut self) -> Option<Run<'a>> {
        let (leaf, end) = match self.leaves.next() {
            Some((_, leaf)) => (leaf, leaf.len()),
            None => self.last.take()?,
        };
        Some(leaf.run(std::mem::take(&mut self.start)..end))
    }
}

/// The items of a [`Set`](super::Set) or a [`Scope`](super::Scope), in the order of their bytes.
#[derive(Clone)]
pub struct Iter<'a> {
    arena: &'a Arena,
    runs: Runs<'a>,
    run: Option<Run<'a>>,
}

impl<'a> Iter<'a> {
    pub(super) fn new(runs: Runs<'a>, arena: &'a Arena) -> Self {
        Self { arena, runs, run: None }
    }
}

impl<'a> Iterator for Iter<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        loop {
            if let Some(run) = &mut self.run
                && let Some(place) = run.take_first_place()
            {
                run.place(LEAD).into_iter().for_each(|soon| self.arena.prefetch(soon));
                return Some(self.arena.item(place));
            }
            self.run = Some(self.runs.next()?);
        }
    }
}

impl FusedIterator for Iter<'_> {}

impl fmt::Debug for Iter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}
