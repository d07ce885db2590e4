//! The part of a set that an exchange is about, and the two calls of an exchange.

use super::bounds::Bounds;
use super::envelope;
use super::set::{Iter, Set, sure};
use super::terms::{self, Answer, Terms};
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
        Scope { set: self, terms: Terms::new(range.into()) }
    }
}

/// The items that one side syncs, and how. It is made anew for each message, so the set is free in between.
///
/// An exchange is about the items that are in both sides' scopes, and keeps to the lower of their limits. Nothing
/// outside a side's own scope is sent or reported by it, so a scope serves as access control.
#[derive(Debug)]
pub struct Scope<'a, S = Set> {
    pub(super) set: &'a S,
    pub(super) terms: Terms,
}

impl<S> Clone for Scope<'_, S> {
    fn clone(&self) -> Self {
        Self { set: self.set, terms: self.terms.clone() }
    }
}

impl<S> Scope<'_, S> {
    /// Keeps each message of both sides to so many bytes, and turns a longer one away. An exchange then takes more
    /// messages. If it is interrupted, what it has brought so far is not sent again.
    ///
    /// With no limit, or one of `u32::MAX` or more, replies are filled to 1 MiB, and a single item may have 16 MiB.
    ///
    /// The limit must be at least [`MIN_LIMIT`](Scope::MIN_LIMIT), and twice the bytes of the range's ends. Otherwise
    /// `answer` fails, on this side and on one that gets its offer. An item needs a limit of its own length, the bounds
    /// around it and 125 bytes.
    #[must_use]
    pub fn with_limit(mut self, bytes: usize) -> Self {
        self.terms.limit = Some(bytes).filter(|&bytes| bytes < envelope::MAX_BYTES);
        self
    }

    /// Sizes the first sketch for about so many differences, which saves a round trip if they are more than a dozen.
    /// A wrong hint costs only bytes.
    #[must_use]
    pub fn expecting(mut self, differences: usize) -> Self {
        self.terms.expected = differences as u64;
        self
    }

    /// Sends no items. This side still learns both lists. Of what it lacks, the peer learns hashes, and the first bytes
    /// of some as the bounds of slices.
    #[must_use]
    pub fn pull_only(mut self) -> Self {
        self.terms.sends_items = false;
        self
    }
}

impl<'a> Scope<'a> {
    /// The lowest [limit](Self::with_limit). A message of this size fits a datagram of QUIC or DTLS.
    pub const MIN_LIMIT: usize = terms::MIN_LIMIT;

    /// The items, in the order of their bytes.
    pub fn iter(&self) -> Iter<'a> {
        self.set.iter_within(&self.terms.bounds)
    }

    /// The message that starts an exchange.
    pub fn offer(&self) -> Vec<u8> {
        sure(self.terms.offer(self.set.tree()))
    }

    /// Takes the peer's offer or reply. The work and the memory follow the limit, and the logarithm of the set's size.
    ///
    /// # Errors
    /// If the bytes are [no message](Error::NotAMessage), or one that is [too long](Error::MessageTooLong),
    /// [cut short](Error::TruncatedMessage), [damaged](Error::DamagedMessage), [of another
    /// version](Error::UnsupportedMessage) or under [another secret](Error::OtherSecret). Also if the limit is too low
    /// [for any message](Error::InvalidParams), or, once all other items have arrived, [for one](Error::ItemTooLong).
    pub fn answer(&self, message: &[u8]) -> Result<Answer, Error> {
        sure(self.terms.answer(self.set.tree(), message))
    }
}
