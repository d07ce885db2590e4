//! Exchanging the items of a slice. It counts as settled only by a digest of what both sides have, or by ids.

use std::ops::Range;

use ahash::AHashMap;

use super::{Item, Reply, Slice};
use crate::estimator::flip;
use crate::kernels::prefetch;
use crate::sync::hashing::{Digest, SetHash, Sign, fingerprint};
use crate::sync::messages::{Step, Wanted, keys_in, words_in};
use crate::sync::tree::{LOOKUPS_AT_ONCE, Pages, separator};

type Items<'a, P> = Vec<Item<'a, P>>;

/// Items that the peer lacks, in falling order.
struct Ours<I> {
    items: Vec<I>,
    /// If not, the last of them marks only where the others end.
    are_all: bool,
}

fn fingerprint_of(id: Digest) -> u64 {
    fingerprint(keys_in(&id).next().expect("an id has four words"))
}

impl<'a, P: Pages> Reply<'a, P> {
    pub(super) fn after_sketch(
        &mut self,
        slice: Slice,
        (digest, mark): (Digest, u64),
        bare: &[u8],
        is_offer: bool,
    ) -> Result<(), P::Error> {
        let hash = self.tree.hash(slice.ranks.clone())?;
        if hash.digest() == digest {
            self.draft.say(&slice.low, Step::Skip);
            return Ok(());
        }
        let mut sketch =
            self.tree.sketch(slice.ranks.clone(), words_in(bare).expect("the reader has checked"))?;
        let peeled = sketch.merge_bare_bytes(bare).and_then(|()| sketch.peel(1));
        let Some(mut peeled) = peeled.ok().filter(|peeled| peeled.failure.is_none()) else {
            return if is_offer { self.after_first_failure(slice) } else { self.cut(slice) };
        };
        let (items, mut lacking) = self.find_all(&slice, peeled.take_keys())?;
        // A key may be that of a shared item, if another collides with it. The sum of the fingerprints shows that.
        let common = items.iter().map(|item| item.fingerprint()).fold(hash.0[0], u64::wrapping_sub);
        if lacking.iter().copied().fold(common, u64::wrapping_add) != mark {
            return self.cut(slice);
        }
        lacking.sort_unstable();
        let keys = Vec::from_iter(lacking.into_iter().flat_map(u64::to_le_bytes));
        self.settle(slice, Ours { items, are_all: true }, (digest, Some(hash)), Wanted::Keys(&keys))
    }

    pub(super) fn after_list(&mut self, slice: Slice, digest: Digest, keys: &[u8]) -> Result<(), P::Error> {
        let mut is_held = AHashMap::from_iter(keys_in(keys).map(|key| (key, false)));
        let ours = self.gather(&slice, |item| {
            is_held.get_mut(&item.fingerprint()).map(|is_held| *is_held = true).is_none()
        })?;
        let mut bits = Vec::new();
        for (at, _) in keys_in(keys).enumerate().filter(|(_, key)| !is_held[key]) {
            bits.resize(at / 8 + 1, 0);
            flip(&mut bits, at);
        }
        self.settle(slice, ours, (digest, None), Wanted::Bits(&bits))
    }

    /// Sends our items and asks for theirs. `digest` is of their slice, and `hash` of ours if that is known.
    fn settle(
        &mut self,
        slice: Slice,
        ours: Ours<Item<'a, P>>,
        (digest, hash): (Digest, Option<SetHash>),
        wanted: Wanted<'_>,
    ) -> Result<(), P::Error> {
        let (Wanted::Keys(bytes) | Wanted::Bits(bytes)) = wanted;
        if bytes.is_empty() && ours.are_all {
            return self.send_if_rest_is(digest, slice, &ours, hash);
        }
        self.hand_over(&slice, &ours, bytes.len(), |reply, low, sent| {
            let common = match low == slice.low {
                true => reply.hash_without(slice.ranks.clone(), hash.clone(), sent)?,
                false => reply.hash_without(reply.tree.rank(low)?..slice.ranks.end, None, sent)?,
            };
            Ok(Step::Request { digest: common.digest(), wanted })
        })
    }

