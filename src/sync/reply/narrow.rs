//! Closing in on the differences of a slice: by a sketch where they are scattered, and by cuts where they cluster.

use super::describe::FEW_ITEMS;
use super::{Reply, Slice};
use crate::sync::hashing::Digest;
use crate::sync::messages::Step;
use crate::sync::pace::Guess;
use crate::sync::summary::{LARGE_WORDS, SMALL_WORDS};
use crate::sync::tree::Pages;

// These were set with `cargo bench --bench sync`.

/// A piece is cut for so many differences, which leaves the largest sketch room for a wrong guess.
const PIECE_DIFFERENCES: f64 = 440.0;

/// The small sketch takes so many.
const SMALL_DIFFERENCES: u64 = 12;

/// The most bytes of sketches that a user's guess is worth.
pub(in crate::sync) const EXPECTED_BYTES: usize = 48 << 10;

/// Below this size, a message has no room to explore with hints.
const ROOMY_BYTES: usize = 32 << 10;

/// The share of a later message that steps may promise, since a guess may be too low.
const PROMISED_SHARE: f64 = 0.8;

/// A cut makes so many pieces, beside a list of the newest few items.
const PIECES: u64 = 4;
const NEWEST_ITEMS: u64 = 8;

/// So many checks fit the least message, beside a sketch.
const SEARCH_PIECES: u64 = 8;

