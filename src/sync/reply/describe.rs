//! The steps that say what this side has in a slice. Each returns whether it fitted.

use super::{Reply, Slice};
use crate::sync::messages::Step;
use crate::sync::tree::{Pages, shared_bytes};

/// A list of so many items is no longer than a hint.
pub(super) const FEW_ITEMS: u64 = 24;

/// The bound after the last item has so many bytes past those that the item shares with the one before it.
const PRECISION_BYTES: usize = 4;

impl<P: Pages> Reply<'_, P> {
    pub(super) fn describe(&mut self, slice: &Slice) -> Result<bool, P::Error> {
        if slice.count() <= FEW_ITEMS { self.list(slice) } else { self.hint(slice) }
    }

    pub(super) fn hint(&mut self, slice: &Slice) -> Result<bool, P::Error> {
        let (digest, count) = (self.tree.hash(slice.ranks.clone())?.digest(), slice.count());
        let parities = self.tree.parities(slice.ranks.clone())?;
        Ok(self.draft.say(&slice.low, Step::Hint { digest, count, parities: parities.levels_for(count) }))
    }

    /// A hint that tells only whether the slice is equal.
    pub(super) fn check(&mut self, slice: &Slice) -> Result<bool, P::Error> {
        let (digest, count) = (self.tree.hash(slice.ranks.clone())?.digest(), slice.count());
        Ok(self.draft.say(&slice.low, Step::Hint { digest, count, parities: &[] }))
    }

    pub(super) fn sketch(&mut self, slice: &Slice, words: usize) -> Result<bool, P::Error> {
        let hash = self.tree.hash(slice.ranks.clone())?;
        let bare = self.tree.sketch(slice.ranks.clone(), words)?.to_bare_bytes();
        Ok(self.draft.say(&slice.low, Step::Sketch { digest: hash.digest(), bare: &bare, mark: hash.0[0] }))
    }

    pub(super) fn list(&mut self, slice: &Slice) -> Result<bool, P::Error> {
        if slice.count() == 0 {
            return Ok(self.draft.say(&slice.low, Step::Empty));
        }
        let mut keys = Vec::with_capacity(8 * slice.count() as usize);
        self.tree.scan_down(slice.ranks.clone(), |item| {
            keys.extend(item.fingerprint().to_le_bytes());
            true
        })?;
        let digest = self.tree.hash(slice.ranks.clone())?.digest();
        Ok(self.draft.say(&slice.low, Step::List { digest, keys: &keys }))
    }

    /// Names the last item of a slice by its id, and cuts it off. No collision and no write can undo what that settles.
    pub(super) fn probe(&mut self, slice: &mut Slice) -> Result<bool, P::Error> {
        let top = self.take_top(slice, 1)?;
        if top.count() == 0 {
            return self.list(&top);
        }
        let id = self.tree.item(top.ranks.start)?.hash(self.tree.hasher).id();
        Ok(self.draft.say(&top.low, Step::Probe(id)))
    }

    /// Says that nothing comes after the last item of a slice, so that a replica that is only behind needs no search.
    /// Returns whether any of the slice is left.
    pub(super) fn pass_empty_top(&mut self, slice: &Slice) -> Result<bool, P::Error> {
        if slice.count() <= FEW_ITEMS {
            return self.list(slice).map(|_| false);
        }
        let [before, last] = [self.tree.item(slice.ranks.end - 2)?, self.tree.item(slice.ranks.end - 1)?];
        let len = shared_bytes(before.as_ref(), last.as_ref()) + PRECISION_BYTES;
        if len <= self.draft.fill / 8
            && let Some(bound) = bound_after(last.as_ref(), len)
            && self.draft.cursor().is_none_or(|cursor| *bound < *cursor)
        {
            self.draft.say(&bound, Step::Empty);
        }
        Ok(true)
    }
}

/// The least bound above `item` that has up to `len` bytes, if there is one.
fn bound_after(item: &[u8], len: usize) -> Option<Vec<u8>> {
    let Some(start) = item.get(..len) else { return Some([item, &[0]].concat()) };
    let last = start.iter().rposition(|&byte| byte < u8::MAX)?;
    Some([&start[..last], &[start[last] + 1]].concat())
}
