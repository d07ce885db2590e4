//! A range of items, in the order of their bytes.

use std::ops::{Bound, Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};

/// What [`Set::range`](super::Set::range) takes. It is made from any range of strings or bytes, such as `"a".."b"`
/// or `key..`, or from a pair of [`Bound`]s.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bounds {
    /// The least item.
    pub(super) from: Vec<u8>,
    /// The least item past the range, if there is one. It is never less than `from`.
    pub(super) to: Option<Vec<u8>>,
}

impl Bounds {
    pub(super) fn new(from: &[u8], to: Option<&[u8]>) -> Self {
        Self { from: from.to_vec(), to: to.map(|to| to.max(from).to_vec()) }
    }

    pub(super) fn covers(&self, other: &Self) -> bool {
        self.from <= other.from
            && self.to.as_ref().is_none_or(|to| other.to.as_ref().is_some_and(|end| end <= to))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.to.as_ref() == Some(&self.from)
    }

    #[inline]
    pub(super) fn contains(&self, item: &[u8]) -> bool {
        (self.from.is_empty() || *self.from <= *item) && self.to.as_deref().is_none_or(|to| item < to)
    }

    pub(super) fn intersection(&self, other: &Self) -> Self {
        let to = [&self.to, &other.to].into_iter().flatten().min();
        Self::new((&self.from).max(&other.from), to.map(Vec::as_slice))
    }

    /// The bytes of both ends.
    pub(super) fn bytes(&self) -> usize {
        self.from.len() + self.to.as_ref().map_or(0, Vec::len)
    }
}

impl<T: AsRef<[u8]>> From<(Bound<T>, Bound<T>)> for Bounds {
    fn from((start, end): (Bound<T>, Bound<T>)) -> Self {
        let successor = |item: T| [item.as_ref(), &[0]].concat();
        let from = match start {
            Bound::Included(item) => item.as_ref().to_vec(),
            Bound::Excluded(item) => successor(item),
            Bound::Unbounded => Vec::new(),
        };
        let to = match end {
            Bound::Included(item) => Some(successor(item)),
            Bound::Excluded(item) => Some(item.as_ref().to_vec()),
            Bound::Unbounded => None,
        };
        Self::new(&from, to.as_deref())
    }
}

impl<T: AsRef<[u8]>> From<Range<T>> for Bounds {
    fn from(range: Range<T>) -> Self {
        (Bound::Included(range.start), Bound::Excluded(range.end)).into()
    }
}

impl<T: AsRef<[u8]>> From<RangeInclusive<T>> for Bounds {
    fn from(range: RangeInclusive<T>) -> Self {
        (Bound::Included(range.start()), Bound::Included(range.end())).into()
    }
}

impl<T: AsRef<[u8]>> From<RangeFrom<T>> for Bounds {
    fn from(range: RangeFrom<T>) -> Self {
        (Bound::Included(range.start), Bound::Unbounded).into()
    }
}

impl<T: AsRef<[u8]>> From<RangeTo<T>> for Bounds {
    fn from(range: RangeTo<T>) -> Self {
        (Bound::Unbounded, Bound::Excluded(range.end)).into()
    }
}

impl<T: AsRef<[u8]>> From<RangeToInclusive<T>> for Bounds {
    fn from(range: RangeToInclusive<T>) -> Self {
        (Bound::Unbounded, Bound::Included(range.end)).into()
    }
}

impl From<RangeFull> for Bounds {
    fn from(_: RangeFull) -> Self {
        Self::default()
    }
}
