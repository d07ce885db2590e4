//! What a sketch of data records of its reading, as `docs/label.md` specifies it.

use super::keying::Keying;
use crate::compat::stored::{Revised, Vintage};
use crate::compat::{Revision, Rules};
use crate::input::keys::{Column, table};
use crate::input::values::Detail;
use crate::input::{Duplicates, Reading, Recipe, Signs};
use crate::support::job::{Error, Result};
use crate::support::record::Tally;
use crate::support::wire::{Tagged, Tags, Undecodable, wire_struct};
use xorsketch::format::{Header, MAX_LABEL_BYTES};

/// The first byte of a label is the lowest version that has all that it needs.
const PLAIN: u8 = 1;
const TAGGED: u8 = 2;
const LATEST: u8 = 3;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Label {
    pub(crate) reading: Reading,
    pub(crate) recipe: Recipe,
    pub(crate) tally: Tally,
    pub(crate) revised: Option<Revised>,
    pub(crate) signs: Signs,
}

wire_struct!(Label { reading, recipe, tally; revised, signs });

impl Tagged for Label {
    fn put_tags(&self, tags: &mut Tags) {
        self.reading.put_tags(tags);
        tags.put(14, &self.revised);
        tags.put(15, &self.details());
        if self.recipe.has_integers() {
            self.signs.put_tags(tags);
        }
    }

    fn take_tags(&mut self, tags: &mut Tags) -> Option<()> {
        self.reading.take_tags(tags)?;
        self.recipe = self.recipe.clone().under(&self.reading);
        self.revised = tags.take(14)?;
        if self.recipe.has_integers() {
            self.signs = Signs::take_tags(tags)?;
        }
        for (at, detail) in tags.take::<Vec<(usize, Detail)>>(15)? {
            self.recipe.columns.get_mut(at)?.detail = detail;
        }
        Some(())
    }
}

impl Label {
    /// Whether it needs nothing that version 1 of the label lacks.
    pub(crate) fn is_plain(&self) -> bool {
        self.version() == PLAIN
    }

    /// The latest rules that are sure to read values as this sketch's were read.
    pub(crate) fn rules_to_match(&self) -> Rules {
        let revisions = self.revised.as_ref().map_or(&[][..], |revised| &revised.revisions);
        if self.is_plain() { Rules::Bridge } else { Revision::rules_for(revisions).max(Rules::Version2) }
    }

    fn version(&self) -> u8 {
        if self.reading.needs_label_3() || self.recipe.columns.iter().any(Column::converts) {
            LATEST
        } else if !self.recipe.has_json()
            && !self.reading.needs_label_2()
            && self.reading.encode_tags().is_empty()
            && self.revised.is_none()
            && !self.signs.has_negative
        {
            PLAIN
        } else {
            TAGGED
        }
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let least = if self.encode_tags().is_empty() { PLAIN } else { TAGGED };
        [vec![self.version().max(least)], self.encode_tagged()].concat()
    }

    /// What tells a typed table's own export from text that says more. No key depends on it.
    fn details(&self) -> Vec<(usize, Detail)> {
        let details = self.recipe.columns.iter().map(|column| column.detail).enumerate();
        details
            .filter(|(_, detail)| matches!(detail, Detail::Scale(1..) | Detail::Instant | Detail::Duration))
            .collect()
    }

    pub(crate) fn from_bytes(bytes: &[u8], header: Header) -> Result<Option<Self>> {
        let Some((&version, rest)) = bytes.split_first() else { return Ok(None) };
        if !(PLAIN..=LATEST).contains(&version) {
            return Err(xorsketch::Error::Unsupported(format!("label version {version}")).into());
        }
        match Self::decode_tagged(rest) {
            Ok(label) if label.fits(header) && version >= label.version() => Ok(Some(label)),
            Err(Undecodable::Unknown(tag)) if version >= TAGGED => {
                Err(xorsketch::Error::Unsupported(format!("label field {tag}")).into())
            }
            _ => Err(xorsketch::Error::Damaged("its record of the reading is malformed".into()).into()),
        }
    }

    pub(crate) fn vintage<'a>(&'a self, name: &'a str) -> Vintage<'a> {
        Vintage { name, tally: self.tally, revised: self.revised.as_ref(), is_plain: self.is_plain() }
    }

    /// The label of two merged sketches, which have `recipe` and `signs` in common.
    pub(crate) fn merged(mut self, other: &Self, recipe: Recipe, signs: Signs) -> Self {
        let revised = self.vintage("").merged(other.vintage(""));
        self.reading.ids = self.reading.ids.or_else(|| other.reading.ids.clone());
        Self { recipe, tally: self.tally.plus(other.tally), revised, signs, ..self }
    }

    /// The label whose merge takes these records away.
    pub(crate) fn negated(mut self) -> Self {
        let former = self.revised.as_mut().and_then(|revised| revised.former.as_mut());
        for tally in former.into_iter().chain([&mut self.tally]) {
            *tally = Tally::default().minus(*tally);
        }
        self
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
            a.vintage(a_name).check_alike(b.vintage(b_name), false)?;
        }
        if a.zip(b).is_some_and(|(a, b)| a.reading.excludes != b.reading.excludes) {
            return Err(Error::mismatch(format!(
                "the reading differs: {a_name} and {b_name} leave out different paths; build both with the same --exclude"
            )));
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
        if self.to_bytes().len() > MAX_LABEL_BYTES {
            return Err(Error::input(
                "the column names are past a sketch's limit of 16 MiB; choose fewer with --columns",
            ));
        }
        Ok(())
    }
}
