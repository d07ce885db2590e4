//! An exchange of at most three round trips, whatever the size of the difference.
//!
//! The first reply has a few hundred words, and [`strata`] that size a larger difference to within a fifth. The
//! second brings enough words for that size, and their empty buckets tell it to within a few percent. Where the
//! second falls short, the third does not.

mod receiver;
mod sender;
mod strata;

pub use receiver::ShortReceiver;
pub use sender::ShortSender;
use strata::Strata;

use crate::error::Error;
use crate::key::Key;
use crate::layout::Params;
use crate::shared::{Moment, SharedSketch};
use crate::sketch::Sketch;

/// The set at one end of a short exchange. It is made from a `&Sketch`, from a [`Moment`], or from a
/// `&SharedSketch` as it is now.
///
/// A plain sketch is not copied, but each round reads all its buckets once. From a shared one, a round reads only
/// in proportion to the bytes that are sent.
#[derive(Debug)]
pub struct View<'a, K: Key>(Viewed<'a, K>);

#[derive(Debug)]
enum Viewed<'a, K: Key> {
    Plain(&'a Sketch<K>),
    Shared(Moment<'a, K>),
}

impl<'a, K: Key> From<&'a Sketch<K>> for View<'a, K> {
    fn from(sketch: &'a Sketch<K>) -> Self {
        Self(Viewed::Plain(sketch))
    }
}

impl<'a, K: Key> From<Moment<'a, K>> for View<'a, K> {
    fn from(moment: Moment<'a, K>) -> Self {
        Self(Viewed::Shared(moment))
    }
}

impl<'a, K: Key> From<&'a SharedSketch<K>> for View<'a, K> {
    fn from(shared: &'a SharedSketch<K>) -> Self {
        shared.moment().into()
    }
}

impl<K: Key> View<'_, K> {
    fn params(&self) -> Params {
        match &self.0 {
            Viewed::Plain(sketch) => sketch.params(),
            Viewed::Shared(moment) => moment.params(),
        }
    }

    /// The sketch in about so many buckets: no fewer than it can have, and no more than it has.
    fn fold(&self, buckets: usize) -> Result<Sketch<K>, Error> {
        let buckets = buckets.clamp(self.params().min_buckets(), self.params().buckets());
        match &self.0 {
            Viewed::Plain(sketch) => sketch.fold(buckets),
            Viewed::Shared(moment) => moment.snapshot(buckets),
        }
    }

    fn strata(&self) -> Strata {
        match &self.0 {
            Viewed::Plain(sketch) => Strata::of_tables(&[*sketch]),
            Viewed::Shared(moment) => {
                let (mut strata, since) = moment.look(Strata::of_tables);
                strata.toggle_all(self.params(), &since);
                strata
            }
        }
    }
}
