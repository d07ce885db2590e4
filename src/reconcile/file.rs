//! Sketches as the command stores them.

use std::fmt;
use std::io::{self, Write};

use super::agree::bare_recipe;
use super::copies::Copies;
use super::difference::Difference;
use super::input::Input;
use super::options::Options;
use crate::estimator::Estimate;
use crate::format::{Prefix, VERSION};
use crate::input::{Format, Reading};
use crate::job::{self, Error, Result};
use crate::key::{self, Key, with_key};
use crate::layout::Params;
use crate::side::{Description, Keying, Label, Stored};

/// A sketch of any key type, with a record of how its data was read.
#[derive(Clone)]
pub struct SketchFile {
    pub(super) name: String,
    prefix: Prefix,
    pub(super) label: Option<Label>,
    /// The buckets that the header of a cut file claims.
    cut_from: Option<usize>,
    notes: Vec<String>,
}

impl SketchFile {
    pub(super) fn new(name: String, prefix: Prefix, label: Label, notes: Vec<String>) -> Self {
        Self { name, prefix, label: Some(label), cut_from: None, notes }
    }

    /// Reads and checks a sketch. One that is [cut short](Self::cut_from) is a smaller sketch.
    ///
    /// # Errors
    /// If it is no sketch, is damaged, or is from a later release.
    pub fn read(input: Input, options: &Options) -> Result<Self> {
        let name = input.name.clone();
        let [part] = &input.listing(&options.monitor)?.parts[..] else {
            return Err(Error::from(crate::Error::NotASketch).at(name));
        };
        let mut stored = Stored::open(part, &options.monitor)?;
        let (prefix, whole) = stored.read_all()?;
        Ok(Self {
            name,
            prefix,
            label: stored.label,
            cut_from: (!whole).then_some(stored.header.params.buckets()),
            notes: Vec::new(),
        })
    }

    /// Writes the sketch, whole at its present size.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_to(&self, mut out: impl Write) -> io::Result<()> {
        self.prefix.write(&self.label.as_ref().map(Label::to_extension).unwrap_or_default(), &mut out)
    }

    /// XORs `other` in, which joins shards and cancels common keys. The result has the smaller size.
    ///
    /// # Errors
    /// If the two differ in seed, hashes, layout, key type or reading. `self` is then unchanged.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        let recipe = Label::shared([(&self.name, self.label.as_ref()), (&other.name, other.label.as_ref())])?;
        let labels = self.label.as_ref().zip(other.label.as_ref());
        let note = labels
            .map(|(ours, theirs)| Label::check_revised([(&self.name, ours), (&other.name, theirs)], false));
        let note = note.transpose()?.flatten();
        let both = format!("{} and {}", self.name, other.name);
        self.prefix.merge(&other.prefix).map_err(|error| Error::from(error).at(both))?;
        self.label = (self.label.take().zip(other.label.as_ref()).zip(recipe))
            .map(|((ours, theirs), recipe)| ours.merged(theirs, recipe));
        self.notes.extend(note);
        self.cut_from = None;
        Ok(())
    }

    /// The keys that were toggled an odd number of times, of no known origin.
    ///
    /// # Errors
    /// [`TooSmall`](super::ErrorKind::TooSmall) if there are too many.
    pub fn decode(&self, options: &Options) -> Result<Difference> {
        let recipe = match &self.label {
            Some(label) => label.recipe.clone(),
            None => bare_recipe(self.prefix.header, options.reading.format)?,
        };
        let words = job::pool(options.job().threads)?
            .install(|| with_key!(self.key_bytes(), K => self.decode_as::<K>()))?;
        Ok(Difference::new(
            Copies::of_words(&words, Keying::of(recipe.duplicates), &recipe).unknown(&recipe).collect(),
            &recipe,
        ))
    }

    fn decode_as<K: Key>(&self) -> Result<Vec<u8>> {
        let sketch = self.prefix.sketch::<K>()?;
        let lacks_words = self.cut_from.is_some_and(|buckets| buckets > sketch.params().buckets());
        match sketch.par_decode() {
            Ok(words) => Ok(key::to_le_bytes(&words).into_owned()),
            Err(crate::Error::Decode(_)) => {
                Err(Error::too_small(sketch.estimate(), sketch.params(), lacks_words).at(&self.name))
            }
            Err(error) => Err(error.into()),
        }
    }

    /// How many keys the sketch holds.
    ///
    /// # Errors
    /// If memory is short.
    pub fn estimate(&self) -> Result<Estimate> {
        Ok(with_key!(self.key_bytes(), K => self.prefix.sketch::<K>()?.estimate()))
    }

    /// The format version that [`write_to`](Self::write_to) writes.
    pub fn version(&self) -> u16 {
        VERSION
    }

    /// The size, hash count and seed.
    pub fn params(&self) -> Params {
        self.prefix.header.params
    }

    /// The width of a word.
    pub fn key_bytes(&self) -> usize {
        self.prefix.header.key_bytes
    }

    /// If the file was cut short, the buckets that it had before.
    pub fn cut_from(&self) -> Option<usize> {
        self.cut_from
    }

    /// The format of its data. `None` for a sketch that [`Sketch`](crate::Sketch) made of bare keys.
    pub fn format(&self) -> Option<Format> {
        self.label.as_ref().map(|label| label.recipe.format)
    }

    /// The options that its data was read with.
    pub fn reading(&self) -> Option<&Reading> {
        self.label.as_ref().map(|label| &label.reading)
    }

    /// What a person should know of the build or the merges that made it. It is not stored.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// How many records went in.
    pub fn records(&self) -> Option<u64> {
        self.label.as_ref().map(|label| label.tally.count)
    }

    /// The name of each compared column, and of its type.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &'static str)> {
        self.label
            .iter()
            .flat_map(|label| &label.recipe.columns)
            .map(|column| (&*column.name, column.kind.name()))
    }

    pub(super) fn description(&self) -> Description {
        Description::Sketch(self.prefix.header, self.label.clone().map(Box::new))
    }
}

impl fmt::Debug for SketchFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SketchFile")
            .field("params", &self.params())
            .field("format", &self.format())
            .finish_non_exhaustive()
    }
}
