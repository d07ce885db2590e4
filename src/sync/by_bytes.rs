//! The items in the order of their bytes. Their fingerprints lie side by side here, so that a range is sketched at
//! the speed of an array.

use std::collections::{BTreeMap, btree_map};
use std::fmt;
use std::iter::FusedIterator;
use std::ops::{Bound, Range};

use super::arena::{Arena, Entry, grow_gently, shrink_gently};
use super::bounds::Bounds;
use super::hashing::Totals;

// These were set with `cargo bench --bench sync -- set`.

/// A leaf is halved past the most entries, and joins the leaf before it below the fewest.
const MAX_LEAF_ENTRIES: usize = 160;
const MIN_LEAF_ENTRIES: usize = 32;
pub(super) const NEW_LEAF_ENTRIES: usize = 128;

/// A search of a leaf loads the items at so many places at once.
const FAN_OUT: usize = 12;

#[derive(Clone)]
pub(super) struct ByteIndex {
    /// Each leaf, under bytes that are greater than all items before it and no greater than its own. The first is
    /// always there, under no bytes.
    leaves: BTreeMap<Box<[u8]>, Leaf>,
}

#[derive(Clone, Default)]
struct Leaf {
    fingerprints: Vec<u64>,
    places: Vec<usize>,
    tag_sum: u64,
}

impl ByteIndex {
    /// `entries` are in the order of their items, none of which repeats.
    pub(super) fn new(entries: &[Entry], arena: &Arena) -> Self {
        let mut leaves = BTreeMap::from([(Box::default(), Leaf::default())]);
        let mut before = None;
        for entries in entries.chunks(NEW_LEAF_ENTRIES) {
            let leaf =
                Leaf::new(entries.iter().map(|e| e.fingerprint), entries.iter().map(|e| e.place), arena);
            let key =
                before.map_or_else(Box::default, |before| separator(before, arena.item(entries[0].place)));
            before = Some(arena.item(entries[entries.len() - 1].place));
            leaves.insert(key, leaf);
        }
        Self { leaves }
    }

    pub(super) fn insert(&mut self, entry: Entry, arena: &Arena) {
        let item = arena.item(entry.place);
        let (_, leaf) = self.leaf_mut(item);
        let at = leaf.count_less(item, arena);
        grow_gently(&mut leaf.fingerprints, 1);
        grow_gently(&mut leaf.places, 1);
        leaf.fingerprints.insert(at, entry.fingerprint);
        leaf.places.insert(at, entry.place);
        leaf.tag_sum = leaf.tag_sum.wrapping_add(arena.tag(entry.place));
        if let Some((key, upper)) = leaf.halve_if_full(arena) {
            self.leaves.insert(key, upper);
        }
    }

    pub(super) fn remove(&mut self, entry: Entry, arena: &Arena) {
        let (key, leaf) = self.leaf_mut(arena.item(entry.place));
        let at = leaf.places.iter().position(|&place| place == entry.place).expect("the item is in its leaf");
        leaf.fingerprints.remove(at);
        leaf.places.remove(at);
        shrink_gently(&mut leaf.fingerprints);
        shrink_gently(&mut leaf.places);
        leaf.tag_sum = leaf.tag_sum.wrapping_sub(arena.tag(entry.place));
        if leaf.places.len() < MIN_LEAF_ENTRIES && !key.is_empty() {
            let key = key.to_vec();
            self.join_with_previous(&key, arena);
        }
    }

    /// The parts of the leaves that are within `bounds`, in order.
    pub(super) fn runs<'a>(&'a self, bounds: &Bounds, arena: &'a Arena) -> Runs<'a> {
        let (first_key, first) = self.leaf(&bounds.from);
        let (last_key, last) = match &bounds.to {
            Some(to) => self.leaf(to),
            None => self.leaves.last_key_value().map(|(key, leaf)| (&**key, leaf)).expect("there is a first"),
        };
        let mut leaves =
            self.leaves.range::<[u8], _>((Bound::Included(first_key), Bound::Included(last_key)));
        leaves.next_back();
        let end = bounds.to.as_ref().map_or(last.places.len(), |to| last.count_less(to, arena));
        Runs { leaves, start: first.count_less(&bounds.from, arena), last: Some((last, end)) }
    }

    fn join_with_previous(&mut self, key: &[u8], arena: &Arena) {
        let small = self.leaves.remove(key).expect("the leaf is there");
        let (_, leaf) = self.leaf_mut(key);
        leaf.fingerprints = [&leaf.fingerprints[..], &small.fingerprints].concat();
        leaf.places = [&leaf.places[..], &small.places].concat();
        leaf.tag_sum = leaf.tag_sum.wrapping_add(small.tag_sum);
        if let Some((key, upper)) = leaf.halve_if_full(arena) {
            self.leaves.insert(key, upper);
        }
    }

    /// The leaf that has `item` or would take it, after its key.
    fn leaf(&self, item: &[u8]) -> (&[u8], &Leaf) {
        let mut before = self.leaves.range::<[u8], _>((Bound::Unbounded, Bound::Included(item)));
        before.next_back().map(|(key, leaf)| (&**key, leaf)).expect("no item is before the first leaf")
    }

