//! Pairing differing rows by key.
//!
//! Rows are sorted by the hashes of their keys, and the groups again by their first rows. In that
//! second order an entry of rank 0 is a lone row or a pair, and any other is one row of a repeated key.

use super::difference::{Change, ChangeKind, ColumnChanges, Item, Summary};
use super::fields::{Differing, differing, identity, text};
use super::hints::Evidence;
use crate::input::Recipe;
use crate::input::keys::{FieldHasher, names};
use crate::open::{Options, Tolerance};
use crate::support::job::{Error, Job, Result};
use crate::support::record::{Encoded, Origin, Records};
use crate::support::spill::{Entries, Entry, Sorted, Sorter};

/// The most rows of a repeated key that one streamed change holds.
const PIECE_ROWS: usize = 1024;

pub(crate) struct Pairing {
    pub(crate) key: Vec<usize>,
    hashers: Vec<FieldHasher>,
    tolerances: Vec<Option<Tolerance>>,
}

impl Pairing {
    /// `None` without a key.
    pub(crate) fn new(options: &Options, recipe: &Recipe, has_sketch: bool) -> Result<Option<Self>> {
        let refuse = |why: &str| Err(Error::usage(why));
        if options.key.is_empty() {
            if options.tolerances.is_empty() {
                return Ok(None);
            }
            return refuse("--tolerance compares rows that a key has paired; name one with --key");
        }
        if options.reading.ids.is_some() {
            return refuse("--key pairs rows, and --ids compares no more than the ids; drop one of them");
        }
        if !recipe.format.is_table() {
            return refuse("--key pairs the rows of tables; drop it, or pass --format csv");
        }
        if has_sketch {
            return refuse(
                "--key needs the rows of both sides, and a sketch has none; drop it, or compare data",
            );
        }
        if recipe.columns.is_empty() {
            return Ok(None);
        }
        Self::of_columns(options, recipe).map(Some)
    }

    fn of_columns(options: &Options, recipe: &Recipe) -> Result<Self> {
        let find =
            |name: &str, flag| names::find(recipe.columns.iter().map(|column| &*column.name), name, flag);
        let key: Vec<usize> = options.key.iter().map(|name| find(name, "--key")).collect::<Result<_>>()?;
        let mut tolerances = vec![None; recipe.columns.len()];
        for (name, tolerance) in &options.tolerances {
            let at = find(name, "--tolerance")?;
            if key.contains(&at) {
                return Err(Error::usage(format!(
                    "--tolerance names {name:?}, which is in the --key; drop it from one"
                )));
            }
            tolerance.check_applies(name, recipe.columns[at].kind)?;
            tolerances[at] = Some(tolerance.clone());
        }
        Ok(Self { key, hashers: FieldHasher::all(recipe), tolerances })
    }

    /// Makes `lead` the one record that all rows with this one's key have.
    pub(crate) fn lead(&self, row: Encoded<'_>, lead: &mut Records) {
        let hash = |&at: &usize| identity(&self.hashers[at], row.fields().nth(at).flatten()).to_le_bytes();
        lead.clear();
        match &self.key[..] {
            [at] => lead.push_text(&hash(at)),
            key => lead.push_text(&key.iter().flat_map(hash).collect::<Vec<u8>>()),
        }
    }

