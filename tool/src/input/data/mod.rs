//! The data of one side: probing it, and starting a pass over it.

mod ids;

use std::path::PathBuf;
use std::sync::Arc;

use ids::IdSource;

use crate::compat::Revision;
use crate::input::bytes::{Compression, Reader};
use crate::input::keys::parts::{Named, Union};
use crate::input::keys::{Binder, Field, Recipe, Shape, missing_members, names};
use crate::input::marks::Marks;
use crate::input::pass::Pass;
use crate::input::readers::arrow;
use crate::input::readers::blocks::{Blocks, Opened};
use crate::input::readers::copy::Copier;
use crate::input::readers::separated;
use crate::input::readers::tree::TreeFeed;
use crate::input::readers::{Feed, Picks, jsonl, lines, packed};
use crate::input::reading::{Format, Reading};
use crate::input::recognise::{Recognised, looks_like, recognise};
use crate::input::source::{self, Listing, Node, Part};
use crate::input::values::{Style, name::loose};
use crate::note::{Note, Remark};
use crate::support::job::{Error, Monitor, Phase, Result};
use crate::support::spill::Extent;

pub(crate) struct Data {
    store: Store,
    /// These are as of the last probe.
    recognised: Recognised,
    reading: Reading,
    fields: Vec<Field>,
    looks_like: Option<Format>,
    /// The members of each part of JSON Lines, by the part's name.
    members: Arc<ahash::AHashMap<String, Vec<Field>>>,
    ids: Option<IdSource>,
}

/// How much of the data is read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Depth {
    /// A pipe or a stream keeps what was read, for the pass that follows.
    Start,
    Whole,
}

enum Store {
    Files(Listing),
    Tree(PathBuf, Arc<[Node]>),
    /// Another host's records.
    Copy(Arc<[Extent]>),
    Batches(arrow::Held),
}

impl Data {
    pub(crate) fn of_files(listing: Listing) -> Self {
        Self::new(Store::Files(listing))
    }

    /// It needs no probe.
    pub(crate) fn of_copy(pieces: Vec<Extent>) -> Self {
        Self::new(Store::Copy(pieces.into()))
    }

    pub(crate) fn of_batches(batches: arrow::Held) -> Self {
        Self::new(Store::Batches(batches))
    }

    fn new(store: Store) -> Self {
        let recognised = Recognised { format: Format::Lines, is_ipc: false };
        Self {
            store,
            recognised,
            reading: Reading::default(),
            fields: Vec::new(),
            looks_like: None,
            members: Arc::default(),
            ids: None,
        }
    }

    /// Looks at the start of the data. `fallback` serves if nothing else tells the format.
    pub(crate) fn probe(
        &mut self,
        reading: &Reading,
        fallback: Option<Format>,
        monitor: &Monitor,
    ) -> Result<Shape> {
        self.ids = None;
        let may_be_table =
            reading.format.is_none_or(|format| format.is_table() || format.is_key() && !format.is_packed());
        match &reading.ids {
            Some(column) if may_be_table => self.probe_ids(column, reading, fallback, monitor),
            _ => self.probe_records(reading, fallback, monitor),
        }
    }

    fn probe_records(
        &mut self,
        reading: &Reading,
        fallback: Option<Format>,
        monitor: &Monitor,
    ) -> Result<Shape> {
        // A sketch on the other side may have brought exclusions since the last walk.
        let root = match &self.store {
            Store::Files(listing) if reading.format == Some(Format::Files) => Some(listing.only_folder()?),
            Store::Tree(root, _) if reading.excludes != self.reading.excludes => Some(root.clone()),
            _ => None,
        };
        if let Some(root) = root {
            let nodes = source::walk(&root, &reading.excludes, monitor)?;
            self.store = Store::Tree(root, nodes.into());
        }
        self.reading = reading.clone();
        let mut shape = match &self.store {
            Store::Files(_) => {
                let shape = self.probe_files(fallback, monitor);
                self.check_unchanged().and(shape)?
            }
            Store::Tree(_, nodes) => {
                Shape { files: nodes.len() as u64, ..Shape::new(Format::Files, false, reading.rules) }
            }
            Store::Copy(_) => return Err(Error::usage("a copy has no shape of its own")),
            Store::Batches(held) => {
                let mut shape = Shape::new(Format::Parquet, false, reading.rules);
                let fields = held.start(reading)?.fields(reading, &mut shape)?;
                Union::default().add(&held.name, Named::new(fields, &[], reading)?, &mut shape);
                shape
            }
        };
        if reading.types.iter().any(|(_, declared)| declared.style == Style::Comma) {
            shape.revise(Revision::Thousands);
        }
        self.fields.clone_from(&shape.fields);
        self.looks_like = shape.looks_like;
        Ok(shape)
    }

