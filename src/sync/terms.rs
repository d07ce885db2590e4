//! The settings of one side, and its two calls on any tree.

use super::bounds::Bounds;
use super::draft::Draft;
use super::messages::{self, Head, Message, Notice, Step};
use super::reply::{EXPECTED_BYTES, Reply};
use super::tree::{Pages, Tree};
use crate::error::Error;

pub(super) const MIN_LIMIT: usize = 1000;

/// With no limit set, replies are filled to the first of these. The second takes an item of 16 MiB.
const DEFAULT_FILL: usize = 1 << 20;
const DEFAULT_LIMIT: usize = 17 << 20;

#[derive(Clone, Debug)]
pub(super) struct Terms {
    pub(super) bounds: Bounds,
    pub(super) limit: Option<usize>,
    pub(super) expected: u64,
    pub(super) sends_items: bool,
}

/// What one side makes of a message. Both lists are in the order of their bytes.
///
/// Over a whole exchange, the lists have every item that differed from its start to its end. An item may come twice
/// if the sets change meanwhile, or if `theirs` is not inserted before the next answer.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Answer {
    /// The message for the peer. With none, the exchange is over for both.
    pub reply: Option<Vec<u8>>,
    /// Items that the peer lacks. They are in the reply, unless this side [only pulls](super::Scope::pull_only).
    pub ours: Vec<Vec<u8>>,
    /// Items that this side lacks. It is up to the caller to insert them.
    pub theirs: Vec<Vec<u8>>,
}

impl Terms {
    pub(super) fn new(bounds: Bounds) -> Self {
        Self { bounds, limit: None, expected: 0, sends_items: true }
    }

    pub(super) fn offer<P: Pages>(&self, tree: Tree<'_, P>) -> Result<Vec<u8>, P::Error> {
        // The peer refuses a limit of 0, as this side will refuse whatever comes.
        let limit = self.checked_limit().unwrap_or(0);
        let head = Head { identity: tree.hasher.identity as u32, is_offer: true, limit, notice: None };
        let mut reply = Reply::new(tree, self.draft(head, self.bounds.clone()), self.expected);
        if limit > 0 && !self.bounds.is_empty() {
            reply.offer(&self.bounds)?;
        }
        Ok(reply.draft.to_bytes())
    }

    /// The outer error is of the pages.
    pub(super) fn answer<P: Pages>(
        &self,
        tree: Tree<'_, P>,
        message: &[u8],
    ) -> Result<Result<Answer, Error>, P::Error> {
        let Message { head, items, slices } = match self.read(message, tree.hasher.identity as u32) {
            Ok(message) => message,
            Err(error) => return Ok(Err(error)),
        };
        let mut theirs = tree.lacking(&items)?;
        let (is_offer, limit) = (head.is_offer, head.limit);
        let draft = self.draft(Head { is_offer: false, ..head }, span(&slices));
        let mut reply = Reply::new(tree, draft, self.expected);
        reply.is_searching = items.is_empty();
        if !reply.answer(&slices, is_offer)? {
            return Ok(Err(Error::InvalidParams(format!(
                "a limit of {limit} bytes cannot hold the bounds between items that share so long a start; raise it"
            ))));
        }

        let (draft, notice) = (&reply.draft, reply.draft.notice().cloned());
        let (has_news, bytes) =
            (draft.has_news(), (draft.has_news() || notice.is_some()).then(|| draft.to_bytes()));
        let mut ours = reply.draft.into_items();
        if theirs.len() < items.len() {
            // A request that comes twice may seem to ask for the items that it brought the first time.
            ours.retain(|own| items.binary_search_by(|item| own[..].cmp(item)).is_err());
        }
        // An item that was left out ends the exchange with an error, but only when all else has been reported.
        if let Some(Notice { bytes, least_limit, start }) = notice
            && !has_news
            && ours.is_empty()
            && theirs.is_empty()
        {
            return Ok(Err(Error::ItemTooLong { bytes, least_limit, start }));
        }
        ours.reverse();
        theirs.reverse();
        Ok(Ok(Answer { reply: bytes, ours, theirs }))
    }

    /// The message with the lower of the two limits, and with only what is within this side's bounds.
    fn read<'m>(&self, bytes: &'m [u8], identity: u32) -> Result<Message<'m>, Error> {
        let limit = self.checked_limit()?;
        // An offer is made before its sender knows this side's limit.
        let leeway = if messages::claims_to_be_an_offer(bytes) { 2 * EXPECTED_BYTES } else { 0 };
        if bytes.len() > limit.saturating_add(leeway) {
            return Err(Error::MessageTooLong { bytes: bytes.len() as u64, limit: limit as u64 });
        }
        let mut message = Message::read(bytes, identity)?;
        if message.head.limit < MIN_LIMIT {
            return Err(limit_too_low("the peer's limit"));
        }
        message.head.limit = message.head.limit.min(limit);
        if bytes.len() > limit {
            (message.items, message.slices) = (Vec::new(), vec![(span(&message.slices), Step::Ask)]);
        }
        message.items.retain(|item| self.bounds.contains(item));
        message.slices.retain_mut(|(bounds, step)| {
            if !self.bounds.covers(bounds) {
                *bounds = bounds.intersection(&self.bounds);
                // What was said of all of a slice says nothing of a part, unless it was that there is nothing.
                *step = if *step == Step::Empty { Step::Empty } else { Step::Ask };
            }
            !bounds.is_empty()
        });
        Ok(message)
    }

    fn checked_limit(&self) -> Result<usize, Error> {
        let limit = self.limit.unwrap_or(DEFAULT_LIMIT);
        if limit < MIN_LIMIT || limit / 2 < self.bounds.bytes() {
            return Err(limit_too_low(&format!("a limit of {limit} bytes")));
        }
        Ok(limit)
    }

    fn draft(&self, head: Head, bounds: Bounds) -> Draft {
        Draft::new(head, self.limit.unwrap_or(DEFAULT_FILL), self.sends_items, bounds)
    }
}

/// From the lowest bound of some slices to the highest.
fn span(slices: &[(Bounds, Step<'_>)]) -> Bounds {
    match (slices.first(), slices.last()) {
        (Some((first, _)), Some((last, _))) => Bounds::new(&last.from, first.to.as_deref()),
        _ => Bounds::new(&[], Some(&[])),
    }
}

fn limit_too_low(which: &str) -> Error {
    Error::InvalidParams(format!(
        "{which} is too low to sync; raise it to at least {MIN_LIMIT}, and to twice the bytes of the range's ends"
    ))
}