    fn leaf_mut(&mut self, item: &[u8]) -> (&[u8], &mut Leaf) {
        let mut before = self.leaves.range_mut::<[u8], _>((Bound::Unbounded, Bound::Included(item)));
        before.next_back().map(|(key, leaf)| (&**key, leaf)).expect("no item is before the first leaf")
    }
}

impl Leaf {
    fn new(
        fingerprints: impl Iterator<Item = u64>,
        places: impl Iterator<Item = usize>,
        arena: &Arena,
    ) -> Self {
        let places = Vec::from_iter(places);
        let tag_sum = sum_of_tags(&places, arena);
        Self { fingerprints: fingerprints.collect(), places, tag_sum }
    }

    /// How many of its items are less than `item`.
    fn count_less(&self, item: &[u8], arena: &Arena) -> usize {
        let is_less = |&place: &usize| arena.item(place) < item;
        // Each item is a miss in the cache. So the search has two steps, and loads all items of a step at once.
        let groups = self.places.as_chunks::<FAN_OUT>().0;
        groups.iter().for_each(|group| arena.prefetch(group[FAN_OUT - 1]));
        let start = FAN_OUT * groups.partition_point(|group| is_less(&group[FAN_OUT - 1]));
        let group = &self.places[start..self.places.len().min(start + FAN_OUT - 1)];
        group.iter().for_each(|&place| arena.prefetch(place));
        start + group.partition_point(is_less)
    }

    /// Splits off the upper half, and returns it after its key.
    fn halve_if_full(&mut self, arena: &Arena) -> Option<(Box<[u8]>, Self)> {
        if self.places.len() <= MAX_LEAF_ENTRIES {
            return None;
        }
        let middle = self.places.len() / 2;
        let key = separator(arena.item(self.places[middle - 1]), arena.item(self.places[middle]));
        let upper = Self::new(self.fingerprints.drain(middle..), self.places.drain(middle..), arena);
        self.fingerprints.shrink_to_fit();
        self.places.shrink_to_fit();
        self.tag_sum = self.tag_sum.wrapping_sub(upper.tag_sum);
        Some((key, upper))
    }
}

fn sum_of_tags(places: &[usize], arena: &Arena) -> u64 {
    places.iter().fold(0, |sum, &place| sum.wrapping_add(arena.tag(place)))
}

/// The shortest start of `after` that is greater than `before`.
fn separator(before: &[u8], after: &[u8]) -> Box<[u8]> {
    let shared = before.iter().zip(after).take_while(|(a, b)| a == b).count();
    after[..=shared].into()
}

/// Neighbouring items of one leaf.
#[derive(Clone)]
pub(super) struct Run<'a> {
    leaf: &'a Leaf,
    range: Range<usize>,
}

impl<'a> Run<'a> {
    pub(super) fn fingerprints(&self) -> &'a [u64] {
        &self.leaf.fingerprints[self.range.clone()]
    }

    fn places(&self) -> &'a [usize] {
        &self.leaf.places[self.range.clone()]
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = Entry> + use<'a> {
        self.fingerprints()
            .iter()
            .zip(self.places())
            .map(|(&fingerprint, &place)| Entry { fingerprint, place })
    }

    pub(super) fn totals(&self, arena: &Arena) -> Totals {
        let is_whole = self.range.len() == self.leaf.places.len();
        let tag_sum = if is_whole { self.leaf.tag_sum } else { sum_of_tags(self.places(), arena) };
        Totals { count: self.range.len() as u64, tag_sum }
    }
}

#[derive(Clone)]
pub(super) struct Runs<'a> {
    /// All leaves but the last.
    leaves: btree_map::Range<'a, Box<[u8]>, Leaf>,
    /// Where the next run starts in its leaf.
    start: usize,
    /// The last leaf, and where its run ends.
    last: Option<(&'a Leaf, usize)>,
}

impl<'a> Iterator for Runs<'a> {
    type Item = Run<'a>;

    fn next(&mut self) -> Option<Run<'a>> {
        let (leaf, end) = match self.leaves.next() {
            Some((_, leaf)) => (leaf, leaf.places.len()),
            None => self.last.take()?,
        };
        Some(Run { leaf, range: std::mem::take(&mut self.start)..end })
    }
}

/// The items of a [`Set`](super::Set) or a [`Scope`](super::Scope), in the order of their bytes.
#[derive(Clone)]
pub struct Iter<'a> {
    arena: &'a Arena,
    runs: Runs<'a>,
    places: std::slice::Iter<'a, usize>,
}

impl<'a> Iter<'a> {
    pub(super) fn new(runs: Runs<'a>, arena: &'a Arena) -> Self {
        Self { arena, runs, places: [].iter() }
    }
}

impl<'a> Iterator for Iter<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        loop {
            if let Some(&soon) = self.places.as_slice().get(FAN_OUT) {
                self.arena.prefetch(soon);
            }
            match self.places.next() {
                Some(&place) => return Some(self.arena.item(place)),
                None => self.places = self.runs.next()?.places().iter(),
            }
        }
    }
}

impl FusedIterator for Iter<'_> {}

impl fmt::Debug for Iter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}
