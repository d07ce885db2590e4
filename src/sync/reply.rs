//! Working out one message, from the peer's last one and from the set as it is now.
//!
//! An exchange goes once round all hashes, slice by slice. One side *describes* a slice with a sketch
//! or a list. The other *settles* it: it sends the items that only it has, and requests the rest. The first *serves*
//! those, and describes the next slice. Whatever does not fit in a message ends the slice early.
//!
//! Narrow keys can hide a difference, but never invent one, as long as no side has two items with one fingerprint.
//! So a side that has such a pair, or that finds the sums of the tags to disagree, goes over to wide keys for good.

use std::borrow::Cow;

use super::bounds::Bounds;
use super::envelope;
use super::hashing::{END, Slice, Totals, Width, tag_of};
use super::ladder::Runged;
use super::messages::{Message, OVERHEAD_BYTES, Step, item_bytes};
use super::pace::{PROBE_WORDS, Pace};
use super::parity_levels::ParityLevels;
use super::selection::{Hashed, Selection};
use crate::error::Error;
use crate::estimator::Evidence;
use crate::format::BARE_TRAILER_BYTES;

/// The items whose lengths stand for all, before any has been seen to differ.
const SAMPLED_ITEMS: usize = 16;

/// The settings that both sides' scopes come to.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    pub(super) bounds: &'a Bounds,
    pub(super) limit: usize,
    pub(super) sends_items: bool,
    /// The number of differences that this side has been told to expect.
    pub(super) expected: Option<u64>,
}

/// How the two sides differ in a slice.
struct Differences<'a> {
    /// The items that only this side has, in the order of their hashes.
    ours: Box<dyn Iterator<Item = Hashed<'a>> + 'a>,
    /// The keys that only the peer has, in rising order.
    wanted: Vec<u128>,
    /// What the tags of those must add up to, unless a difference is hidden.
    wanted_tag_sum: u64,
}

pub(super) struct Reply<'a> {
    selection: Selection<'a>,
    terms: Terms<'a>,
    width: Width,
    pace: Pace,
    /// The sum of the tags behind the peer's sketch, if that has failed.
    their_tag_sum: u64,
    /// The bytes that are left for items, keys, words and parities.
    room: usize,
    /// The items that have been found to be ours alone.
    pub(super) ours: Vec<&'a [u8]>,
    /// The items that the last message brought.
    pub(super) theirs: Vec<Vec<u8>>,
}

impl<'a> Reply<'a> {
    pub(super) fn new(selection: Selection<'a>, terms: Terms<'a>, width: Width, pace: Pace) -> Self {
        let room = room_in(terms);
        Self { selection, terms, width, pace, their_tag_sum: 0, room, ours: Vec::new(), theirs: Vec::new() }
    }

    pub(super) fn receive(&mut self, items: &[&[u8]]) {
        self.theirs = self.selection.receive(items);
    }

    /// The message that ends with `step`, unless it would have nothing to say.
    pub(super) fn message(&self, step: Step<'a>) -> Option<Message<'a>> {
        let items = if self.terms.sends_items { self.ours.clone() } else { Vec::new() };
        if step == Step::End && items.is_empty() {
            return None;
        }
        let Terms { bounds, limit, .. } = self.terms;
        let (width, density, origin) = (self.width, self.pace.density(), self.pace.origin);
        Some(Message { bounds: Cow::Borrowed(bounds), limit, width, density, origin, items, step })
    }

    /// Does what the peer's step asks for, and returns the next.
    pub(super) fn follow(&mut self, step: Step<'_>) -> Result<Step<'a>, Error> {
        let is_ambiguous = self.width == Width::Narrow && self.selection.has_collisions();
        match step {
            Step::End | Step::Refusal => Ok(Step::End),
            Step::Pass { start } => self.describe(start),
            Step::Request { slice, tag_sum, keys } => self.serve(slice, tag_sum, &keys, is_ambiguous),
            Step::Sketch { slice, .. } | Step::List { slice, .. } if is_ambiguous => {
                self.describe(slice.start)
            }
            Step::List { slice, tag_sum, keys } => {
                let differences = self.compare_list(slice, tag_sum, keys);
                self.settle(slice, differences)
            }
            Step::Sketch { slice, totals, parities, bare } => match self.width {
                Width::Narrow => self.compare_sketch::<u64>(slice, totals, parities, &bare),
                Width::Wide => self.compare_sketch::<u128>(slice, totals, parities, &bare),
            },
        }
    }

    /// Starts the exchange, or starts it again.
    pub(super) fn set_out(&mut self) -> Result<Step<'a>, Error> {
        self.pace.origin = 0;
        self.describe(0)
    }

    /// Goes on after a slice that has been dealt with up to `end`.
    fn go_on(&mut self, end: u128) -> Result<Step<'a>, Error> {
        self.pace.start_after(end).map_or(Ok(Step::End), |start| self.describe(start))
    }

