//! What a reader took leniently. Two sides with the same marks were treated alike, so nothing was lost.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::support::wire::{Wire, wire_enum, wire_struct};

/// An example is cut to so many characters.
const EXAMPLE_CHARS: usize = 40;

/// A way in which the keys say less than the data does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Leniency {
    /// Text was read by a type that would not print it so.
    Spelling,
    /// The empty string was taken for null.
    NullForEmpty,
    /// A blank line or row was left out.
    Blank,
    /// A carriage return was taken off a line.
    LineEnd,
    /// The lines of what may be a table or a document were taken in any order.
    LineOrder,
    /// A record was taken apart from the name of its file.
    Pooled,
    /// A union's value was taken apart from the name of its member.
    UnionMember,
}

wire_enum!(Leniency {
    0 => Spelling, 1 => NullForEmpty, 2 => Blank, 3 => LineEnd, 4 => LineOrder, 5 => Pooled, 6 => UnionMember,
});

/// All the places where one leniency applied.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Mark {
    pub(crate) count: u64,
    /// The sum of a hash of each place, and of what was lost there.
    pub(crate) digest: u64,
    /// The least of the texts, so that it does not depend on timing.
    pub(crate) example: String,
}

wire_struct!(Mark { count, digest, example });

impl Mark {
    /// Adds one place. `place` is the key of its row, or any number that both sides would give it.
    pub(crate) fn add(&mut self, place: u64, lost: &str) {
        let end = lost.char_indices().nth(EXAMPLE_CHARS).map_or(lost.len(), |(at, _)| at);
        if self.count == 0 || lost[..end] < *self.example {
            lost[..end].clone_into(&mut self.example);
        }
        self.count += 1;
        self.digest = self.digest.wrapping_add(xxh3_64_with_seed(lost.as_bytes(), place));
    }

    fn merge(&mut self, other: &Self) {
        if other.count > 0 && (self.count == 0 || other.example < self.example) {
            self.example.clone_from(&other.example);
        }
        self.count = self.count.wrapping_add(other.count);
        self.digest = self.digest.wrapping_add(other.digest);
    }
}

/// The marks of a batch or a pass, by leniency and by the place of the column in the recipe.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Marks(pub(crate) BTreeMap<(Leniency, usize), Mark>);

impl Marks {
    /// No record of a lone file can have moved to another, and writers name their files at random. So only
    /// its folder counts, and that has this place.
    pub(crate) const FOLDER_OF_LONE_FILE: (Leniency, usize) = (Leniency::Pooled, 1);

    pub(crate) fn of_column(&mut self, leniency: Leniency, column: usize) -> &mut Mark {
        self.0.entry((leniency, column)).or_default()
    }

    /// For a leniency that belongs to no column.
    pub(crate) fn of_records(&mut self, leniency: Leniency) -> &mut Mark {
        self.of_column(leniency, 0)
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        for (&(leniency, column), mark) in &other.0 {
            self.of_column(leniency, column).merge(mark);
        }
    }

    /// Marks the files of a folder, given the path of each and the digest of the keys in it.
    pub(crate) fn add_files(&mut self, files: &[(&str, u64)]) {
        for (path, digest) in files {
            self.of_records(Leniency::Pooled).add(xxh3_64(&digest.to_le_bytes()), path);
        }
        if let [(path, _)] = files {
            let folder = path.rsplit_once('/').map_or("", |(folder, _)| folder);
            self.0.entry(Self::FOLDER_OF_LONE_FILE).or_default().add(0, folder);
        }
    }

    /// The mark at a place, which has a count of 0 if nothing was marked there.
    pub(crate) fn at(&self, place: (Leniency, usize)) -> &Mark {
        static UNMARKED: Mark = Mark { count: 0, digest: 0, example: String::new() };
        self.0.get(&place).unwrap_or(&UNMARKED)
    }
}

impl Wire for Marks {
    fn put(&self, out: &mut Vec<u8>) {
        Vec::from_iter(self.0.clone()).put(out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        Some(Self(Vec::get(input)?.into_iter().collect()))
    }
}
