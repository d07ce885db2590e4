//! Ever smaller folds of a sketch. With those at hand, any fold reads only in proportion to its own size.

use super::Sketch;
use crate::error::Error;
use crate::key::Key;
use crate::layout::Params;

/// Each fold is this many times smaller than the one before it.
pub(crate) const RATIO: usize = 16;
pub(crate) const FEWEST_BUCKETS: usize = 4096;

/// The buckets of each fold, from the largest on. A sketch that does not fold has none.
pub(crate) fn sizes(whole: Params) -> impl Iterator<Item = usize> + Clone {
    std::iter::successors(Some(whole.buckets() / RATIO), |buckets| Some(buckets / RATIO))
        .take_while(move |&buckets| buckets >= FEWEST_BUCKETS.max(whole.min_buckets()))
}

/// The folds of some of those sizes, each made from the one before.
pub(crate) fn folds<K: Key>(
    whole: &Sketch<K>,
    sizes: impl Iterator<Item = usize>,
) -> Result<Vec<Sketch<K>>, Error> {
    let mut folds = Vec::new();
    for buckets in sizes {
        folds.push(folds.last().unwrap_or(whole).fold(buckets)?);
    }
    Ok(folds)
}
