//! A difference of any size, read in order.

use std::fmt;
use std::sync::Arc;

use super::basis::Basis;
use super::changes::Pairing;
use super::difference::{Change, Difference, Item, Summary};
use crate::input::Format;
use crate::side::Traffic;
use crate::support::job::{Error, Result};
use crate::support::record::Record;
use crate::support::spill::{Entries, Sorted};

/// What two inputs differ in, in bounded memory. It has been checked, and can be read any
/// number of times. What does not fit in memory waits in temporary files, which have no names.
#[derive(Clone)]
#[non_exhaustive]
pub struct Answer {
    /// The counts.
    pub summary: Summary,
    /// How the first input was read.
    pub format: Format,
    /// The names of a row's fields.
    pub columns: Vec<String>,
    /// The places of the columns that hold instants. Their fields are in UTC, unless they name a zone.
    pub instants: Vec<usize>,
    /// What was compared.
    pub basis: Basis,
    /// What a person should know: a likely cause of the differences, or what was passed over.
    pub notes: Vec<String>,
    /// What the comparison cost.
    pub traffic: Traffic,
    pub(crate) sorted: Sorted,
    pub(crate) pairing: Option<Arc<Pairing>>,
    /// The top bit of an integer is its sign.
    pub(crate) is_signed: bool,
}

impl Answer {
    /// The items, sorted by record; with a key, in the order of their [changes](Self::changes).
    /// An error means that a temporary file failed, or the job was cancelled.
    pub fn items(&self) -> impl Iterator<Item = std::result::Result<Item, Error>> + use<> {
        // Negative ids sort last as keys, so they are picked out first.
        let is_signed = self.is_signed;
        let of_sign = |is_wanted: bool, is_negative: bool| {
            self.read(is_wanted, move |entries| {
                while let Some(entry) = entries.next()? {
                    let item = Item::of(entry.lead, entry.side, entry.copies).with_sign(is_signed);
                    if matches!(item.record, Record::Negative(_)) == is_negative {
                        return Ok(Some(item));
                    }
                }
                Ok(None)
            })
        };
        let lone = of_sign(is_signed, true).chain(of_sign(self.pairing.is_none(), false));
        let of_change = |change: Result<Change>| match change {
            Ok(change) => change.items.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        };
        lone.chain(self.changes().flat_map(of_change))
    }

    /// The items paired by [`Options::key`](crate::Options::key), and none without one.
    /// A key that repeats very often comes in [several](Change::more) changes.
    pub fn changes(&self) -> impl Iterator<Item = std::result::Result<Change, Error>> + use<> {
        let pairing = self.pairing.clone();
        self.read(pairing.is_some(), move |entries| {
            pairing.as_ref().map_or(Ok(None), |pairing| pairing.next(entries))
        })
    }

    fn read<T, F>(&self, is_wanted: bool, mut next: F) -> impl Iterator<Item = Result<T>> + use<T, F>
    where
        F: FnMut(&mut Entries) -> Result<Option<T>>,
    {
        let mut entries = (is_wanted && self.summary.total() > 0).then(|| self.sorted.read());
        std::iter::from_fn(move || {
            let item =
                entries.as_mut()?.as_mut().map_err(|error| error.clone()).and_then(&mut next).transpose();
            entries.take_if(|_| !matches!(item, Some(Ok(_))));
            item
        })
    }

    pub(crate) fn collect(self) -> Result<Difference> {
        let mut items = self.items().collect::<Result<Vec<_>>>()?;
        let mut changes = Vec::<Change>::new();
        items.sort();
        for change in self.changes() {
            match (changes.last_mut().filter(|last| last.more), change?) {
                (Some(last), Change { items, more, .. }) => {
                    last.items.extend(items);
                    last.more = more;
                }
                (None, change) => changes.push(change),
            }
        }
        let Self { summary, format, columns, instants, basis, notes, traffic, .. } = self;
        Ok(Difference { items, changes, format, columns, instants, basis, notes, summary, traffic })
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Answer")
            .field("summary", &self.summary)
            .field("notes", &self.notes)
            .finish_non_exhaustive()
    }
}
