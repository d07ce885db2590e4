//! Sketches as the command stores them.

use std::fmt;
use std::io::{self, Write};

use crate::agree::bare_recipe;
use crate::input::{Format, Reading, Signs};
use crate::note::{Note, counted};
use crate::open::{Input, Options};
use crate::report::Difference;
use crate::search::Copies;
use crate::side::{Description, Keying, Label, Stored};
use crate::support::job::{self, Error, Result};
use crate::support::with_key;
use xorsketch::Estimate;
use xorsketch::Key;
use xorsketch::Params;
use xorsketch::format::keys_to_bytes;
use xorsketch::format::{Prefix, VERSION};

/// A sketch of any key type, with a record of how its data was read.
#[derive(Clone)]
pub struct SketchFile {
    pub(crate) name: String,
    prefix: Prefix,
    pub(crate) label: Option<Label>,
    /// The buckets that the header of a cut file claims.
    cut_from: Option<usize>,
    notes: Vec<String>,
}

impl SketchFile {
    pub(crate) fn new(name: String, prefix: Prefix, label: Label, notes: &[Note]) -> Self {
        Self { name, prefix, label: Some(label), cut_from: None, notes: Note::words(notes) }
    }

    /// Reads and checks a sketch. One that is [cut short](Self::cut_from) is a smaller sketch.
    ///
    /// # Errors
    /// If it is no sketch, is damaged, or is from a later release.
    pub fn read(input: Input, options: &Options) -> Result<Self> {
        let name = input.name.clone();
        let [part] = &input.listing(&options.monitor)?.parts[..] else {
            return Err(Error::from(xorsketch::Error::NotASketch).at(name));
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
        self.prefix.write_to(&self.label.as_ref().map(Label::to_bytes).unwrap_or_default(), &mut out)
    }

    /// XORs `other` in, which joins shards and cancels common keys. The result has the smaller size.
    ///
    /// # Errors
    /// If the two differ in seed, hashes, layout, key type or reading. `self` is then unchanged.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.merge_with(other, other.label.as_ref()).map_err(Error::naming_like)
    }

    /// Takes the records of `other` away. They must be among those of `self`: one that is not shows in a later
    /// comparison as a repeat.
    ///
    /// # Errors
    /// As for [`merge`](Self::merge), and if `other` has more records.
    pub fn subtract(&mut self, other: &Self) -> Result<()> {
        if let Some((ours, theirs)) =
            self.records().zip(other.records()).filter(|(ours, theirs)| ours < theirs)
        {
            return Err(Error::usage(format!(
                "{} has {}, more than the {ours} that it is to be taken from; check the order of the sketches",
                other.name,
                counted(theirs, "record")
            )));
        }
        self.merge_with(other, other.label.clone().map(Label::negated).as_ref()).map_err(Error::naming_like)
    }

    fn merge_with(&mut self, other: &Self, label: Option<&Label>) -> Result<()> {
        let recipe = Label::shared([(&self.name, self.label.as_ref()), (&other.name, other.label.as_ref())])?;
        let note = match (&self.label, &other.label) {
            (Some(ours), Some(theirs)) => {
                ours.vintage(&self.name).check_alike(theirs.vintage(&other.name), false)?
            }
            _ => None,
        };
        let signs = Signs::of_all(&[(&self.name, self.signs()), (&other.name, other.signs())])?;
        let both = format!("{} and {}", self.name, other.name);
        self.prefix.merge(&other.prefix).map_err(|error| Error::from(error).at(both))?;
        self.label = match (self.label.take(), label, recipe) {
            (Some(ours), Some(theirs), Some(recipe)) => Some(ours.merged(theirs, recipe, signs)),
            _ => None,
        };
        self.notes.extend(note.map(|note| note.to_string()));
        self.cut_from = None;
        Ok(())
    }

    /// The keys that were toggled an odd number of times, of no known origin.
    ///
    /// # Errors
    /// [`TooSmall`](crate::ErrorKind::TooSmall) if there are too many.
    pub fn decode(&self, options: &Options) -> Result<Difference> {
        let recipe = match &self.label {
            Some(label) => label.recipe.clone(),
            None => bare_recipe(self.prefix.header(), options.reading.format)?,
        };
        let words = job::pool(options.job().threads)?
            .install(|| with_key!(self.key_bytes(), K => self.decode_as::<K>()))?;
        let copies = Copies::of_words(&words, Keying::of(recipe.duplicates), &recipe);
        let items = copies.unknown(&recipe).map(|item| item.with_sign(self.has_negative_ids()));
        Ok(Difference::new(items.collect(), &recipe))
    }

    fn decode_as<K: Key>(&self) -> Result<Vec<u8>> {
        let sketch = self.prefix.to_sketch::<K>()?;
        let lacks_words = self.cut_from.is_some_and(|buckets| buckets > sketch.params().buckets());
        match sketch.par_decode() {
            Ok(words) => Ok(keys_to_bytes(&words).into_owned()),
            Err(xorsketch::Error::Decode(_)) => {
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
        Ok(with_key!(self.key_bytes(), K => self.prefix.to_sketch::<K>()?.estimate()))
    }

    /// The format version that [`write_to`](Self::write_to) writes.
    pub fn version(&self) -> u16 {
        VERSION
    }

    /// The size, hash count and seed.
    pub fn params(&self) -> Params {
        self.prefix.header().params
    }

    /// The width of a word.
    pub fn key_bytes(&self) -> usize {
        self.prefix.header().key_bytes
    }

    /// If the file was cut short, the buckets that it had before.
    pub fn cut_from(&self) -> Option<usize> {
        self.cut_from
    }

    /// The format of its data. `None` for a sketch that [`Sketch`](xorsketch::Sketch) made of bare keys.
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

    /// Whether any of its ids was below 0.
    pub fn has_negative_ids(&self) -> bool {
        self.signs().has_negative
    }

    /// Whether any may have been 2⁶³ or more.
    pub fn has_huge_ids(&self) -> bool {
        self.signs().has_huge
    }

    fn signs(&self) -> Signs {
        self.label.as_ref().map(|label| label.signs).unwrap_or_default()
    }

    /// The name of each compared column, and of its type.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &'static str)> {
        self.label
            .iter()
            .flat_map(|label| &label.recipe.columns)
            .map(|column| (&*column.name, column.kind.name()))
    }

    pub(crate) fn description(&self) -> Description {
        Description::Sketch(self.prefix.header(), self.label.clone().map(Box::new))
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
