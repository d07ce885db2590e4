//! The readers of format 1 lost some differences. Its sketches and peers are still met on their terms.

use crate::wire::wire_enum;

/// Whose rules data is read by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Edition {
    /// Those of format 1 in all things: for the data behind one of its sketches.
    Original,
    /// Today's for files and spellings, and those of format 1 for values: against one of its peers.
    Bridged,
    #[default]
    Current,
}

wire_enum!(Edition { 0 => Original, 1 => Bridged, 2 => Current });

/// Something in the data that the editions read differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Revision {
    /// Which files count, and how they unpack. All others are about values.
    Files,
    Thousands,
    Int96,
    Interval,
    NestedBytes,
    StructNames,
    Period,
    Index,
    Padding,
    MixedParts,
}

wire_enum!(Revision {
    0 => Files, 1 => Thousands, 2 => Int96, 3 => Interval, 4 => NestedBytes, 5 => StructNames, 6 => Period,
    7 => Index, 8 => Padding, 9 => MixedParts,
});

impl Revision {
    /// Those that change the keys of the same records.
    pub(crate) fn of_values(revisions: &[Self]) -> Vec<Self> {
        revisions.iter().copied().filter(|&revision| revision != Self::Files).collect()
    }

    /// What format 1 does with these, in words that follow "which".
    pub(crate) fn losses(revisions: &[Self]) -> String {
        let loss = |revision: &Self| match revision {
            Self::Files => "takes all files as they are stored",
            Self::Thousands => "reads 1.000 as one under a decimal comma",
            Self::Int96 => "confuses INT96 times outside the years 1677 to 2262",
            Self::Interval => "drops the months of an INTERVAL",
            Self::NestedBytes => "confuses nested bytes with their spelling",
            Self::StructNames => "confuses struct fields that differ by case",
            Self::Period => "drops the frequency of a pandas period",
            Self::Index => "drops a pandas range index",
            Self::Padding => "tells padding by the first rows",
            Self::MixedParts => "rounds the strings of parts whose types differ",
        };
        revisions.iter().map(loss).collect::<Vec<_>>().join(" and ")
    }
}
