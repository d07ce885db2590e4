//! The sides of a comparison.

/// The side that has a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Origin {
    /// The first input.
    A,
    /// The second input.
    B,
    /// Sketches alone do not tell.
    Unknown,
}

impl Origin {
    /// In the order of their [indices](Self::index).
    pub(crate) const ALL: [Self; 3] = [Self::A, Self::B, Self::Unknown];
    pub(crate) const BOTH: [Self; 2] = [Self::A, Self::B];

    /// Where this side's entry is in an array that has one for each side.
    pub(crate) fn index(self) -> usize {
        self as usize
    }

    pub(crate) fn other(self) -> Self {
        match self {
            Self::A => Self::B,
            Self::B => Self::A,
            Self::Unknown => Self::Unknown,
        }
    }

    /// The side that has more of a record, given each one's copies, and how many more.
    pub(crate) fn of_surplus([a, b]: [u64; 2]) -> (Self, u64) {
        (if b > a { Self::B } else { Self::A }, a.abs_diff(b))
    }
}
