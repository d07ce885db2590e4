//! From the slices of a message to those of its reply.
//!
//! Slices are served from the newest end down, so a run of appends is passed once and never chased. The first slice
//! always gets an answer that brings the exchange nearer to its end. The others wait if there is no room.

mod describe;
mod narrow;
mod settle;

use std::ops::Range;

pub(super) use narrow::EXPECTED_BYTES;

use super::bounds::Bounds;
use super::draft::Draft;
use super::messages::Step;
use super::tree::{Leaf, Pages, Place, Tree, separator};

/// The items from `low` up to the cursor of the draft.
struct Slice {
    low: Vec<u8>,
    ranks: Range<u64>,
}

impl Slice {
    fn count(&self) -> u64 {
        self.ranks.end - self.ranks.start
    }
}

type Item<'a, P> = Place<<P as Pages>::Ref<'a, Leaf>>;

pub(super) struct Reply<'a, P> {
    tree: Tree<'a, P>,
    pub(super) draft: Draft,
    /// The differences that the user expects, or 0.
    expected: u64,
    /// About how many bytes of items the steps so far will lead to. More than a message holds would be found in vain.
    promised: f64,
    /// Whether the message has brought no items, as when the differences have yet to be found.
    pub(super) is_searching: bool,
}

impl<'a, P: Pages> Reply<'a, P> {
    pub(super) fn new(tree: Tree<'a, P>, draft: Draft, expected: u64) -> Self {
        Self { tree, draft, expected, promised: 0.0, is_searching: false }
    }

    pub(super) fn offer(&mut self, bounds: &Bounds) -> Result<(), P::Error> {
        let slice = self.slice(bounds)?;
        if self.pass_empty_top(&slice)? {
            self.set_out(slice)?;
        }
        self.draft.put_off(self.unfinished(bounds).as_slice());
        Ok(())
    }

    /// Returns false if not even the least answer to the first slice fits.
    pub(super) fn answer(&mut self, slices: &[(Bounds, Step<'_>)], is_offer: bool) -> Result<bool, P::Error> {
        let mut waiting = Vec::<Bounds>::new();
        // Where the peer had nothing, its answer will be as short again, unless that slice is joined with the next.
        let mut may_join = false;
        for (bounds, step) in slices {
            let rest = if waiting.is_empty() && self.draft.skip_to(bounds) {
                self.follow(self.slice(bounds)?, *step, is_offer)?;
                if !self.draft.has_moved && !self.probe(&mut self.slice(bounds)?)? {
                    return Ok(false);
                }
                self.unfinished(bounds)
            } else if let Step::Hint { digest, .. } = step {
                // To find that a slice is equal takes no room.
                (self.tree.hash(self.tree.ranks(bounds)?)?.digest() != *digest).then(|| bounds.clone())
            } else {
                Some(bounds.clone())
            };
            match (waiting.last_mut(), rest) {
                (Some(above), Some(rest)) if may_join && rest.to.as_ref() == Some(&above.from) => {
                    above.from = rest.from
                }
                (_, rest) => waiting.extend(rest),
            }
            may_join = *step != Step::Empty;
        }
        self.draft.put_off(&waiting);
        Ok(true)
    }

    fn follow(&mut self, slice: Slice, step: Step<'_>, is_offer: bool) -> Result<(), P::Error> {
        match step {
            Step::Skip => Ok(()),
            Step::Ask => self.after_ask(&slice),
            Step::Empty => self.send_all_but(&slice, None),
            Step::Hint { digest, count, parities } => self.after_hint(slice, digest, count, parities),
            Step::Sketch { digest, bare, mark } => self.after_sketch(slice, (digest, mark), bare, is_offer),
            Step::List { digest, keys } => self.after_list(slice, digest, keys),
            Step::Request { digest, wanted } => self.after_request(slice, digest, wanted),
            Step::Probe(id) => self.send_all_but(&slice, Some(id)),
            Step::Want(id) => self.send_one(&slice, id),
        }
    }

    fn slice(&self, bounds: &Bounds) -> Result<Slice, P::Error> {
        Ok(Slice { low: bounds.from.clone(), ranks: self.tree.ranks(bounds)? })
    }

    /// The part of `bounds` that the cursor has not passed.
    fn unfinished(&self, bounds: &Bounds) -> Option<Bounds> {
        (!self.has_passed(&bounds.from)).then(|| Bounds::new(&bounds.from, self.draft.cursor()))
    }

    fn has_passed(&self, low: &[u8]) -> bool {
        self.draft.cursor() == Some(low)
    }

    /// Cuts the last `count` items off a slice, or all if it has no more.
    ///
    /// Cuts go by ranks and not by leaves, so that a message depends on the items alone, and not on how they came.
    fn take_top(&self, slice: &mut Slice, count: u64) -> Result<Slice, P::Error> {
        let end = slice.ranks.end;
        slice.ranks.end -= count.max(1).min(slice.count());
        let low = match slice.count() {
            0 => slice.low.clone(),
            _ => {
                let [lower, upper] = [self.tree.item(slice.ranks.end - 1)?, self.tree.item(slice.ranks.end)?];
                separator(lower.as_ref(), upper.as_ref()).to_vec()
            }
        };
        Ok(Slice { low, ranks: slice.ranks.end..end })
    }
}