    fn probe_files(&mut self, fallback: Option<Format>, monitor: &Monitor) -> Result<Shape> {
        let (Store::Files(listing), reading) = (&mut self.store, &self.reading) else {
            unreachable!("the caller has looked")
        };
        listing.expand()?;
        let checks_files = reading.rules.checks_files();
        if let Some(refusal) = &listing.refusal
            && checks_files
        {
            return Err(refusal.clone());
        }
        let fallback = reading.dialect.map(|dialect| dialect.format()).or(fallback);
        let counts = |part: &&mut Part| !(checks_files && part.stray);
        let recognised = recognise(
            listing.parts.iter_mut().filter(counts),
            reading,
            fallback.is_some_and(Format::is_table),
        )?;
        self.recognised =
            recognised.unwrap_or(Recognised { format: fallback.unwrap_or(Format::Lines), is_ipc: false });
        let Recognised { format, is_ipc } = self.recognised;

        let mut shape = Shape::new(format, recognised.is_none(), reading.rules);
        let is_new = |part: &Part| part.stray || matches!(part.magic, Compression::Xz | Compression::Bzip2);
        if is_ipc || format == Format::Jsonl || listing.parts.iter().any(is_new) {
            shape.revise(Revision::Files);
        }
        shape.files = listing.parts.iter_mut().filter(counts).count() as u64;
        if format == Format::Lines {
            shape.looks_like = listing.parts.first().and_then(looks_like);
        }
        if listing.parts.iter().any(Part::has_empty_partition) {
            shape.revise(Revision::EmptyPartition);
        }
        note_left_out(listing, &mut shape);
        let mut union = Union::default();
        let mut spool = None;
        let mut members = ahash::AHashMap::new();
        for part in listing.parts.iter_mut().filter(counts) {
            if matches!(format, Format::Parquet | Format::Jsonl) {
                part.spool(format == Format::Parquet, &mut spool, monitor)?;
            }
            let located = |error: Error| error.at(&part.name);
            let own = match format {
                Format::Csv | Format::Tsv => separated::fields(part, reading, &mut shape),
                Format::Parquet => arrow::fields(part, is_ipc, reading, &mut shape),
                Format::Jsonl => jsonl::fields(part, reading, monitor)
                    .inspect(|own| _ = members.insert(part.name.clone(), own.clone())),
                Format::Hex if shape.digits == 0 => {
                    lines::hex_digits(part, reading).map(|digits| shape.digits = digits).map(|()| Vec::new())
                }
                _ => Ok(Vec::new()),
            };
            union.add(
                &part.name,
                own.and_then(|own| Named::new(own, &part.partition, reading)).map_err(located)?,
                &mut shape,
            );
        }
        shape.strict_nulls |= format == Format::Jsonl;
        check_logged_columns(listing, reading, &mut shape);
        self.members = Arc::new(members);
        union.check(reading, &mut shape).map(|()| shape)
    }

    fn parts(&self) -> impl Iterator<Item = &Part> {
        let parts = if let Store::Files(listing) = &self.store { &listing.parts[..] } else { &[] };
        parts.iter().filter(|part| !(self.reading.rules.checks_files() && part.stray))
    }

    /// Fails if a file has changed since it was listed. That is the cause of any other fault of a pass.
    pub(crate) fn check_unchanged(&self) -> Result<()> {
        self.parts().try_for_each(Part::check_unchanged)
    }

    /// What a whole pass over this data took leniently.
    pub(crate) fn marks(&self, pass: &Pass) -> Marks {
        // Ids are a set, whichever files they are in.
        pass.marks(self.parts().map(|part| part.path_in_folder.as_deref().filter(|_| self.ids.is_none())))
    }

    /// Whether to read the keys again costs about as little as to keep them.
    pub(crate) fn has_keys_at_hand(&self) -> bool {
        self.ids.is_some()
            && (self.recognised.format == Format::Parquet || matches!(self.store, Store::Batches(_)))
    }

    /// The stored size, as far as it is known.
    pub(crate) fn len(&self) -> u64 {
        match &self.store {
            Store::Copy(pieces) => pieces.iter().map(|piece| piece.len() as u64).sum(),
            Store::Tree(_, nodes) => nodes.iter().map(Node::len).sum(),
            _ => self.parts().map(Part::len).sum(),
        }
    }

    /// What commands have written to their standard error.
    pub(crate) fn said(&self) -> Vec<Note> {
        self.parts()
            .filter_map(|part| Some(Note::CommandSaid { command: part.name.clone(), text: part.said()? }))
            .collect()
    }

    /// Makes pipes readable again, by copying them to temporary files.
    pub(crate) fn keep(&mut self, monitor: &Monitor) -> Result<()> {
        let Store::Files(listing) = &mut self.store else { return Ok(()) };
        listing.parts.iter_mut().try_for_each(|part| part.spool(false, &mut None, monitor))
    }

