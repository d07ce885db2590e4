//! The columns of a table that is made of parts.

use ahash::AHashMap;

use super::column::Field;
use super::names;
use super::shape::Shape;
use crate::compat::Revision;
use crate::input::reading::{Format, Reading};
use crate::input::source::FolderValues;
use crate::input::values::{Kind, name::loose};
use crate::note::{Remark, list};
use crate::support::job::{Error, Result};

/// One part's columns, under the names that they are compared by.
pub(crate) struct Named {
    /// Its own, and then those that only its folders have.
    pub(crate) fields: Vec<Field>,
    /// The column that each folder gives a value for.
    pub(crate) folders: Vec<usize>,
    renamed: Vec<String>,
    /// A folder gives a column that the part has too.
    has_echo: bool,
}

impl Named {
    pub(crate) fn new(mut fields: Vec<Field>, partition: &FolderValues, reading: &Reading) -> Result<Self> {
        let (mut folders, mut renamed) = (Vec::new(), Vec::new());
        if fields.is_empty() {
            return Ok(Self { fields, folders, renamed, has_echo: false });
        }
        if reading.no_header && !reading.names.is_empty() {
            lend_names(&mut fields, partition, reading)?;
        }
        let mut has_echo = false;
        for (name, _) in partition {
            let own = fields.iter().position(|field| field.name.eq_ignore_ascii_case(name));
            has_echo |= own.is_some();
            folders.push(own.unwrap_or(fields.len()));
            fields.extend(own.is_none().then(|| Field::new(name.clone(), None)));
        }
        let old_names: Vec<String> = fields.iter().map(|field| field.name.clone()).collect();
        // Lent names have been renamed already.
        for (old, new) in reading.renames.iter().rev().filter(|_| reading.names.is_empty()) {
            for at in names::matching(old_names.iter().map(String::as_str), old) {
                fields[at].name.clone_from(new);
                renamed.push(old.clone());
            }
        }
        Ok(Self { fields, folders, renamed, has_echo })
    }
}

fn lend_names(fields: &mut [Field], partition: &FolderValues, reading: &Reading) -> Result<()> {
    let (names, chosen) = (&reading.names, &reading.columns);
    let is_own = |name: &&String| {
        fields.len() == names.len() || !partition.iter().any(|(folder, _)| folder.eq_ignore_ascii_case(name))
    };
    let mut names: Vec<&String> = names.iter().filter(is_own).collect();
    // The file may have only the columns that are compared.
    if names.len() != fields.len() && chosen.len() == fields.len() {
        names.retain(|name| chosen.iter().any(|chosen| loose(chosen) == loose(name)));
    }
    if names.len() != fields.len() {
        return Err(Error::mismatch(format!(
            "the columns differ: this has {} and no header, and the other side has {}; check --delimiter and \
             --dialect, or export the same columns",
            fields.len(),
            names.len()
        )));
    }
    fields.iter_mut().zip(names).for_each(|(field, name)| field.name.clone_from(name));
    Ok(())
}

/// For each column of a part, its place in the table: by its exact name if it can be, or else loosely.
pub(crate) fn places(table: &[Field], part: &[Field]) -> Vec<Option<usize>> {
    let (mut places, mut taken) = (vec![None; part.len()], vec![false; table.len()]);
    for spelling in [str::to_owned, loose] {
        let mut free: AHashMap<String, Vec<usize>> = AHashMap::new();
        for (at, field) in table.iter().enumerate().rev().filter(|&(at, _)| !taken[at]) {
            free.entry(spelling(&field.name)).or_default().push(at);
        }
        for (place, field) in places.iter_mut().zip(part).filter(|(place, _)| place.is_none()) {
            *place = free.get_mut(&spelling(&field.name)).and_then(Vec::pop).inspect(|&at| taken[at] = true);
        }
    }
    places
}

/// What a later part declares of a column, in words, unless that is what the `first` did but for its width.
/// A folder's name has any type.
fn unlike_declaration(first: &Field, part: &Field) -> Option<String> {
    let (our_type, own_type) = (first.type_name(true)?, part.type_name(true)?);
    if our_type != own_type {
        return Some(own_type.to_owned());
    }
    if let Some([_, leaf]) = first.sense.unlike_leaves(&part.sense) {
        return Some(leaf);
    }
    if let Some([_, path]) = first.sense.respelt_leaves(&part.sense) {
        return Some(format!("the name {path}"));
    }
    if first.nesting.as_ref().zip(part.nesting.as_ref()).is_some_and(|(a, b)| !a.is_like(b)) {
        return Some("other types inside".to_owned());
    }
    (!first.sense.meaning.is_empty() && part.sense.meaning.is_empty()).then(|| "none".to_owned())
}

