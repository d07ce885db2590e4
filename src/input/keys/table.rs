//! What makes two rows the same, whatever their files' formats.

use super::column::{Column, Field};
use super::names::{self, Selected, find, select};
use super::shape::Shape;
use crate::input::reading::Reading;
use crate::input::values::{Kind, Style};
use crate::job::{Error, Result};

/// The `column=value` folders that lead to a part.
pub(crate) type Partition = [(String, Option<String>)];

/// A part's own columns, and then those that only its folders have.
pub(crate) fn with_partition(mut fields: Vec<Field>, partition: &Partition) -> Vec<Field> {
    for (name, _) in partition {
        if !fields.is_empty() && fields.iter().all(|field| !field.name.eq_ignore_ascii_case(name)) {
            fields.push(Field { name: name.clone(), kind: None });
        }
    }
    fields
}

/// Makes the types of `fields` fit those of a further part.
pub(crate) fn widen(fields: &mut Vec<Field>, part: Vec<Field>) {
    if fields.is_empty() {
        *fields = part;
        return;
    }
    let kinds: ahash::AHashMap<_, _> = part.iter().map(|field| (&field.name, field.kind)).collect();
    for field in fields {
        if let (Some(ours), Some(&Some(theirs))) = (field.kind, kinds.get(&field.name)) {
            field.kind = Some(ours.join(theirs));
        }
    }
}

/// The columns by which the named tables compare, in the order of the first.
pub(crate) fn agree(reading: &Reading, shapes: &[(&str, &Shape)]) -> Result<Vec<Column>> {
    let mut tables = Vec::new();
    for &(name, shape) in shapes.iter().filter(|(_, shape)| !shape.fields.is_empty()) {
        tables.push((name, select(&shape.fields, reading).map_err(|error| error.at(name))?));
    }
    let Some(((first, ours), others)) = tables.split_first_mut() else { return Ok(Vec::new()) };
    let mut kinds: Vec<Option<Kind>> = ours.iter().map(|selected| selected.field.kind).collect();
    for (name, theirs) in others {
        let places = names::match_up((first, &keys(ours)), (name, &keys(theirs)))?;
        for (kind, theirs) in kinds.iter_mut().zip(places.into_iter().map(|at| theirs[at].field.kind)) {
            // An all-null column says nothing of how text on the other side is to be read.
            *kind = [*kind, theirs].into_iter().flatten().reduce(Kind::join);
        }
    }
    let column = |(selected, kind): (&Selected<'_>, Option<Kind>)| Column {
        name: selected.field.name.clone(),
        key: selected.key.clone(),
        kind: kind.unwrap_or(Kind::Text),
        style: Style::Any,
        declared: false,
    };
    let mut columns: Vec<Column> = ours.iter().zip(kinds).map(column).collect();
    for (name, declared) in &reading.types {
        let at = find(columns.iter().map(|column| &*column.name), name, "--as")?;
        (columns[at].kind, columns[at].style, columns[at].declared) = (declared.kind, declared.style, true);
    }
    Ok(columns)
}

pub(super) fn keys<'a>(selected: &'a [Selected<'_>]) -> Vec<(&'a str, &'a str)> {
    selected.iter().map(|selected| (&*selected.key, &*selected.field.name)).collect()
}

pub(super) fn column_keys(columns: &[Column]) -> Vec<(&str, &str)> {
    columns.iter().map(|column| (&*column.key, &*column.name)).collect()
}

/// Refuses a name in `--ignore-columns` that no table has, since it is likely a slip.
pub(crate) fn check_ignored(reading: &Reading, shapes: &[(&str, &Shape)]) -> Result<()> {
    let names = || shapes.iter().flat_map(|(_, shape)| &shape.fields).map(|field| &*field.name);
    let mut unknown =
        reading.ignore_columns.iter().filter(|wanted| names::matching(names(), wanted).is_empty());
    match unknown.next().filter(|_| names().next().is_some()) {
        Some(wanted) => Err(names::unknown(names(), wanted, "--ignore-columns")),
        None => Ok(()),
    }
}

/// A sketch's columns, as the data on the other side is to be read by them.
pub(crate) fn adapt(stored: &[Column], ours: Vec<Column>, sketch: &str, name: &str) -> Result<Vec<Column>> {
    if stored.is_empty() || ours.is_empty() {
        return Ok(if ours.is_empty() { stored.to_vec() } else { ours });
    }
    let places = names::match_up((sketch, &column_keys(stored)), (name, &column_keys(&ours)))?;
    let fit = |(stored, ours): (&Column, &Column)| match stored.kind {
        _ if ours.declared => Column { name: stored.name.clone(), ..ours.clone() },
        kind if kind == Kind::Null
            || kind.is_like(ours.kind) && ours.kind != Kind::Text && !stored.declared =>
        {
            Column { kind: kind.join(ours.kind), ..stored.clone() }
        }
        _ => stored.clone(),
    };
    Ok(stored.iter().zip(places.into_iter().map(|at| &ours[at])).map(fit).collect())
}

/// The columns of two merged sketches. One of an empty file has none, and an all-null column no type.
pub(crate) fn join(a: &[Column], b: &[Column]) -> Vec<Column> {
    let kinds: ahash::AHashMap<&str, Kind> = b.iter().map(|column| (&*column.key, column.kind)).collect();
    let joined = |column: &Column| {
        let kind = kinds.get(&*column.key).map_or(column.kind, |&kind| column.kind.join(kind));
        Column { kind, ..column.clone() }
    };
    if a.is_empty() { b } else { a }.iter().map(joined).collect()
}

/// Checks that equal rows get equal fingerprints under both lists of columns.
pub(crate) fn check_same(a: &[Column], b: &[Column], ours: &str, theirs: &str) -> Result<()> {
    if a.is_empty() || b.is_empty() {
        return Ok(());
    }
    let places = names::match_up((ours, &column_keys(a)), (theirs, &column_keys(b)))?;
    match a.iter().zip(places.into_iter().map(|at| &b[at])).find(|(a, b)| !a.kind.is_like(b.kind)) {
        Some((a, b)) => Err(Error::mismatch(format!(
            "the reading differs: column {:?} is compared as {} in {ours}, and as {} in {theirs}; give both the \
             same --as",
            a.name,
            a.kind.name(),
            b.kind.name()
        ))),
        None => Ok(()),
    }
}
