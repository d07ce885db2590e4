//! What a sketch of data records in its extension.

use super::Keying;
use crate::format::{Header, MAX_EXTENSION_BYTES};
use crate::input::keys::table;
use crate::input::{Duplicates, Reading, Recipe, Tally};
use crate::job::{Error, Result};
use crate::wire::{Wire, wire_struct};

const VERSION: u8 = 1;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Label {
    pub(crate) reading: Reading,
    pub(crate) recipe: Recipe,
    pub(crate) tally: Tally,
}

wire_struct!(Label { reading, recipe, tally });

impl Label {
    pub(crate) fn to_extension(&self) -> Vec<u8> {
        [vec![VERSION], self.encode()].concat()
    }

    pub(crate) fn of_extension(extension: &[u8], header: Header) -> Result<Option<Self>> {
        let label = match extension.split_first() {
            None => return Ok(None),
            Some((&VERSION, rest)) => Self::decode(rest).filter(|label| label.fits(header)),
            Some((version, _)) => {
                return Err(crate::Error::Unsupported(format!("label version {version}")).into());
            }
        };
        label
            .map(Some)
            .ok_or_else(|| crate::Error::Damaged("its record of the reading is malformed".into()).into())
    }

    /// Whether this could be the label of a sketch with `header`.
    pub(crate) fn fits(&self, header: Header) -> bool {
        self.recipe.is_valid()
            && Keying::of(self.recipe.duplicates).word_bytes(self.recipe.key_bytes()) == header.key_bytes
    }

    /// The recipe that two named sketches have in common, if either has one.
    pub(crate) fn shared([(a_name, a), (b_name, b)]: [(&str, Option<&Self>); 2]) -> Result<Option<Recipe>> {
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
