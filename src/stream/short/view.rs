//! The set at one end of a short exchange, in any size that the exchange asks for.

use std::borrow::Cow;

use super::strata::Strata;
use crate::error::Error;
use crate::key::Key;
use crate::layout::Params;
use crate::shared::{Moment, SharedSketch};
use crate::sketch::{Sketch, ladder};

/// The set at one end of a short exchange. It is made from a `Sketch` or a `&Sketch`, from a [`Moment`], or from a
/// `&SharedSketch` as it is now.
///
/// A plain sketch is not copied. Its buckets are read once for a small difference, and once more in each round that
/// sends over a 16th of them. From a shared one, a round reads only in proportion to the bytes that are sent.
#[derive(Debug)]
pub struct View<'a, K: Key>(Viewed<'a, K>);

#[derive(Debug)]
enum Viewed<'a, K: Key> {
    Plain {
        whole: Box<Cow<'a, Sketch<K>>>,
        /// Small prefixes come from these, so that the whole is read once, and not once in each round. They are made
        /// when the first is needed.
        folds: Vec<Sketch<K>>,
        most_fold_buckets: usize,
    },
    Shared(Moment<'a, K>),
}

impl<'a, K: Key> From<&'a Sketch<K>> for View<'a, K> {
    fn from(whole: &'a Sketch<K>) -> Self {
        Self::plain(Cow::Borrowed(whole))
    }
}

impl<K: Key> From<Sketch<K>> for View<'_, K> {
    fn from(whole: Sketch<K>) -> Self {
        Self::plain(Cow::Owned(whole))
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

impl<'a, K: Key> View<'a, K> {
    fn plain(whole: Cow<'a, Sketch<K>>) -> Self {
        Self(Viewed::Plain { whole: Box::new(whole), folds: Vec::new(), most_fold_buckets: usize::MAX })
    }

    pub(super) fn params(&self) -> Params {
        match &self.0 {
            Viewed::Plain { whole, .. } => whole.params(),
            Viewed::Shared(moment) => moment.params(),
        }
    }

    pub(super) fn attachment(&self) -> &[u8] {
        match &self.0 {
            Viewed::Plain { whole, .. } => whole.attachment(),
            Viewed::Shared(moment) => moment.attachment(),
        }
    }

    /// Keeps no fold of more than so many bytes.
    pub(super) fn keep_at_most(&mut self, bytes: usize) {
        if let Viewed::Plain { most_fold_buckets, .. } = &mut self.0 {
            *most_fold_buckets = bytes / K::BYTES;
        }
    }

    /// The nearest size to `buckets` that the sketch can have.
    pub(super) fn clamp(&self, buckets: usize) -> usize {
        buckets.clamp(self.params().min_buckets(), self.params().buckets())
    }

    /// The sketch in at least so many buckets, or whole.
    pub(super) fn at_least(&mut self, buckets: usize) -> Result<Cow<'_, Sketch<K>>, Error> {
        let buckets = self.clamp(buckets);
        match &mut self.0 {
            Viewed::Shared(moment) => moment.snapshot(buckets).map(Cow::Owned),
            Viewed::Plain { whole, folds, most_fold_buckets } => {
                let sizes = ladder::sizes(whole.params()).filter(|size| size <= most_fold_buckets);
                if folds.is_empty() && sizes.clone().any(|size| size >= buckets) {
                    *folds = ladder::folds(whole, sizes)?;
                }
                Ok(Cow::Borrowed(folds.iter().rfind(|fold| fold.buckets().len() >= buckets).unwrap_or(whole)))
            }
        }
    }

    pub(super) fn strata(&self) -> Result<Strata, Error> {
        match &self.0 {
            Viewed::Plain { whole, folds, .. } => {
                Ok(Strata::of_tables(&Vec::from_iter(std::iter::once(&***whole).chain(folds))))
            }
            Viewed::Shared(moment) => {
                let (mut strata, since) = moment.look(Strata::of_tables)?;
                since.iter().for_each(|keys| strata.toggle_all(self.params(), keys));
                Ok(strata)
            }
        }
    }
}
