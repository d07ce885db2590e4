//! The part of a set that an exchange is about, and the two calls of an exchange.

use std::borrow::Cow;

use super::bounds::Bounds;
use super::by_bytes::Iter;
use super::envelope;
use super::hashing::Width;
use super::messages::{Message, Step};
use super::pace::Pace;
use super::reply::{Reply, Terms};
use super::selection::Selection;
use super::set::Set;
use crate::error::Error;

impl Set {
    /// All items, as a scope to sync.
    pub fn all(&self) -> Scope<'_> {
        self.range(..)
    }

    /// The items of a range, in the order of their bytes. One that ends before it starts is empty.
    ///
    /// ```
    /// let set = xorsketch::sync::Set::from_iter(["2026-01-31 b", "2026-02-01 c", "2026-03-01 d"]);
    /// assert_eq!(Vec::from_iter(set.range("2026-02".."2026-03").iter()), [b"2026-02-01 c"]);
    /// ```
    pub fn range(&self, range: impl Into<Bounds>) -> Scope<'_> {
        Scope {
            set: self,
            bounds: range.into(),
            limit: envelope::MAX_BYTES,
            expected: None,
            sends_items: true,
        }
    }
}

/// The items that one side syncs, and how. It is made anew for each message, so the set is free in between.
///
/// An exchange is about the items that are in both sides' scopes, and keeps to the lower of their limits. Nothing
/// outside a side's own scope is sent or reported by it, so a scope serves as access control.
#[derive(Clone, Debug)]
pub struct Scope<'a> {
    set: &'a Set,
    bounds: Bounds,
    limit: usize,
    expected: Option<u64>,
    sends_items: bool,
}

/// What one side makes of a message.
///
/// Over a whole exchange, the lists have every item that differed from its start to its end. An item may come twice
/// if the sets change meanwhile, or under a limit if `theirs` is not inserted before the next answer.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Answer {
    /// The message for the peer. With none, the exchange is over for both.
    pub reply: Option<Vec<u8>>,
    /// Items that the peer lacks. They are in the reply, unless this side [only pulls](Scope::pull_only).
    pub ours: Vec<Vec<u8>>,
    /// Items that this side lacks. It is up to the caller to insert them.
    pub theirs: Vec<Vec<u8>>,
}

impl<'a> Scope<'a> {
    /// The lowest [limit](Self::with_limit). A datagram of this size crosses any path of the internet.
    pub const MIN_LIMIT: usize = 1200;

    /// Keeps each message of both sides to so many bytes. An exchange then takes more messages. If it is
    /// interrupted, what it has brought so far is not sent again.
    ///
    /// The limit must be at least [`MIN_LIMIT`](Self::MIN_LIMIT), and twice the bytes of the range's ends. Otherwise
    /// [`answer`](Self::answer) fails, on this side and on one that gets its offer. An item needs a limit of its own
    /// length, the range's ends and 125 bytes.
    #[must_use]
    pub fn with_limit(self, bytes: usize) -> Self {
        Self { limit: bytes.clamp(1, envelope::MAX_BYTES), ..self }
    }

    /// Sizes the first sketch for about so many differences, which saves a round trip if they are more than a few
    /// dozen. A wrong hint costs only bytes.
    #[must_use]
    pub fn expecting(self, differences: usize) -> Self {
        Self { expected: Some(differences as u64), ..self }
    }

    /// Sends no items. This side still learns both lists, and the peer learns only hashes of what it lacks.
    #[must_use]
    pub fn pull_only(self) -> Self {
        Self { sends_items: false, ..self }
    }

    /// The items, in the order of their bytes.
    pub fn iter(&self) -> Iter<'a> {
        Iter::new(self.set.runs(&self.bounds), &self.set.arena)
    }

    /// The message that starts an exchange.
    pub fn offer(&self) -> Vec<u8> {
        let identity = self.set.hasher.identity;
        let pace = Pace::new(self.expected.unwrap_or(0), 0);
        let Ok(terms) = self.terms(&self.bounds, self.limit) else {
            let (bounds, limit) = (Cow::Owned(Bounds::default()), self.limit);
            let (width, items) = (Width::Narrow, Vec::new());
            return Message { bounds, limit, width, density: 0, origin: 0, items, step: Step::Refusal }
                .to_bytes(identity);
        };
        let mut reply = Reply::new(Selection::new(self.set, &self.bounds), terms, Width::Narrow, pace);
        // Where memory is too short for a sketch, the peer can make the first.
        let step = reply.set_out().unwrap_or(Step::Pass { start: 0 });
        reply.message(step).expect("an offer has a step").to_bytes(identity)
    }

    /// Takes the peer's offer or reply. The work and the memory are bounded by its length and the size of the set.
    ///
    /// # Errors
    /// If the bytes are [no message](Error::NotAMessage), or one that is [cut short](Error::TruncatedMessage),
    /// [damaged](Error::DamagedMessage), [from a later release](Error::UnsupportedMessage) or under
    /// [another secret](Error::OtherSecret). Also if the limit is too low for [an item](Error::ItemTooLong) that this
    /// side has to send, or [for any message](Error::InvalidParams).
    pub fn answer(&self, message: &[u8]) -> Result<Answer, Error> {
        let identity = self.set.hasher.identity;
        let Message { bounds: their_bounds, limit, width, density, origin, items, step } =
            Message::from_bytes(message, identity)?;
        if step == Step::Refusal {
            return Err(limit_too_low("the peer's limit", limit));
        }
        let bounds = self.bounds.intersection(&their_bounds);
        if bounds.is_empty() {
            return Ok(Answer::default());
        }
        let terms = self.terms(&bounds, self.limit.min(limit))?;
        let mut reply =
            Reply::new(Selection::new(self.set, &bounds), terms, width, Pace::new(density, origin));
        reply.receive(&items);

        let is_on_our_terms = bounds == *their_bounds && message.len() <= terms.limit;
        let next =
            if is_on_our_terms || step == Step::End { reply.follow(step)? } else { reply.set_out()? };
        Ok(Answer {
            reply: reply.message(next).map(|message| message.to_bytes(identity)),
            ours: reply.ours.into_iter().map(<[u8]>::to_vec).collect(),
            theirs: reply.theirs,
        })
    }

    fn terms<'b>(&self, bounds: &'b Bounds, limit: usize) -> Result<Terms<'b>, Error> {
        if limit < Self::MIN_LIMIT || limit / 2 < bounds.bytes() {
            return Err(limit_too_low("a limit", limit));
        }
        Ok(Terms { bounds, limit, sends_items: self.sends_items, expected: self.expected })
    }
}

fn limit_too_low(which: &str, limit: usize) -> Error {
    Error::InvalidParams(format!(
        "{which} of {limit} bytes is too low to sync; raise it to at least {}, and to twice the bytes of the range's ends",
        Scope::MIN_LIMIT
    ))
}