/// Gathers the columns of all parts in a [`Shape`].
#[derive(Default)]
pub(crate) struct Union {
    /// Each distinct list of places that a part has, and the first such part.
    lists: Vec<(Vec<usize>, String)>,
    /// Each column as the first part with a type for it has it, by its place.
    declared: AHashMap<usize, Field>,
}

impl Union {
    pub(crate) fn add(
        &mut self,
        part: &str,
        Named { fields, renamed, has_echo, .. }: Named,
        shape: &mut Shape,
    ) {
        if has_echo {
            shape.revise(Revision::Files);
        }
        let mut list = Vec::new();
        for (place, field) in places(&shape.fields, &fields).into_iter().zip(fields) {
            let at = place.unwrap_or(shape.fields.len());
            list.push(at);
            if field.type_name(true).is_some() {
                self.declared.entry(at).or_insert_with(|| field.clone());
            }
            let Some(ours) = place.map(|at| &mut shape.fields[at]) else {
                shape.fields.push(field);
                continue;
            };
            let is_mixed = ours.kind.zip(field.kind).map_or(ours.kind != field.kind, |(a, b)| !a.is_like(b));
            // Parts may differ in type, as when a column is all null in one.
            if ours.kind == Some(Kind::Null) {
                ours.nesting = field.nesting;
                ours.sense = field.sense;
            } else if let Some(first) = self.declared.get(&at).filter(|_| shape.format == Format::Parquet) {
                let own = Some(field.sense.meaning.clone())
                    .filter(|own| !own.is_empty() && *own != first.sense.meaning);
                for words in [unlike_declaration(first, &field), own].into_iter().flatten() {
                    let words = format!("in some parts {words}");
                    if !ours.sense.meaning.split(", or ").any(|known| known == words) {
                        let joint = if ours.sense.meaning.is_empty() { "" } else { ", or " };
                        ours.sense.meaning += &format!("{joint}{words}");
                    }
                }
            }
            ours.kind = ours.kind.map(|kind| kind.join(field.kind.unwrap_or(Kind::Null)));
            if is_mixed {
                shape.revise(Revision::MixedParts);
            }
        }
        list.sort_unstable();
        if !list.is_empty() && self.lists.iter().all(|(known, _)| *known != list) {
            self.lists.push((list, part.to_owned()));
        }
        shape.renamed.extend(renamed);
        shape.renamed.sort();
        shape.renamed.dedup();
    }

    /// A part may lack columns that others add. One that only has others belongs to another table.
    pub(crate) fn check(mut self, reading: &Reading, shape: &mut Shape) -> Result<()> {
        let Ok(selected) = names::select(&shape.fields, reading) else { return Ok(()) };
        let compared: Vec<usize> = selected.iter().map(|selected| selected.index).collect();
        self.lists.iter_mut().for_each(|(list, _)| list.retain(|at| compared.binary_search(at).is_ok()));
        let beyond = |ours: &[usize], theirs: &[usize]| -> Vec<String> {
            let beyond = ours.iter().filter(|at| theirs.binary_search(at).is_err());
            beyond.map(|&at| shape.fields[at].name.clone()).collect()
        };
        let Some((widest, widest_name)) = self.lists.iter().rev().max_by_key(|(list, _)| list.len()) else {
            return Ok(());
        };
        for (places, name) in &self.lists {
            let own = beyond(places, widest);
            // A text file with a heading of its own is more often astray than a part of an evolving table.
            if !own.is_empty()
                && (own.len() == places.len() || matches!(shape.format, Format::Csv | Format::Tsv))
            {
                return Err(Error::mismatch(format!(
                    "the columns differ: only {widest_name} has {}, and only {name} has {}; move one out, choose with \
                     --columns or --ignore-columns, or pair them with --rename",
                    list(beyond(widest, places)),
                    list(&own)
                )));
            }
        }
        if let Some((list, name)) = self.lists.iter().find(|(list, _)| list.len() < compared.len()) {
            let lacking = beyond(&compared, list);
            shape.note(name, Remark::LacksColumns(lacking));
        }
        Ok(())
    }
}