    /// Describes the next slice from `start` on, or leaves that to the peer if this message is too full.
    fn describe(&mut self, mut start: u128) -> Result<Step<'a>, Error> {
        if self.selection.has_collisions() {
            self.width = Width::Wide;
        }
        let most_keys = room_in(self.terms) / self.width.bytes();
        if start == 0 && self.pace.origin == 0 && self.slice_from(0) != Slice::WHOLE {
            // This will take many slices. After an interruption the sets have other sums, so the next exchange
            // sets out from elsewhere, and need not first cross all that this one has done.
            let sums = self.selection.totals(Slice::WHOLE).tag_sum ^ self.their_tag_sum;
            self.pace.origin = (sums as u16).wrapping_add(self.selection.set.origins.next());
            start = self.pace.first_hash();
        }
        let slice = self.slice_from(start);
        let words = self.pace.words(slice).min(most_keys);
        let totals = self.selection.totals(slice);
        let keys = if self.pace.is_crowded() { most_keys } else { totals.count.min(words as u64) as usize };
        if keys * self.width.bytes() > self.room {
            Ok(Step::Pass { start })
        } else if self.pace.is_crowded() {
            Ok(self.list(self.pace.rest(start), keys))
        } else if totals.count <= words as u64 {
            Ok(self.list(slice, keys))
        } else {
            self.sketch(slice, totals, words, None)
        }
    }

    fn slice_from(&self, start: u128) -> Slice {
        self.pace.slice(start, self.width, room_in(self.terms), self.usual_item_bytes())
    }

    /// Lists the keys of a slice, which ends early if it has more than `most`.
    fn list(&self, mut slice: Slice, most: usize) -> Step<'a> {
        let mut keys = self.selection.first_keys(slice, self.width, most + 1);
        if keys.len() > most {
            slice.end = keys[most];
            keys.truncate(most);
        }
        Step::List { slice, tag_sum: self.selection.totals(slice).tag_sum, keys }
    }

    fn sketch(
        &self,
        slice: Slice,
        totals: Totals,
        words: usize,
        parities: Option<ParityLevels>,
    ) -> Result<Step<'a>, Error> {
        let bare = match self.width {
            Width::Narrow => self.selection.sketch::<u64>(slice, words)?.to_bare_bytes(),
            Width::Wide => self.selection.sketch::<u128>(slice, words)?.to_bare_bytes(),
        };
        Ok(Step::Sketch { slice, totals, parities, bare: bare.into() })
    }

    fn compare_list(&self, slice: Slice, tag_sum: u64, keys: Vec<u128>) -> Differences<'a> {
        let width = self.width;
        let (mut wanted, mut wanted_tag_sum) = (Vec::new(), tag_sum);
        for (key, found) in self.selection.find_all(width, &keys) {
            match found.map(|(hash, _)| hash).or_else(|| self.selection.received_with(width, key)) {
                Some(hash) => wanted_tag_sum = wanted_tag_sum.wrapping_sub(tag_of(hash)),
                None => wanted.push(key),
            }
        }
        let own = self.selection.in_order(slice, keys.len() + self.room / self.usual_item_bytes());
        let ours = own.filter(move |&(hash, _)| keys.binary_search(&width.key(hash)).is_err());
        Differences { ours: Box::new(ours), wanted, wanted_tag_sum }
    }

    fn compare_sketch<K: Runged>(
        &mut self,
        slice: Slice,
        theirs: Totals,
        parities: Option<ParityLevels>,
        bare: &[u8],
    ) -> Result<Step<'a>, Error> {
        let totals = self.selection.totals(slice);
        if totals == theirs {
            self.pace = self.pace.after_success(slice, 0);
            return self.go_on(slice.end);
        }
        let words = (bare.len() - BARE_TRAILER_BYTES) / K::BYTES;
        let mut sketch = self.selection.sketch::<K>(slice, words)?;
        sketch.merge_bare_bytes(bare)?;
        let mut keys = match sketch.decode() {
            Ok(keys) => Vec::from_iter(keys.into_iter().map(K::to_hash)),
            Err(Error::Decode(_)) => {
                let evidence = Evidence::default().with_buckets(sketch.params(), sketch.buckets());
                return self.try_again(slice, [totals, theirs], words, evidence, parities);
            }
            Err(other) => return Err(other),
        };
        if !keys.iter().all(|&key| slice.contains(key)) {
            return Err(Error::DamagedMessage("its sketch has keys from outside its slice"));
        }

        keys.sort_unstable();
        let (mut ours, mut wanted) = (Vec::new(), Vec::new());
        let mut wanted_tag_sum = theirs.tag_sum.wrapping_sub(totals.tag_sum);
        for (key, found) in self.selection.find_all(self.width, &keys) {
            match found {
                Some((hash, item)) => {
                    wanted_tag_sum = wanted_tag_sum.wrapping_add(tag_of(hash));
                    ours.push((hash, item));
                }
                None => wanted.push(key),
            }
        }
        self.settle(slice, Differences { ours: Box::new(ours.into_iter()), wanted, wanted_tag_sum })
    }

    /// The step after a sketch of so many `words` has failed. The `evidence` is that of its buckets.
    fn try_again(
        &mut self,
        slice: Slice,
        [ours, theirs]: [Totals; 2],
        words: usize,
        mut evidence: Evidence,
        parities: Option<ParityLevels>,
    ) -> Result<Step<'a>, Error> {
        if let Some(parities) = &parities {
            evidence = self.selection.parities(slice, parities.shape()).add_evidence(parities, evidence);
        }
        let estimate = evidence.estimate();
        self.their_tag_sum = theirs.tag_sum;
        self.pace =
            self.pace.after_failure(slice, estimate, ours.count.abs_diff(theirs.count), parities.is_some());
        let hint = self.terms.expected.filter(|&hint| slice == Slice::WHOLE && hint > self.pace.density());
        self.pace = hint.map_or(self.pace, |hint| self.pace.expecting(hint));

        let least_words = self.pace.words(slice) as u64;
        if theirs.count < least_words.min(ours.count) / 2 {
            // The peer's list is far shorter than anything that this side could send.
            return Ok(Step::Pass { start: slice.start });
        }
        let is_sized =
            parities.is_some() || hint.is_some() || estimate.about.is_some() && words >= PROBE_WORDS;
        if is_sized || ours.count <= least_words || self.pace.is_crowded() {
            return self.describe(slice.start);
        }
        let shape = ParityLevels::shape_for(ours.count.saturating_add(theirs.count), self.room / 3);
        let parities = self.selection.parities(slice, shape);
        let words = PROBE_WORDS.min((self.room - parities.bytes.len()) / self.width.bytes());
        self.sketch(slice, ours, words, Some(parities))
    }

    /// Sends and requests the differences of a slice, in the order of their hashes and as far as they fit.
    fn settle(&mut self, slice: Slice, differences: Differences<'a>) -> Result<Step<'a>, Error> {
        let Differences { ours, mut wanted, wanted_tag_sum } = differences;
        // The sum can be checked only against all of the narrow keys, so those are sent wherever the slice ends.
        let (key_bytes, has_room) = match self.width {
            Width::Narrow => (0, self.take_room(wanted.len() * Width::Narrow.bytes())),
            Width::Wide => (Width::Wide.bytes(), true),
        };
        let (end, settled) =
            if has_room { self.take_in_order(slice, ours, &wanted, key_bytes)? } else { (slice.start, 0) };
        if settled == 0 && end != slice.end {
            // The narrow keys leave no room for the first item. Wide ones can be sent a few at a time.
            (self.room, self.width) = (room_in(self.terms), Width::Wide);
            return self.describe(slice.start);
        }

        let done = Slice { start: slice.start, end };
        self.pace = self.pace.after_success(done, settled);
        if self.width == Width::Wide {
            wanted.retain(|&key| key < end);
        }
        match self.width {
            Width::Narrow if !wanted.is_empty() => {
                Ok(Step::Request { slice: done, tag_sum: wanted_tag_sum, keys: wanted })
            }
            Width::Wide if !wanted.is_empty() => Ok(Step::Request { slice: done, tag_sum: 0, keys: wanted }),
            Width::Narrow if wanted_tag_sum != 0 => self.compare_again(done),
            _ => self.go_on(end),
        }
    }

    /// Takes room for differences until one does not fit. Returns where that ends the slice, and how many did fit.
    fn take_in_order(
        &mut self,
        slice: Slice,
        ours: impl Iterator<Item = Hashed<'a>>,
        wanted: &[u128],
        key_bytes: usize,
    ) -> Result<(u128, usize), Error> {
        let (mut ours, mut wanted) = (ours.peekable(), wanted.iter().copied().peekable());
        let mut settled = 0;
        loop {
            let next_wanted = wanted.peek().copied().unwrap_or(END);
            let (key, fits) = match ours.next_if(|&(hash, _)| hash < next_wanted) {
                Some((hash, item)) => (self.width.key(hash), self.take_item(item)?),
                None if wanted.next().is_some() => (next_wanted, self.take_room(key_bytes)),
                None => return Ok((slice.end, settled)),
            };
            if !fits {
                return Ok((key, settled));
            }
            settled += 1;
        }
    }

    /// Sends the items that the peer has asked for, as far as they fit. One that is gone by now is passed over.
    fn serve(
        &mut self,
        slice: Slice,
        tag_sum: u64,
        keys: &[u128],
        is_ambiguous: bool,
    ) -> Result<Step<'a>, Error> {
        let found = Vec::from_iter(self.selection.find_all(self.width, keys).filter_map(|(_, found)| found));
        let mut end = slice.end;
        for &(hash, item) in found.iter().take_while(|&&(hash, _)| hash < slice.end) {
            if !self.take_item(item)? {
                end = self.width.key(hash);
                break;
            }
        }
        let found_sum = found.iter().fold(0, |sum: u64, &(hash, _)| sum.wrapping_add(tag_of(hash)));
        if self.width == Width::Narrow && (is_ambiguous || found_sum != tag_sum) {
            return self.compare_again(Slice { start: slice.start, end });
        }
        self.go_on(end)
    }

    /// Goes back over a slice with wide keys, since narrow ones may have hidden a difference in it.
    fn compare_again(&mut self, done: Slice) -> Result<Step<'a>, Error> {
        self.width = Width::Wide;
        if done == Slice::WHOLE {
            // All that the narrow keys could see is on its way.
            self.pace = self.pace.expecting(0);
        }
        self.describe(done.start)
    }

    /// Reports an item as ours, unless this message has no room left for it.
    fn take_item(&mut self, item: &'a [u8]) -> Result<bool, Error> {
        let bytes = if self.terms.sends_items { item_bytes(item.len()) } else { 0 };
        if bytes > room_in(self.terms) {
            let least_limit = (self.terms.limit - room_in(self.terms)) as u64 + bytes as u64;
            return Err(Error::ItemTooLong { bytes: item.len() as u64, least_limit });
        }
        let fits = self.take_room(bytes);
        if fits {
            self.ours.push(item);
        }
        Ok(fits)
    }

    fn take_room(&mut self, bytes: usize) -> bool {
        let fits = bytes <= self.room;
        if fits {
            self.room -= bytes;
        }
        fits
    }

    /// The bytes that a differing item is likely to take in a message.
    fn usual_item_bytes(&self) -> usize {
        if self.terms.limit == envelope::MAX_BYTES {
            return 1;
        }
        let mut lens =
            Vec::from_iter(self.theirs.iter().map(Vec::len).chain(self.ours.iter().map(|item| item.len())));
        if lens.is_empty() {
            lens.extend(self.selection.iter().take(SAMPLED_ITEMS).map(<[u8]>::len));
        }
        item_bytes(lens.iter().sum::<usize>() / lens.len().max(1))
    }
}

/// The room of a message that has nothing in it yet.
fn room_in(terms: Terms<'_>) -> usize {
    terms.limit - OVERHEAD_BYTES - terms.bounds.bytes()
}
