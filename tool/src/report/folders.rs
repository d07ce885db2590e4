//! Leaving out of a tree's difference the folders that both sides have.
//!
//! An empty folder is a record, and a folder with entries is none. So one that is empty on one side alone would be
//! listed beside the entries that the other side has in it.

use ahash::AHashSet;

use super::collector::Collector;
use super::difference::Summary;
use super::hints::Clues;
use super::listed::Listed;
use crate::input::empty_folder_key;
use crate::support::job::{Job, Result};
use crate::support::record::Origin;
use crate::support::spill::Sorted;

/// `salt` is that of the fingerprints, by which a sketch knows its folders.
pub(crate) fn without_shared_folders(
    sorted: &Sorted,
    salt: u64,
    job: &Job,
) -> Result<(Sorted, Summary, Clues)> {
    // The key that each folder of a listed path would have if it were empty, beside the side that has the path.
    let mut filled = AHashSet::new();
    let mut count = 0;
    Listed(sorted).for_each(|record, side, _| {
        count += 1;
        if record.is_text() {
            let path = record.content();
            for slash in memchr::memchr_iter(b'/', path).filter(|slash| slash + 1 < path.len()) {
                filled.insert((empty_folder_key(&path[..=slash], salt), side.index()));
            }
        }
    })?;

    let collector = Collector::new(count, None, job);
    let mut intake = collector.intake();
    let mut entries = sorted.read()?;
    while let Some(entry) = entries.next()? {
        let record = entry.lead;
        let key = if record.is_text() { empty_folder_key(record.content(), salt) } else { record.number() };
        if entry.side == Origin::Unknown || !filled.contains(&(key, entry.side.other().index())) {
            intake.push(record, entry.side, entry.copies)?;
        }
    }
    drop(intake);
    collector.finish(job)
}