    /// A pass over the picked records, or over all.
    pub(crate) fn pass(&self, recipe: &Recipe, picks: Option<Picks>, monitor: &Monitor) -> Result<Pass> {
        let planned = match &picks {
            Some(picks)
                if matches!(self.recognised, Recognised { format: Format::Parquet, is_ipc: false }) =>
            {
                picks.tally.count
            }
            Some(picks) if !self.recognised.is_ipc => {
                picks.batches.iter().map(|(place, _)| place.len as u64).sum()
            }
            _ => self.len(),
        };
        monitor.plan(Phase::Reading, planned);
        let monitor = monitor.for_one_run();
        Ok(Pass::new(self.feed(recipe, picks, &monitor, Depth::Whole)?, recipe, monitor))
    }

    fn feed(
        &self,
        recipe: &Recipe,
        picks: Option<Picks>,
        monitor: &Monitor,
        depth: Depth,
    ) -> Result<Box<dyn Feed>> {
        let mut parts = Vec::from_iter(self.parts().cloned());
        if recipe.has_latest_reading || self.reading.rules.takes_empty_partitions_for_null() {
            parts.iter_mut().for_each(Part::take_empty_partitions_for_null);
        }
        let Recognised { format, is_ipc } = self.recognised;
        let mut fields = self.fields.clone();
        if format == Format::Jsonl {
            fields.extend(missing_members(&self.fields, recipe.columns.iter().map(|column| &*column.name)));
        }
        let binder = Binder {
            reading: self.reading.clone(),
            recipe: self.ids.as_ref().map_or(recipe, |ids| &ids.rows).clone(),
            fields,
            ids: self.ids.as_ref().map(|ids| ids.column(recipe)),
        };
        let marks_order = self.looks_like.is_some();
        Ok(match &self.store {
            Store::Tree(_, nodes) => Box::new(TreeFeed::new(Arc::clone(nodes), recipe.salt, picks, monitor)),
            Store::Copy(pieces) => Box::new(Copier::new(recipe).feed(Arc::clone(pieces), picks, monitor)),
            Store::Batches(held) => {
                let table =
                    if depth == Depth::Start { held.start(&self.reading) } else { held.whole(&self.reading) };
                Box::new(arrow::Slices::new(std::iter::once(table), binder, picks, monitor))
            }
            Store::Files(_) if is_ipc => {
                let reading = self.reading.clone();
                let open =
                    move |part: Part| arrow::open_ipc(&part, &reading).map_err(|error| error.at(&part.name));
                Box::new(arrow::Slices::new(parts.into_iter().map(open), binder, picks, monitor))
            }
            Store::Files(_) if format == Format::Parquet => {
                Box::new(arrow::ParquetFeed::new(parts, binder, picks, monitor))
            }
            Store::Files(_) => {
                let members = Arc::clone(&self.members);
                let open = move |part: &Part, reader: Reader| -> Result<Opened> {
                    match format {
                        Format::Csv | Format::Tsv => separated::open(part, reader, format, &binder),
                        Format::Jsonl => jsonl::open(part, reader, &members[&part.name], &binder),
                        _ if format.is_packed() => Ok(packed::open(reader, &binder.recipe)),
                        _ => lines::open(reader, format, marks_order, &binder),
                    }
                };
                Box::new(Blocks::new(parts, picks, monitor, open).peeking(depth == Depth::Start))
            }
        })
    }
}

/// Owns up to the files and folder names that are not compared.
fn note_left_out(listing: &Listing, shape: &mut Shape) {
    if let Some(flaw) = &listing.flaw {
        shape.find_flaw(flaw.clone());
    }
    if !listing.skipped.is_empty() {
        shape.notes.push(Note::HiddenFiles(listing.skipped.clone()));
    }
    for part in &listing.parts {
        if part.stray && shape.rules.checks_files() {
            shape.note(&part.name, Remark::NotInDeltaLog);
        }
        if !part.partition.is_empty() && !shape.format.is_table() {
            shape.note(&part.name, Remark::FolderValuesUnused);
        }
        if part.partition.iter().any(|(_, value)| value.is_none()) && part.name.contains("=NULL") {
            shape.note(&part.name, Remark::FolderValueNull);
        }
    }
}

/// A Delta log may have columns that no file has yet.
fn check_logged_columns(listing: &Listing, reading: &Reading, shape: &mut Shape) {
    let in_files = ahash::AHashSet::from_iter(shape.fields.iter().map(|field| loose(&field.name)));
    let named = reading.ignore_columns.iter().chain(&shape.renamed).map(String::as_str);
    let is_missing = |column: &&String| {
        !in_files.contains(&loose(column)) && names::matching(named.clone(), column).is_empty()
    };
    if let Some(column) = listing.logged_columns.iter().find(is_missing)
        && reading.columns.is_empty()
        && !reading.no_header
    {
        shape.find_flaw(format!(
            "the log of this Delta table has the column {column:?}, which none of its files has; choose the others \
             with --columns, or export the table as Parquet"
        ));
    }
}
