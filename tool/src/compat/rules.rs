//! The versions of the rules that data is read by, as `docs/label.md` specifies them.

use crate::support::wire::{Tagged, Tags, wire_enum};

/// Each version reads all that the one before it does. Two sides compare by the earlier of theirs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rules {
    /// For the data behind a sketch that was built by version 1.
    Version1,
    /// Version 2 for files and spellings, and version 1 for values: to build a sketch like one of version 1.
    Bridge,
    Version2,
    #[default]
    Version3,
}

wire_enum!(Rules { 0 => Version1, 1 => Bridge, 2 => Version2, 3 => Version3 });

/// With neither tag it is version 2. A peer that has no version 3 passes over the tag for it.
impl Tagged for Rules {
    fn put_tags(&self, tags: &mut Tags) {
        tags.put(12, &if *self < Self::Version2 { *self } else { Self::default() });
        tags.put(13, &(*self == Self::Version3));
    }

    fn take_tags(&mut self, tags: &mut Tags) -> Option<()> {
        let (earlier, is_version_3) = (tags.take::<Self>(12)?, tags.take(13)?);
        *self = if is_version_3 { Self::Version3 } else { earlier.min(Self::Version2) };
        Some(())
    }
}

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

    pub(crate) fn takes_empty_partitions_for_null(self) -> bool {
        self >= Self::Version3
    }

    /// These rules for a column whose decimal comma is only a guess, so that `1.000` stays one.
    pub(crate) fn without_thousands(self) -> Self {
        self.min(Self::Bridge)
    }
}