    pub(super) fn after_request(
        &mut self,
        slice: Slice,
        digest: Digest,
        wanted: Wanted<'_>,
    ) -> Result<(), P::Error> {
        let mut items = Vec::new();
        match wanted {
            Wanted::Keys(keys) => items = self.find_all(&slice, keys_in(keys))?.0,
            Wanted::Bits(bytes) => {
                let mut bits = bytes.iter().flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1 == 1));
                let take = |item| bits.next().map(|is_set| items.extend(is_set.then_some(item))).is_some();
                self.tree.scan_down(slice.ranks.clone(), take)?;
            }
        }
        self.send_if_rest_is(digest, slice, &Ours { items, are_all: true }, None)
    }

    /// Settles a slice by sending `ours`, if the rest of it has this digest.
    fn send_if_rest_is(
        &mut self,
        digest: Digest,
        slice: Slice,
        ours: &Ours<Item<'a, P>>,
        hash: Option<SetHash>,
    ) -> Result<(), P::Error> {
        if self.hash_without(slice.ranks.clone(), hash, &ours.items)?.digest() != digest {
            return self.isolate(slice);
        }
        self.hand_over(&slice, ours, 0, |_, _, _| Ok(Step::Skip))
    }

    /// For a slice in which the peer has only the item of this id, or none.
    pub(super) fn send_all_but(&mut self, slice: &Slice, id: Option<Digest>) -> Result<(), P::Error> {
        let (hasher, mut lacking) = (self.tree.hasher, id);
        let fingerprint = id.map(fingerprint_of);
        let ours = self.gather(slice, |item| {
            Some(item.fingerprint()) != fingerprint
                || lacking.take_if(|id| item.hash(hasher).id() == *id).is_none()
        })?;
        self.hand_over_surely(slice, &ours, lacking.map_or(Step::Skip, Step::Want))
    }

    pub(super) fn send_one(&mut self, slice: &Slice, id: Digest) -> Result<(), P::Error> {
        let (mut items, _) = self.find_all(slice, [fingerprint_of(id)])?;
        items.retain(|item| item.hash(self.tree.hasher).id() == id);
        if items.is_empty() {
            // The index alone settles nothing, since a stored one may have lost an entry.
            return self.describe(slice).map(drop);
        }
        self.hand_over_surely(slice, &Ours { items, are_all: true }, Step::Skip)
    }

    /// The items of a slice that have these fingerprints, in falling order, and the fingerprints that none has.
    fn find_all(
        &self,
        slice: &Slice,
        keys: impl IntoIterator<Item = u64>,
    ) -> Result<(Items<'a, P>, Vec<u64>), P::Error> {
        let (mut items, mut lacking) = (Vec::<Item<'a, P>>::new(), Vec::new());
        let is_within =
            |item: &[u8]| *slice.low <= *item && self.draft.cursor().is_none_or(|cursor| item < cursor);
        for keys in Vec::from_iter(keys).chunks(LOOKUPS_AT_ONCE) {
            self.tree.pages.expect(keys);
            let mut found = Vec::with_capacity(keys.len());
            keys.iter().try_for_each(|&key| self.tree.find(key, |item| found.push(item)))?;
            found.iter().for_each(|item| prefetch::item(item.as_ref().as_ptr(), 0));
            found.retain(|item| is_within(item.as_ref()));
            lacking.extend(keys.iter().filter(|&&key| found.iter().all(|item| item.fingerprint() != key)));
            items.append(&mut found);
        }
        items.sort_unstable_by(|a, b| b.as_ref().cmp(a.as_ref()));
        items.dedup_by(|a, b| a.fingerprint() == b.fingerprint() && a.as_ref() == b.as_ref());
        Ok((items, lacking))
    }

    /// The items that `is_ours` picks from the top of a slice, until they are more than the draft has room for.
    fn gather(
        &self,
        slice: &Slice,
        mut is_ours: impl FnMut(&Item<'a, P>) -> bool,
    ) -> Result<Ours<Item<'a, P>>, P::Error> {
        let (mut items, mut bytes, room) = (Vec::new(), 0, self.draft.room());
        let are_all = self.tree.scan_down(slice.ranks.clone(), |item| {
            if is_ours(&item) {
                bytes += self.draft.cost(item.as_ref());
                items.push(item);
            }
            bytes <= room || items.len() < 2
        })?;
        Ok(Ours { items, are_all })
    }

    /// The hash of these ranks without some of their items. That of all of them may be known.
    fn hash_without(
        &self,
        ranks: Range<u64>,
        hash: Option<SetHash>,
        items: &[Item<'a, P>],
    ) -> Result<SetHash, P::Error> {
        if 2 * items.len() as u64 <= ranks.end - ranks.start {
            let mut hash = hash.map_or_else(|| self.tree.hash(ranks), Ok)?;
            items.iter().for_each(|item| hash.add(Sign::Minus, &item.hash(self.tree.hasher)));
            return Ok(hash);
        }
        // The others are the fewer to hash.
        let (mut hash, mut left_out) = (SetHash::EMPTY, items.iter().peekable());
        self.tree.scan_down(ranks, |item| {
            if left_out.next_if(|next| next.as_ref() == item.as_ref()).is_none() {
                hash.add(Sign::Plus, &item.hash(self.tree.hasher));
            }
            true
        })?;
        Ok(hash)
    }

    /// Sends as many of `ours` as fit, and moves the cursor past them. `step` says what to say of that part of the
    /// slice, given its least bound and its items. It takes about `step_bytes` beside a digest.
    fn hand_over<'s>(
        &mut self,
        slice: &Slice,
        Ours { items, are_all }: &Ours<Item<'a, P>>,
        step_bytes: usize,
        step: impl Fn(&Self, &[u8], &[Item<'a, P>]) -> Result<Step<'s>, P::Error>,
    ) -> Result<(), P::Error> {
        let most = items.len() - usize::from(!are_all);
        let mut room = self.draft.room().checked_sub(step_bytes);
        let fitting = items[..most].iter().take_while(|item| {
            room = room.and_then(|room| room.checked_sub(self.draft.cost(item.as_ref())));
            room.is_some()
        });
        let mut count = fitting.count().max(most.min(1));
        loop {
            let low = match items.get(count) {
                Some(next) => separator(next.as_ref(), items[count - 1].as_ref()),
                None => &slice.low,
            };
            let step = step(self, low, &items[..count])?;
            if self.draft.send(&items[..count], low, step) || count <= 1 {
                return Ok(());
            }
            count /= 2;
        }
    }

    /// For the steps that no shorter one could replace. An item that does not fit beside them is too long.
    fn hand_over_surely(
        &mut self,
        slice: &Slice,
        ours: &Ours<Item<'a, P>>,
        step: Step<'_>,
    ) -> Result<(), P::Error> {
        self.hand_over(slice, ours, 0, |_, _, _| Ok(step))?;
        if let Some(first) = ours.items.first().filter(|_| !self.draft.has_moved) {
            self.draft.leave_out(first.as_ref());
            self.hand_over(slice, ours, 0, |_, _, _| Ok(step))?;
        }
        Ok(())
    }
}
