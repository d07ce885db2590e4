//! What a person should know of a job, as values. This module alone puts them into words.

mod hint;
mod lenient;
mod text;
mod words;

pub(crate) use hint::{Among, Cause, Count, Hint};
pub(crate) use lenient::Lenient;
pub(crate) use text::{counted, list};

use crate::support::wire::Wire;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Note {
    /// Another host's note, in its own words.
    Relayed(String),

    // How a side was read.
    OfPart {
        part: String,
        remark: Remark,
    },
    HiddenFiles(Vec<String>),
    CommandSaid {
        command: String,
        text: String,
    },
    DoubtfulThousands {
        side: String,
    },
    /// Why the files may not be the table. It is an error, except against a stored sketch.
    Flaw(String),
    Lenient(Lenient),
    /// The same against a stored sketch, which takes no flag that it was not built with.
    LenientWithSketch(Lenient),

    // Stored sketches.
    SketchOfText {
        sketch: String,
    },
    InheritedSkip {
        data: String,
        rows: u64,
        sketch: String,
    },
    EvenRepeatsCancel,
    /// The listed ids do not account for the tallies. The side is the one that is data, if either is.
    UncertainIds {
        data: Option<String>,
    },

    // Earlier reading rules. Each loss follows "which".
    MayBeOlderSketch {
        sketch: String,
        losses: String,
    },
    ReadAsOlderSketch {
        sketch: String,
        losses: String,
    },
    BuiltLikeOlderSketch {
        losses: String,
    },

    /// What would explain the differences.
    Hint(Hint),
}

/// Something about one file of a side.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Remark {
    NotInDeltaLog,
    FolderValuesUnused,
    FolderValueNull,
    LacksColumns(Vec<String>),
    Padded,
    HeaderLikeData,
    OnlyBlankRows,
    NoEndMark,
    NestedUnion,
    /// In words, with its name and its numbers.
    IndexLeftOut(String),
    LacksMembers(Vec<String>),
}

impl Note {
    /// Whether this makes `remark` of some part, here or on another host.
    pub(crate) fn is_remark(&self, remark: &Remark) -> bool {
        self.to_string().ends_with(&remark.to_string())
    }

    /// The notes as callers get them.
    pub(crate) fn words(notes: &[Self]) -> Vec<String> {
        notes.iter().map(Self::to_string).collect()
    }
}

/// A note crosses the wire as its words.
impl Wire for Note {
    fn put(&self, out: &mut Vec<u8>) {
        self.to_string().put(out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        String::get(input).map(Self::Relayed)
    }
}
