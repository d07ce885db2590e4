//! Meeting a stored sketch that may have been built by earlier reading rules.
//!
//! Such a sketch has no mark of its age. A later one is marked only if its data has a [`Revision`].

use std::collections::BTreeSet;

use super::revision::Revision;
use super::rules::Rules;
use crate::note::Note;
use crate::support::job::{Error, ErrorKind, Result};
use crate::support::record::Tally;
use crate::support::wire::wire_struct;

/// Marks a sketch of data that version 1 would have given other keys.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Revised {
    pub(crate) revisions: Vec<Revision>,
    /// The tally of those keys, if version 1 could have read the data. With an empty partition it is version 2's.
    pub(crate) former: Option<Tally>,
}

wire_struct!(Revised { revisions, former });

impl Revised {
    /// Whether a sketch with this `tally` can do without the mark. INT96 is common, and
    /// where version 1 read it right, no other time can be taken for it.
    pub(crate) fn is_needless(&self, tally: Tally) -> bool {
        self.revisions == [Revision::Int96] && self.former == Some(tally)
    }
}

/// What a label says of the rules that its sketch was built by.
#[derive(Clone, Copy)]
pub(crate) struct Vintage<'a> {
    pub(crate) name: &'a str,
    pub(crate) tally: Tally,
    pub(crate) revised: Option<&'a Revised>,
    /// The label has nothing that version 1 lacks.
    pub(crate) is_plain: bool,
}

impl Vintage<'_> {
    /// The earliest rules that give the sketch's data the keys that it has.
    fn least_rules(self) -> Rules {
        Revision::rules_for(self.revised.map_or(&[], |revised| &revised.revisions))
    }

    /// The earlier rules that may have built the sketch, and would read data with these revisions otherwise. The later
    /// ones come first.
    pub(crate) fn earlier_rules(self, revisions: &[Revision]) -> Vec<Rules> {
        let may_be_version_2 =
            Revision::rules_for(revisions) == Rules::Version3 && self.least_rules() < Rules::Version3;
        let may_be_version_1 = self.is_plain && !revisions.is_empty();
        let rules = [(Rules::Version2, may_be_version_2), (Rules::Version1, may_be_version_1)];
        rules.into_iter().filter(|&(_, may_be)| may_be).map(|(rules, _)| rules).collect()
    }

    /// Whether the two are of the very same data, one by earlier rules than the other.
    pub(crate) fn has_same_data(self, other: Self) -> bool {
        let is_former_of = |old: Self, new: Self| {
            old.least_rules() < new.least_rules()
                && new.revised.is_some_and(|revised| revised.former == Some(old.tally))
        };
        is_former_of(self, other) || is_former_of(other, self)
    }

    /// Refuses two sketches that may give one row two keys, unless they are known to be of the same data.
    pub(crate) fn check_alike(self, other: Self, is_same: bool) -> Result<Option<Note>> {
        let (old, new) = if self.least_rules() < other.least_rules() { (self, other) } else { (other, self) };
        let Some(revised) = new.revised.filter(|_| old.least_rules() < new.least_rules()) else {
            return Ok(None);
        };
        if is_same || revised.former == Some(new.tally) || new.tally == old.tally {
            return Ok(Some(old.doubt(&revised.revisions)));
        }
        Err(Error::mismatch(format!(
            "the reading differs: {} may be from a release that {}, and {} has such values; build either again with \
             --like the other, or compare with the data",
            old.name,
            Revision::losses(&revised.revisions),
            new.name
        )))
    }

    /// What is in doubt if the sketch matches data that has these revisions.
    pub(crate) fn doubt_of_data(self, revisions: &[Revision]) -> Option<Note> {
        // Data that matches by the latest rules has lost nothing to an empty partition.
        let mut revisions = Revision::of_values(revisions);
        revisions.retain(|&revision| revision != Revision::EmptyPartition);
        (self.is_plain && !revisions.is_empty()).then(|| self.doubt(&revisions))
    }

    /// The mark of the two sketches merged.
    pub(crate) fn merged(self, other: Self) -> Option<Revised> {
        let (ours, theirs) = self.revised.zip(other.revised)?;
        let revisions = BTreeSet::from_iter(ours.revisions.iter().chain(&theirs.revisions).copied());
        let former = ours.former.zip(theirs.former).map(|(ours, theirs)| ours.plus(theirs));
        Some(Revised { revisions: revisions.into_iter().collect(), former })
    }

    fn doubt(self, revisions: &[Revision]) -> Note {
        Note::MayBeOlderSketch { sketch: self.name.to_owned(), losses: Revision::losses(revisions) }
    }
}

/// Why data that did not match a sketch is worth reading once more, by earlier rules.
pub(crate) enum SecondReading {
    /// The latest rules found so many differences.
    Differences(u64),
    /// They found too many to list, or other columns.
    NoAnswer,
    /// They refused the data.
    Refusal(Error),
}

impl SecondReading {
    /// `None` if the failure has nothing to do with the rules.
    pub(crate) fn after_failure(error: &Error, revisions: &[Revision]) -> Option<Self> {
        match error.kind() {
            ErrorKind::TooSmall { .. } | ErrorKind::Repeats => Some(Self::NoAnswer),
            ErrorKind::Mismatch if !Revision::of_values(revisions).is_empty() => Some(Self::NoAnswer),
            ErrorKind::Mismatch | ErrorKind::BadInput | ErrorKind::Usage => {
                Some(Self::Refusal(error.clone()))
            }
            _ => None,
        }
    }

    /// Whether the earlier rules must have built the sketch, given that they find so many differences.
    pub(crate) fn is_better(&self, differences: u64) -> bool {
        match self {
            Self::Differences(first) => differences < *first,
            Self::NoAnswer => true,
            Self::Refusal(_) => differences == 0,
        }
    }

    pub(crate) fn note(&self, sketch: &str, revisions: &[Revision]) -> Note {
        let losses = match self {
            Self::Refusal(error) => format!("did not know that {error}"),
            _ => Revision::losses(revisions),
        };
        Note::ReadAsOlderSketch { sketch: sketch.to_owned(), losses }
    }
}
