//! One side of a comparison: local data, a stored sketch, or either of those on
//! another host. All three answer the same questions, in the order of [`Side`].

mod keying;
mod label;
mod local;
pub(crate) mod remote;
mod stored;

use std::path::Path;

pub(crate) use keying::{Keying, narrow, widen};
pub(crate) use label::Label;
pub(crate) use local::Local;
pub(crate) use stored::Stored;

use crate::estimator::Estimator;
use crate::format::{Header, MAGIC};
use crate::input::{self, Data, Format, Part, Reading, Recipe, Record, Shape, Tally};
use crate::job::{Monitor, Result};
use crate::layout::Params;

pub(crate) trait Side: Send {
    /// Says what this is. `fallback` is the format of data that shows none.
    fn describe(&mut self, reading: &Reading, fallback: Option<Format>) -> Result<Description>;

    /// Takes the recipe that data is to be read by.
    fn adopt(&mut self, recipe: &Recipe) -> Result<()>;

    /// Sketches the data. A stored sketch stays as it is.
    fn begin(&mut self, order: Order) -> Result<Head>;

    /// The first `len` words, or as many as there are.
    fn words(&mut self, len: usize) -> Result<&[u8]>;

    /// A stored sketch has its estimator at its end, and reads on to there only if told to `insist`.
    fn estimator(&mut self, insist: bool) -> Result<Option<Estimator>>;

    /// The records behind packed keys, in the order of the keys.
    fn find(&mut self, keys: &[u8]) -> Result<Vec<Found>>;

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

/// How to sketch data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Order {
    pub(crate) keying: Keying,
    pub(crate) params: Params,
}

/// What a side holds beside its words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Head {
    pub(crate) checksum: u64,
    pub(crate) has_zero: bool,
    pub(crate) tally: Option<Tally>,
    /// The blank lines or rows that were passed over.
    pub(crate) blank: u64,
}

impl Head {
    fn of_stored(Header { checksum, has_zero, .. }: Header, label: Option<&Label>) -> Self {
        Self { checksum, has_zero, tally: label.map(|label| label.tally), blank: 0 }
    }
}

/// The copies of one spelling of a wanted key.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Found {
    /// The key's place among those wanted.
    pub(crate) index: usize,
    /// `None` if the key is the record.
    pub(crate) record: Option<Record>,
    pub(crate) copies: u64,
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

/// What a path or a stream turns out to hold.
pub(crate) enum Content {
    Data(Box<Data>),
    Sketch(Part),
}

impl Content {
    pub(crate) fn of_path(path: &Path) -> Result<Self> {
        Ok(Self::of_parts(input::parts(path)?))
    }

    pub(crate) fn of_parts(mut parts: Vec<Part>) -> Self {
        // Errors are left to the probe. The last byte is too, so that a spoilt line end is not taken for data.
        let is_sketch =
            |part: &Part| part.head(MAGIC.len() as u64).is_ok_and(|head| head.starts_with(&MAGIC[..7]));
        if parts.len() == 1 && is_sketch(&parts[0]) {
            Self::Sketch(parts.remove(0))
        } else {
            Self::Data(Box::new(Data::new(parts)))
        }
    }

    pub(crate) fn into_side(self, name: &str, threads: usize, monitor: &Monitor) -> Result<Box<dyn Side>> {
        Ok(match self {
            Self::Data(data) => Box::new(Local::new(name, *data, threads, monitor)?),
            Self::Sketch(part) => Box::new(Stored::open(&part, monitor)?),
        })
    }
}