impl<P: Pages> Reply<'_, P> {
    /// The first sketch of an exchange, or several if the user expects many differences.
    pub(super) fn set_out(&mut self, mut slice: Slice) -> Result<(), P::Error> {
        if self.expected <= SMALL_DIFFERENCES {
            return self.sketch(&slice, SMALL_WORDS).map(drop);
        }
        let pieces = self.expected.div_ceil(PIECE_DIFFERENCES as u64);
        let guess = Guess::of_share(self.expected as f64 / pieces as f64);
        let bytes = pieces.saturating_mul(8 * guess.words() as u64 + 100);
        if bytes > self.draft.room().min(EXPECTED_BYTES) as u64 {
            return self.hint(&slice).map(drop);
        }
        self.in_pieces(&mut slice, pieces, |reply, piece| reply.sketch(piece, guess.words()))
    }

    /// Where this side has nothing, the peer's items will fill its next small message, and the other slices can wait.
    pub(super) fn after_ask(&mut self, slice: &Slice) -> Result<(), P::Error> {
        if slice.count() == 0 && !self.is_searching && self.draft.fill < ROOMY_BYTES {
            self.promised = f64::INFINITY;
        } else if self.promised.is_infinite() {
            return Ok(());
        }
        self.describe(slice).map(drop)
    }

    /// After the sketch of an offer has failed, which was sized blindly.
    pub(super) fn after_first_failure(&mut self, slice: Slice) -> Result<(), P::Error> {
        if !self.pass_empty_top(&slice)? {
            Ok(())
        } else if self.expected > SMALL_DIFFERENCES {
            self.set_out(slice)
        } else {
            self.hint(&slice).map(drop)
        }
    }

    /// After a later sketch has failed.
    pub(super) fn cut(&mut self, mut slice: Slice) -> Result<(), P::Error> {
        if slice.count() <= FEW_ITEMS {
            return self.list(&slice).map(drop);
        }
        if self.list_newest(&mut slice)? {
            self.in_pieces(&mut slice, PIECES, Self::describe)?;
        }
        Ok(())
    }

    /// After the digests have shown that fingerprints missed something, because of a write or a collision. The peer
    /// describes the pieces, so that they are compared after its items have been inserted here.
    pub(super) fn isolate(&mut self, mut slice: Slice) -> Result<(), P::Error> {
        while self.probe(&mut slice)? && !self.has_passed(&slice.low) {
            if slice.count() >= PIECES {
                return self.in_pieces(&mut slice, PIECES, |reply, piece| {
                    Ok(reply.draft.say(&piece.low, Step::Ask))
                });
            }
        }
        Ok(())
    }

    pub(super) fn after_hint(
        &mut self,
        slice: Slice,
        digest: Digest,
        count: u64,
        parities: &[u8],
    ) -> Result<(), P::Error> {
        if self.tree.hash(slice.ranks.clone())?.digest() == digest {
            self.draft.say(&slice.low, Step::Skip);
            return Ok(());
        }
        if slice.count() == 0 || parities.is_empty() {
            return self.describe(&slice).map(drop);
        }
        let counts = [slice.count(), count];
        let guess = Guess::of(&self.tree.parities(slice.ranks.clone())?.against(parities), counts);
        let [ours, theirs] = guess.by_side(counts);
        // What one difference adds to the longer of the two messages that will carry the items.
        let typical =
            self.tree.item(slice.ranks.start + slice.count() / 2)?.as_ref().len().min(self.draft.fill / 4);
        let load = (typical + 1) as f64 * ours.max(theirs) / guess.about + 4.0;
        let in_all = PROMISED_SHARE * self.draft.fill as f64 / load;
        let affordable = in_all - self.promised / load;
        let room = self.draft.room() / 8;

        if guess.is_dense(slice.count()) && slice.count() > count.saturating_mul(2).saturating_add(FEW_ITEMS)
        {
            // The peer's list is the shorter.
            self.hint(&slice)?;
        } else if guess.is_dense(slice.count()) {
            self.list_top(slice, guess, (affordable, load))?;
        } else if guess.words() <= room.min(LARGE_WORDS) && guess.about <= affordable.max(1.0) {
            self.promised += load * guess.about;
            self.sketch(&slice, guess.words())?;
        } else if self.draft.fill < ROOMY_BYTES {
            self.nibble(slice, guess, (affordable, load), digest)?;
        } else if guess.words() > LARGE_WORDS || guess.about > in_all || !self.draft.has_moved {
            self.divide(slice, guess, (ours, in_all), digest)?;
        }
        Ok(())
    }

    /// Lists as much of a slice as the next messages can settle, if the differences are everywhere.
    fn list_top(
        &mut self,
        mut slice: Slice,
        guess: Guess,
        (affordable, load): (f64, f64),
    ) -> Result<(), P::Error> {
        let (density, room) = (guess.about / slice.count() as f64, self.draft.room() as u64 / 8);
        let mut most = room.min((affordable / density) as u64);
        let is_searching = self.is_searching && most < slice.count();
        if is_searching {
            most = most.max(FEW_ITEMS).min(room / 2);
        }
        if most >= slice.count().min(NEWEST_ITEMS) || !self.draft.has_moved {
            let top = self.take_top(&mut slice, most)?;
            self.promised += load * density * top.count() as f64;
            if self.list(&top)? && is_searching {
                self.in_pieces(&mut slice, SEARCH_PIECES, Self::check)?;
            }
        }
        Ok(())
    }

    /// Sketches as much of a slice as a small message can settle, if the differences are scattered.
    fn nibble(
        &mut self,
        mut slice: Slice,
        guess: Guess,
        (affordable, load): (f64, f64),
        digest: Digest,
    ) -> Result<(), P::Error> {
        let mut share = (0.8 * affordable).min(PIECE_DIFFERENCES).min(guess.about).max(1.0);
        while Guess::of_share(share).words() > self.draft.room() / 8 && share > 1.0 {
            share *= 0.9;
        }
        if share < 4.0 && self.draft.has_moved {
            return Ok(());
        }
        let width = (slice.count() as f64 * share / guess.about) as u64;
        let top = self.take_top(&mut slice, width)?;
        self.promised += load * share;
        if self.sketch(&top, Guess::of_share(share).words())? {
            self.look_ahead(slice, width, digest)?;
        }
        Ok(())
    }

    /// Cuts a slice into pieces that one sketch each can settle, for up to `most` differences. Of those, `ours` are our items.
    fn divide(
        &mut self,
        mut slice: Slice,
        guess: Guess,
        (ours, most): (f64, f64),
        digest: Digest,
    ) -> Result<(), P::Error> {
        let each = PIECE_DIFFERENCES.min(0.7 * most).max(1.0);
        let width = slice.count().div_ceil((guess.about / each) as u64 + 1);
        if !self.list_newest(&mut slice)? {
            return Ok(());
        }
        // If the differences are the newest items, a first piece of this width has them all.
        let cluster = Some((1.4 * ours) as u64 + 1).filter(|&cluster| cluster < width);
        for width in cluster.into_iter().chain(std::iter::repeat_n(width, (most / each) as usize + 1)) {
            let piece = self.take_top(&mut slice, width)?;
            if !self.describe(&piece)? || self.has_passed(&slice.low) {
                return Ok(());
            }
        }
        self.look_ahead(slice, width, digest)
    }

    /// Checks a stretch of what has to wait, in case the differences are all further down. Its length varies with the
    /// digest, so that a long stretch without any is soon passed. While no items are moving, all of it is checked.
    fn look_ahead(&mut self, mut slice: Slice, width: u64, digest: Digest) -> Result<(), P::Error> {
        if self.is_searching && !self.draft.has_items() {
            return self.in_pieces(&mut slice, SEARCH_PIECES, Self::check);
        }
        if let Some(doublings @ 3..) = (slice.count() / width.max(1)).checked_ilog2() {
            let piece = self.take_top(&mut slice, width.max(1) << (1 + u32::from(digest[0]) % doublings))?;
            self.check(&piece)?;
        }
        Ok(())
    }

    /// A list is always answered, however much has been appended since. Returns whether any of the slice is left.
    fn list_newest(&mut self, slice: &mut Slice) -> Result<bool, P::Error> {
        let newest = self.take_top(slice, NEWEST_ITEMS)?;
        Ok(self.list(&newest)? && !self.has_passed(&slice.low))
    }

    /// Gives each of so many even pieces a step, until one does not fit.
    fn in_pieces(
        &mut self,
        slice: &mut Slice,
        pieces: u64,
        mut step: impl FnMut(&mut Self, &Slice) -> Result<bool, P::Error>,
    ) -> Result<(), P::Error> {
        let width = slice.count().div_ceil(pieces);
        while !self.has_passed(&slice.low) {
            let piece = self.take_top(slice, width)?;
            if !step(self, &piece)? {
                break;
            }
        }
        Ok(())
    }
}
