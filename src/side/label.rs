//! What a sketch of data records in its extension.

use super::Keying;
use crate::format::{Header, MAX_EXTENSION_BYTES};
use crate::input::keys::table;
use crate::input::{Duplicates, Reading, Recipe, Revision, Tally};
use crate::job::{Error, Result};
use crate::wire::{Tagged, Tags, Undecodable, wire_struct};

/// The first byte of a label that format 1 can read, and of any other.
const PLAIN: u8 = 1;
const TAGGED: u8 = 2;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Label {
    pub(crate) reading: Reading,
    pub(crate) recipe: Recipe,
    pub(crate) tally: Tally,
    pub(crate) revised: Option<Revised>,
}

wire_struct!(Label { reading, recipe, tally; revised });

/// Marks a sketch of data that format 1 would have given other keys.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Revised {
    pub(crate) revisions: Vec<Revision>,
    /// The tally of those keys, if it could have read the data.
    pub(crate) former: Option<Tally>,
}

wire_struct!(Revised { revisions, former });

impl Tagged for Label {
    fn put_tags(&self, tags: &mut Tags) {
        self.reading.put_tags(tags);
        tags.put(14, &self.revised);
    }

    fn take_tags(&mut self, tags: &mut Tags) -> Option<()> {
        self.reading.take_tags(tags)?;
        (self.recipe, self.revised) = (self.recipe.clone().under(&self.reading), tags.take(14)?);
        Some(())
    }
}

impl Label {
    /// Whether format 1 can read it.
    pub(crate) fn is_plain(&self) -> bool {
        !self.recipe.has_json() && self.reading.later_flag().is_none() && self.encode_tags().is_empty()
    }

    pub(crate) fn to_extension(&self) -> Vec<u8> {
        [vec![if self.is_plain() { PLAIN } else { TAGGED }], self.encode_tagged()].concat()
    }

    pub(crate) fn of_extension(extension: &[u8], header: Header) -> Result<Option<Self>> {
        let Some((&version, rest)) = extension.split_first() else { return Ok(None) };
        Err(match Self::decode_tagged(rest) {
            _ if ![PLAIN, TAGGED].contains(&version) => {
                crate::Error::Unsupported(format!("label version {version}"))
            }
            Ok(label) if label.fits(header) && (version == TAGGED || label.is_plain()) => {
                return Ok(Some(label));
            }
            Err(Undecodable::Unknown(tag)) if version == TAGGED => {
                crate::Error::Unsupported(format!("label field {tag}"))
            }
            _ => crate::Error::Damaged("its record of the reading is malformed".into()),
        }
        .into())
    }

    /// The note for a sketch without a mark, which faces data that would have got one.
    pub(crate) fn doubt(sketch: &str, revisions: &[Revision]) -> String {
        format!(
            "{sketch} may be from a release that {}; if so, build it again to be sure",
            Revision::losses(revisions)
        )
    }

    /// Refuses two sketches that may give one row two keys, unless they are known to be of the same data.
    pub(crate) fn check_revised(
        [(a_name, a), (b_name, b)]: [(&str, &Self); 2],
        is_same: bool,
    ) -> Result<Option<String>> {
        let ((name, new, revised), other) = match (&a.revised, &b.revised) {
            (Some(revised), None) => ((a_name, a, revised), b_name),
            (None, Some(revised)) => ((b_name, b, revised), a_name),
            _ => return Ok(None),
        };
        if is_same || revised.former == Some(new.tally) || a.tally == b.tally {
            return Ok(Some(Self::doubt(other, &revised.revisions)));
        }
        let losses = Revision::losses(&revised.revisions);
        Err(Error::mismatch(format!(
            "the reading differs: {other} may be from a release that {losses}, and {name} has such values; build \
             either again with --like the other, or compare with the data"
        )))
    }

    /// Whether a sketch of format 1 with this label is of the very data that `other` is of.
    pub(crate) fn is_former_of(&self, other: &Self) -> bool {
        self.revised.is_none()
            && other.revised.as_ref().is_some_and(|revised| revised.former == Some(self.tally))
    }

    /// The label of two merged sketches, which have `recipe` in common.
    pub(crate) fn merged(self, other: &Self, recipe: Recipe) -> Self {
        let former =
            |label: &Self| label.revised.as_ref().map_or(Some(label.tally), |revised| revised.former);
        let former = former(&self).zip(former(other)).map(|(ours, theirs)| ours.plus(theirs));
        let revised = self.revised.as_ref().zip(other.revised.as_ref()).map(|(ours, theirs)| {
            let revisions =
                std::collections::BTreeSet::from_iter([&ours.revisions[..], &theirs.revisions].concat());
            Revised { revisions: revisions.into_iter().collect(), former }
        });
        Self { recipe, tally: self.tally.plus(other.tally), revised, ..self }
    }

    /// Whether this could be the label of a sketch with `header`.
    pub(crate) fn fits(&self, header: Header) -> bool {
        self.recipe.is_valid()
            && Keying::of(self.recipe.duplicates).word_bytes(self.recipe.key_bytes()) == header.key_bytes
    }

    /// The recipe that two named sketches have in common, if either has one.
    pub(crate) fn shared([(a_name, a), (b_name, b)]: [(&str, Option<&Self>); 2]) -> Result<Option<Recipe>> {
        // Where a revision explains why the columns differ, it is the better error.
        if let Some((a, b)) = a.zip(b).filter(|(a, b)| a.recipe.format.is_like(b.recipe.format)) {
            Self::check_revised([(a_name, a), (b_name, b)], false)?;
        }
        match (a.map(|label| &label.recipe), b.map(|label| &label.recipe)) {
            (Some(a), Some(b)) => {
                a.check_same(b, a_name, b_name)?;
                Ok(Some(Recipe {
                    columns: table::join(&a.columns, &b.columns),
                    digits: a.digits.max(b.digits),
                    ..a.clone()
                }))
            }
            (Some(recipe), None) | (None, Some(recipe))
                if recipe.fingerprints || recipe.duplicates == Some(Duplicates::Count) =>
            {
                Err(Error::mismatch(format!(
                    "the reading differs: of {a_name} and {b_name}, one holds bare keys, and one fingerprints or \
                     numbered records; build both the same way"
                )))
            }
            (a, b) => Ok(a.or(b).cloned()),
        }
    }

    pub(crate) fn check_size(&self) -> Result<()> {
        if self.to_extension().len() > MAX_EXTENSION_BYTES {
            return Err(Error::input(
                "the column names are past a sketch's limit of 16 MiB; choose fewer with --columns",
            ));
        }
        Ok(())
    }
}
