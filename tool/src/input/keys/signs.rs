//! What the top bit of 64-bit ids means. A negative id has the key of one of 2⁶³ or more, so the two must never meet.

use crate::support::job::{Error, Result};
use crate::support::wire::Tags;

/// The kinds of id with that bit that some data has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Signs {
    pub(crate) has_negative: bool,
    /// Of 2⁶³ or more.
    pub(crate) has_huge: bool,
}

impl Signs {
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            has_negative: self.has_negative | other.has_negative,
            has_huge: self.has_huge | other.has_huge,
        }
    }

    /// The signs of all these sides together, unless they clash.
    pub(crate) fn of_all(sides: &[(&str, Self)]) -> Result<Self> {
        let negative = sides.iter().find(|(_, signs)| signs.has_negative);
        let huge = sides.iter().find(|(_, signs)| signs.has_huge);
        let Some(((negative, _), (huge, _))) = negative.zip(huge) else {
            return Ok(Self { has_negative: negative.is_some(), has_huge: huge.is_some() });
        };
        Err(Error::mismatch(format!(
            "{negative} has negative ids, and {huge} has ids of 2^63 or more, or is from a release that did not \
             record whether it has; 64 bits cannot tell those apart, so export all ids as signed or all as unsigned, \
             and build any sketch again"
        )))
    }

    /// Earlier releases wrote neither tag. They had no negative ids, and may have had huge ones.
    pub(crate) fn put_tags(self, tags: &mut Tags) {
        tags.put(17, &!self.has_huge);
        tags.put(28, &self.has_negative);
    }

    pub(crate) fn take_tags(tags: &mut Tags) -> Option<Self> {
        Some(Self { has_huge: !tags.take::<bool>(17)?, has_negative: tags.take(28)? })
    }
}
