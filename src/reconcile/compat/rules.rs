//! The versions of the rules that data is read by, as `docs/format.md` specifies them.

use crate::reconcile::support::wire::wire_enum;

/// Each version reads all that the one before it does. Two sides compare by the earlier of theirs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rules {
    /// For the data behind a sketch that was built by version 1.
    Version1,
    /// Version 2 for files and spellings, and version 1 for values: against a peer that has only version 1.
    Bridge,
    #[default]
    Version2,
}

wire_enum!(Rules { 0 => Version1, 1 => Bridge, 2 => Version2 });

impl Rules {
    /// Whether files are unpacked, recognised and checked against their folders and logs.
    pub(crate) fn checks_files(self) -> bool {
        self >= Self::Bridge
    }

    /// Whether the spellings of all the common databases are read, and text must spell a float to equal it.
    pub(crate) fn reads_all_spellings(self) -> bool {
        self >= Self::Bridge
    }

    /// Whether the values that a [`Revision`](super::Revision) names are read in full.
    pub(crate) fn keeps_values_whole(self) -> bool {
        self >= Self::Version2
    }

    /// These rules for a column whose decimal comma is only a guess, so that `1.000` stays one.
    pub(crate) fn without_thousands(self) -> Self {
        self.min(Self::Bridge)
    }
}
