//! One side of a comparison: local data, a stored sketch, or either of those on
//! another host. All three answer the same questions, in the order of [`Side`].

mod keying;
mod label;
mod local;
pub(crate) mod remote;
mod stored;

pub(crate) use keying::{Keying, narrow, widen};
pub(crate) use label::Label;
pub(crate) use local::Local;
pub(crate) use stored::Stored;

use crate::input::{Data, Format, Listing, Marks, Passed, Reading, Recipe, Shape};
use crate::note::Note;
use crate::support::job::{Error, Job, Result};
use crate::support::record::{Origin, Tally};
use crate::support::spill::Sorter;
use xorsketch::Params;
use xorsketch::format::Estimator;
use xorsketch::format::{Header, MAGIC};

/// Takes the pieces of a copy, from any thread.
pub(crate) type Sink<'a> = &'a (dyn Fn(Vec<u8>) -> Result<()> + Sync);

pub(crate) trait Side: Send {
    /// Says what this is. `fallback` is the format of data that shows none.
    fn describe(&mut self, reading: &Reading, fallback: Option<Format>) -> Result<Description>;

    /// Takes the recipe that data is to be read by.
    fn adopt(&mut self, recipe: &Recipe) -> Result<()>;

    /// Sketches the data. A stored sketch stays as it is.
    fn begin(&mut self, keying: Keying, params: Params) -> Result<Sketched>;

    /// The first `len` words, or as many as there are.
    fn words(&mut self, len: usize) -> Result<&[u8]>;

    /// A stored sketch has its estimator at its end, and reads on to there only if told to `insist`.
    fn estimator(&mut self, insist: bool) -> Result<Option<Estimator>>;

    /// Adds the records behind packed keys to `found`, each led by its key's place and marked as of `side`.
    /// A key that is its own record comes with none.
    fn find(&mut self, keys: &[u8], side: Origin, found: &Sorter) -> Result<()>;

    /// Gives all records to `sink`, compressed, and returns their tally.
    fn copy(&mut self, _sink: Sink<'_>) -> Result<Tally> {
        Err(Error::usage("a sketch has no records"))
    }

    fn local(&mut self) -> Option<&mut Local> {
        None
    }

    fn traffic(&self) -> Traffic {
        Traffic::default()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Description {
    Data(Shape),
    /// The library's sketches have no label.
    Sketch(Header, Option<Box<Label>>),
}

/// What a side holds beside its words.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sketched {
    pub(crate) checksum: u64,
    pub(crate) has_zero: bool,
    pub(crate) tally: Option<Tally>,
    pub(crate) passed: Passed,
    pub(crate) marks: Marks,
    /// About how large a copy of the records would be, if one can be had.
    pub(crate) record_bytes: Option<u64>,
    /// What a command wrote to its standard error.
    pub(crate) notes: Vec<Note>,
}

impl Sketched {
    pub(crate) fn all_notes(&self, name: &str) -> Vec<Note> {
        let doubt = (self.passed.doubtful > 0).then(|| Note::DoubtfulThousands { side: name.to_owned() });
        self.notes.iter().cloned().chain(doubt).collect()
    }

    fn of_stored(Header { checksum, has_zero, .. }: Header, label: Option<&Label>) -> Self {
        let passed =
            Passed { signs: label.map(|label| label.signs).unwrap_or_default(), ..Passed::default() };
        Self { checksum, has_zero, tally: label.map(|label| label.tally), passed, ..Self::default() }
    }
}

/// What a comparison exchanged with other hosts, and read of stored sketches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Bytes sent.
    pub sent: u64,
    /// Bytes received or read.
    pub received: u64,
    /// Requests that were waited for, after the greeting.
    pub round_trips: u64,
}

/// The side that some files turn out to be. With `drain`, piped data is copied aside at once.
pub(crate) fn open(name: &str, mut listing: Listing, drain: bool, job: &Job) -> Result<Box<dyn Side>> {
    // Errors are left to the probe. The last byte is too, so that a spoilt line end is not taken for data.
    if let [part] = &mut listing.parts[..]
        && part.head(MAGIC.len() as u64).is_ok_and(|head| head.starts_with(&MAGIC[..7]))
    {
        // Only at its end does a command show whether it failed.
        if part.is_command() {
            part.spool(false, &mut None, &job.monitor)?;
        }
        return Ok(Box::new(Stored::open(part, &job.monitor)?));
    }
    let mut data = Data::of_files(listing);
    if drain {
        data.keep(&job.monitor)?;
    }
    Ok(Box::new(Local::new(name, data, job)?))
}
