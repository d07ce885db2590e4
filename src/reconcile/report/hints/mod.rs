//! Telling from a sample of a difference which flag would explain it.

mod causes;
mod lines;
mod pairs;
mod rows;

use crate::reconcile::input::{Format, Recipe};
use crate::reconcile::note::Hint;
use crate::reconcile::support::job::Result;
use crate::reconcile::support::record::Encoded;

/// A difference of up to this many items is looked at whole.
const WHOLE_ITEMS: f64 = 4000.0;

/// Of a larger one, both samples are drawn so that about this many counterparts meet in them.
const MEETINGS: f64 = 100.0;

const MAX_BYTES: usize = 8 << 20;
const MAX_FIELDS: usize = 400_000;

/// Some records of A and of B, drawn apart by their hashes.
#[derive(Default)]
pub(crate) struct Sample {
    drawn: [Vec<(u64, Vec<u8>)>; 2],
    bytes: [usize; 2],
    /// The items of B, drawn or not.
    pub(super) population: u64,
    /// The copies of all items of both sides, drawn or not.
    pub(super) copies: u64,
}

impl Sample {
    /// The share to draw of so many items.
    pub(super) fn share(items: u64) -> f64 {
        (WHOLE_ITEMS / items as f64).max((2.0 * MEETINGS / items as f64).sqrt()).min(1.0)
    }

    pub(super) fn add(&mut self, side: usize, hash: u64, record: Encoded<'_>) {
        if let Some(bytes @ ..MAX_BYTES) = self.bytes.get_mut(side) {
            *bytes += record.0.len();
            self.drawn[side].push((hash, record.0.to_vec()));
        }
    }

    /// The records that were drawn, short of mere fingerprints.
    pub(super) fn records(&self) -> impl Iterator<Item = Encoded<'_>> {
        let records = self.drawn.iter().flatten().map(|(_, record)| Encoded(record));
        records.filter(|record| !record.is_fingerprint())
    }
}

/// A sample, ready to be looked at.
struct Drawn<'a> {
    ours: Vec<Encoded<'a>>,
    theirs: Vec<Encoded<'a>>,
    /// How many of ours would find a counterpart among theirs, if all had one.
    meetings: f64,
}

impl Drawn<'_> {
    fn is_most(&self, met: usize) -> bool {
        2.0 * met as f64 > self.meetings && met > 0
    }
}

/// `most_differ` says that the difference holds most of A.
pub(crate) fn hints(
    mut sample: Sample,
    recipe: &Recipe,
    lines_look_like: Option<Format>,
    most_differ: bool,
) -> Result<Vec<Hint>> {
    sample.drawn.iter_mut().for_each(|records| records.sort_unstable());
    let most = (MAX_FIELDS / recipe.columns.len().max(1)).max(1);
    let [ours, theirs] = sample.drawn.each_ref().map(|records| {
        let spelt =
            records.iter().map(|(_, record)| Encoded(record)).filter(|record| !record.is_fingerprint());
        Vec::from_iter(spelt.take(most))
    });
    let meetings = ours.len() as f64 * theirs.len() as f64 / sample.population.max(1) as f64;
    let drawn = Drawn { ours, theirs, meetings };
    match recipe.format {
        Format::Lines if !recipe.raw => {
            let mut hints = lines::hints(&drawn)?;
            if let Some(format) = lines_look_like.filter(|_| hints.is_empty() && most_differ) {
                hints.push(Hint::AsLines(format.name()));
            }
            Ok(hints)
        }
        format if format.is_table() => Ok(rows::hints(&drawn, recipe, most_differ)),
        _ => Ok(Vec::new()),
    }
}

fn squeezed(text: &str) -> String {
    text.split_whitespace().collect()
}