    /// The fields that changed past their tolerance, and whether any changed within it.
    fn changed<'a>(&self, old: Encoded<'a>, new: Encoded<'a>) -> (Vec<Differing<'a>>, bool) {
        let mut is_tolerated = false;
        let counts = |&(at, old, new): &Differing<'_>| {
            let fields = self.tolerances[at].as_ref().zip(old.zip(new));
            let allowed = fields
                .is_some_and(|(tolerance, (old, new))| tolerance.allows(self.hashers[at].grammar, old, new));
            is_tolerated |= allowed;
            !allowed
        };
        (differing(&self.hashers, old, new).filter(counts).collect(), is_tolerated)
    }

    /// From rows in the order of their keys to groups in the order of their first rows.
    pub(crate) fn pair_up(
        &self,
        by_key: &Sorted,
        summary: &mut Summary,
        job: &Job,
    ) -> Result<(Sorted, Evidence)> {
        let mut evidence = Evidence::default();
        let mut entries = by_key.read()?;
        let sorter = Sorter::new(job);
        let mut held = Records::default();
        let (mut inlet, mut columns) =
            (sorter.inlet(), vec![(0, Records::default(), Origin::A); self.hashers.len()]);
        while let Some(Entry { lead, record, side, copies, .. }) = entries.next()? {
            held.clear();
            held.push_encoded(lead);
            held.push_encoded(record);
            let mut second = None;
            if let Some(entry) = entries.next_of(held.get(0).0)? {
                held.push_encoded(entry.record);
                second = Some((entry.side, entry.copies));
            }
            let (key, first) = (held.get(0), held.get(1));
            match second {
                None if copies == 1 => {
                    if side == Origin::A {
                        summary.removed += 1;
                    } else {
                        summary.added += 1;
                    }
                    inlet.push(Entry::new(first, Encoded::default(), side, 1))?;
                }
                Some((other, 1))
                    if copies == 1
                        && other != side
                        && entries.peek()?.is_none_or(|entry| entry.lead != key) =>
                {
                    let pair = Entry::new(first, held.get(2), side, 1);
                    let [old, new] = rows_of(pair);
                    let (changed, is_tolerated) = self.changed(old, new);
                    if changed.is_empty() && is_tolerated {
                        (summary.tolerated, summary.only_a, summary.only_b) =
                            (summary.tolerated + 1, summary.only_a - 1, summary.only_b - 1);
                        continue;
                    }
                    summary.changed += 1;
                    evidence.add(&changed);
                    for (at, ..) in changed {
                        let (rows, example, example_side) = &mut columns[at];
                        *rows += 1;
                        if *rows == 1 || first < example.get(1) {
                            (*example, *example_side) = (held.clone(), side);
                        }
                    }
                    inlet.push(pair)?;
                }
                _ => {
                    summary.repeated += 1;
                    let member = |record, side: Origin, copies| Entry {
                        lead: first,
                        rank: 1 + side as u8,
                        record,
                        side,
                        copies,
                    };
                    inlet.push(member(first, side, copies))?;
                    if let Some((side, copies)) = second {
                        inlet.push(member(held.get(2), side, copies))?;
                    }
                    while let Some(entry) = entries.next_of(key.0)? {
                        inlet.push(Entry { lead: first, rank: 1 + entry.side as u8, ..entry })?;
                    }
                }
            }
        }
        for (column, (rows, held, side)) in
            columns.into_iter().enumerate().filter(|(_, (rows, ..))| *rows > 0)
        {
            let example = self.change(Entry::new(held.get(1), held.get(2), side, 1));
            summary.columns.push(ColumnChanges { column, rows, example });
        }
        drop(inlet);
        Ok((sorter.finish()?, evidence))
    }

    /// The next change in what [`pair_up`](Self::pair_up) gave.
    pub(crate) fn next(&self, entries: &mut Entries) -> Result<Option<Change>> {
        let Some(entry) = entries.next()? else { return Ok(None) };
        let mut change = self.change(entry);
        if change.kind == ChangeKind::Repeated {
            let lead = entry.lead.0.to_vec();
            while change.items.len() < PIECE_ROWS
                && let Some(entry) = entries.next_of(&lead)?
            {
                change.items.push(Item::of(entry.record, entry.side, entry.copies));
            }
            change.more = entries.peek()?.is_some_and(|entry| entry.lead.0 == lead);
        }
        Ok(Some(change))
    }

    fn change(&self, entry: Entry<'_>) -> Change {
        let field = |&at: &usize| (at, text(entry.lead.fields().nth(at).flatten()).map(str::to_owned));
        let (kind, items, columns) = match entry {
            Entry { rank: 1.., record, side, copies, .. } => {
                (ChangeKind::Repeated, vec![Item::of(record, side, copies)], Vec::new())
            }
            Entry { lead, side, .. } if entry.record.is_none() => (
                if side == Origin::A { ChangeKind::Removed } else { ChangeKind::Added },
                vec![Item::of(lead, side, 1)],
                Vec::new(),
            ),
            _ => {
                let [old, new] = rows_of(entry);
                (
                    ChangeKind::Changed,
                    vec![Item::of(old, Origin::A, 1), Item::of(new, Origin::B, 1)],
                    self.changed(old, new).0.into_iter().map(|(at, ..)| at).collect(),
                )
            }
        };
        Change { kind, key: self.key.iter().map(field).collect(), items, columns, more: false }
    }
}

impl Item {
    pub(crate) fn of(record: Encoded<'_>, origin: Origin, copies: u64) -> Self {
        Self { record: record.decode(), origin, copies }
    }
}

/// A's row and B's, of a pair.
fn rows_of(pair: Entry<'_>) -> [Encoded<'_>; 2] {
    if pair.side == Origin::A { [pair.lead, pair.record] } else { [pair.record, pair.lead] }
}
