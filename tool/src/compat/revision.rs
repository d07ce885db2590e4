//! Where earlier reading rules lose differences, or make them up.

use super::rules::Rules;
use crate::support::wire::wire_enum;

/// Something in the data that version 1 reads otherwise than later rules do.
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
    /// Version 2 reads this one as version 1 does.
    EmptyPartition,
}

wire_enum!(Revision {
    0 => Files, 1 => Thousands, 2 => Int96, 3 => Interval, 4 => NestedBytes, 5 => StructNames, 6 => Period,
    7 => Index, 8 => Padding, 9 => MixedParts, 10 => EmptyPartition,
});

impl Revision {
    /// The first rules that read all of these as the latest do.
    pub(crate) fn rules_for(revisions: &[Self]) -> Rules {
        match revisions {
            [] => Rules::Version1,
            _ if revisions.contains(&Self::EmptyPartition) => Rules::Version3,
            _ => Rules::Version2,
        }
    }

    /// Those that change the keys of the same records.
    pub(crate) fn of_values(revisions: &[Self]) -> Vec<Self> {
        revisions.iter().copied().filter(|&revision| revision != Self::Files).collect()
    }

    /// What version 1 does with these, in words that follow "which".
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
            Self::EmptyPartition => "takes an empty partition value of a Delta table for text",
        };
        revisions.iter().map(loss).collect::<Vec<_>>().join(" and ")
    }
}
