//! What one side tells of its data before any is compared.

use super::column::{Field, Leaf, Sense};
use crate::compat::{Revision, Rules};
use crate::input::reading::Format;
use crate::input::values::{Kind, Nesting, name::loose};
use crate::note::{Note, Remark};
use crate::support::job::{Error, Result};
use crate::support::wire::{Tagged, Tags, wire_struct};

/// What the start of some data says about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub(crate) format: Format,
    /// Nothing but the fallback spoke for the format.
    pub(crate) guessed: bool,
    /// The digits of the first hexadecimal key, or 0.
    pub(crate) digits: usize,
    /// A table's columns. An empty file has none, and fits any table.
    pub(crate) fields: Vec<Field>,
    /// What a person should know of how it is read.
    pub(crate) notes: Vec<Note>,
    /// The rules that it was read by, and where version 1 would read it otherwise.
    pub(crate) rules: Rules,
    pub(crate) revisions: Vec<Revision>,
    /// The old names that `--rename` found.
    pub(crate) renamed: Vec<String>,
    /// Text that keeps null apart from the empty string.
    pub(crate) strict_nulls: bool,
    pub(crate) files: u64,
    /// What data that is read as lines seems to be.
    pub(crate) looks_like: Option<Format>,
    /// Why the files may not be the table. It is among the notes too.
    pub(crate) flaw: Option<String>,
}

wire_struct!(Shape { format, guessed, digits, fields; notes, rules, revisions, renamed, strict_nulls, files, looks_like, flaw });

impl Shape {
    pub(crate) fn new(format: Format, guessed: bool, rules: Rules) -> Self {
        Self {
            format,
            guessed,
            digits: 0,
            fields: Vec::new(),
            notes: Vec::new(),
            rules,
            revisions: Vec::new(),
            renamed: Vec::new(),
            strict_nulls: false,
            files: 1,
            looks_like: None,
            flaw: None,
        }
    }

    pub(crate) fn find_flaw(&mut self, flaw: String) {
        if self.flaw.is_none() {
            self.notes.push(Note::Flaw(flaw.clone()));
            self.flaw = Some(flaw);
        }
    }

    /// Only a sketch that exists already may be compared with flawed data.
    pub(crate) fn check_sound(&self) -> Result<()> {
        self.flaw.as_ref().map_or(Ok(()), |flaw| Err(Error::input(flaw)))
    }

    pub(crate) fn revise(&mut self, revision: Revision) {
        if let Err(at) = self.revisions.binary_search(&revision) {
            self.revisions.insert(at, revision);
        }
    }

    /// Gives JSON Lines the other side's further columns, since a writer may leave out a member that is always null.
    /// With no column in common, it is another table.
    pub(crate) fn add_missing_members(&mut self, side: &str, theirs: &[String]) {
        if self.format != Format::Jsonl || self.fields.is_empty() {
            return;
        }
        let missing = missing_members(&self.fields, theirs.iter().map(String::as_str));
        if !missing.is_empty() && missing.len() < theirs.len() {
            self.note(side, Remark::LacksMembers(missing.iter().map(|field| field.name.clone()).collect()));
            self.fields.extend(missing);
        }
    }

    /// Notes a thing about the first part that it holds for.
    pub(crate) fn note(&mut self, part: &str, remark: Remark) {
        let is_said =
            |note: &Note| matches!(note, Note::OfPart { remark: earlier, .. } if *earlier == remark);
        if !self.notes.iter().any(is_said) {
            self.notes.push(Note::OfPart { part: part.to_owned(), remark });
        }
    }
}

impl Tagged for Shape {
    fn put_tags(&self, tags: &mut Tags) {
        tags.put(1, &self.notes);
        tags.put(3, &Some(self.files));
        tags.put(5, &self.looks_like);
        let senses = self.fields.iter().map(|field| field.sense.clone()).enumerate();
        tags.put(7, &Vec::from_iter(senses.filter(|(_, sense)| *sense != Sense::default())));
        tags.put(9, &self.flaw);
        let leaves = self.fields.iter().map(|field| field.sense.leaves.clone()).enumerate();
        tags.put(11, &Vec::from_iter(leaves.filter(|(_, leaves)| !leaves.is_empty())));
        self.rules.put_tags(tags);
        // Earlier clients know only the revisions of version 1.
        let (mut revisions, later) = (self.revisions.clone(), Revision::EmptyPartition);
        tags.put(15, &revisions.pop_if(|last| *last == later).is_some());
        tags.put(16, &nestings(self.fields.iter().map(|field| &field.nesting)));
        tags.put(18, &revisions);
        tags.put(20, &self.renamed);
        tags.put(22, &self.strict_nulls);
    }

    fn take_tags(&mut self, tags: &mut Tags) -> Option<()> {
        self.notes = tags.take(1)?;
        self.files = tags.take::<Option<u64>>(3)?.unwrap_or_default();
        self.looks_like = tags.take(5)?;
        for (at, sense) in tags.take::<Vec<(usize, Sense)>>(7)? {
            self.fields.get_mut(at)?.sense = sense;
        }
        self.flaw = tags.take(9)?;
        for (at, leaves) in tags.take::<Vec<(usize, Vec<Leaf>)>>(11)? {
            self.fields.get_mut(at)?.sense.leaves = leaves;
        }
        self.rules.take_tags(tags)?;
        self.revisions = tags.take(18)?;
        if tags.take(15)? {
            self.revise(Revision::EmptyPartition);
        }
        self.renamed = tags.take(20)?;
        self.strict_nulls = tags.take(22)?;
        for (at, nesting) in tags.take::<Vec<(usize, Nesting)>>(16)? {
            self.fields.get_mut(at)?.nesting = Some(nesting);
        }
        Some(())
    }
}

/// The columns that have a nesting, by their places.
pub(crate) fn nestings<'a>(columns: impl Iterator<Item = &'a Option<Nesting>>) -> Vec<(usize, Nesting)> {
    columns.enumerate().filter_map(|(at, nesting)| Some((at, nesting.clone()?))).collect()
}

/// A column of nulls for each of these names that `fields` lack.
pub(crate) fn missing_members<'a>(fields: &[Field], names: impl Iterator<Item = &'a str>) -> Vec<Field> {
    let own = ahash::AHashSet::from_iter(fields.iter().map(|field| loose(&field.name)));
    let missing = names.filter(|name| !own.contains(&loose(name)));
    missing.map(|name| Field::new(name.to_owned(), Some(Kind::Null))).collect()
}
