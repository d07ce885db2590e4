//! What makes two rows the same, whatever their files' formats.

use super::column::{Column, Field};
use super::names::{self, Selected, find, select};
use super::shape::Shape;
use crate::input::reading::{Format, Reading};
use crate::input::values::{Detail, Kind, Style};
use crate::support::job::{Error, Result};

/// The columns by which the named tables compare, in the order of the first.
pub(crate) fn agree(reading: &Reading, shapes: &[(&str, &Shape)]) -> Result<Vec<Column>> {
    let mut tables = Vec::new();
    for &(name, shape) in shapes.iter().filter(|(_, shape)| !shape.fields.is_empty()) {
        tables.push((name, shape.format, select(&shape.fields, reading).map_err(|error| error.at(name))?));
    }
    let Some(((first, our_format, ours), others)) = tables.split_first() else { return Ok(Vec::new()) };
    let mut columns: Vec<Column> = ours.iter().map(column).collect();
    for (name, format, theirs) in others {
        let places = names::match_up((first, &keys(ours)), (name, &keys(theirs)))?;
        for ((column, ours), at) in columns.iter_mut().zip(ours).zip(places) {
            let (a, b) = (ours.field, theirs[at].field);
            column.kind = match [(a.kind, *our_format), (b.kind, *format)] {
                [(Some(json), Format::Jsonl), (Some(typed), _)]
                | [(Some(typed), _), (Some(json), Format::Jsonl)]
                    if spells(json, typed) =>
                {
                    typed
                }
                _ => [a.kind, b.kind].into_iter().flatten().reduce(Kind::join).unwrap_or(Kind::Text),
            };
            if column.detail == Detail::None {
                column.detail = b.sense.detail;
            }
            let is_boolean = |field: &Field| {
                field.kind.is_none_or(|kind| kind == Kind::Boolean) || field.sense.detail == Detail::Boolean
            };
            if column.detail == Detail::Boolean && is_boolean(a) && is_boolean(b) {
                column.kind = Kind::Boolean;
            }
            column.nesting = a.nesting.clone().xor(b.nesting.clone());
            if column.nesting.is_some() && column.kind == Kind::Json {
                column.kind = Kind::Text;
            }
        }
    }
    for (name, declared) in &reading.types {
        let at = find(columns.iter().map(|column| &*column.name), name, "--as")?;
        // A float is as wide as the column's own, where that is known.
        if (declared.kind, columns[at].kind) != (Kind::Float64, Kind::Float32) {
            columns[at].kind = declared.kind;
        }
        columns[at].style = declared.style;
        columns[at].declared = true;
    }
    for column in columns.iter_mut().filter(|column| !matches!(column.kind, Kind::Text | Kind::Json)) {
        column.nesting = None;
    }
    Ok(columns)
}

/// A column as one table alone would compare it.
pub(super) fn column(selected: &Selected<'_>) -> Column {
    Column {
        name: selected.field.name.clone(),
        key: selected.key.clone(),
        kind: selected.field.kind.unwrap_or(Kind::Text),
        style: Style::Any,
        declared: false,
        nesting: None,
        detail: selected.field.sense.detail,
    }
}

/// JSON has neither floats nor bytes: its numbers and strings spell them.
fn spells(json: Kind, typed: Kind) -> bool {
    matches!((json, typed), (Kind::Number, Kind::Float32 | Kind::Float64) | (Kind::Text, Kind::Bytes))
}

pub(super) fn keys<'a>(selected: &'a [Selected<'_>]) -> Vec<(&'a str, &'a str)> {
    selected.iter().map(|selected| (&*selected.key, &*selected.field.name)).collect()
}

pub(super) fn column_keys(columns: &[Column]) -> Vec<(&str, &str)> {
    columns.iter().map(|column| (&*column.key, &*column.name)).collect()
}

/// Refuses a name in `--ignore-columns` or `--rename` that no table has, since it is likely a slip.
pub(crate) fn check_named(reading: &Reading, shapes: &[(&str, &Shape)]) -> Result<()> {
    let names = || shapes.iter().flat_map(|(_, shape)| &shape.fields).map(|field| &*field.name);
    let ignored = reading.ignore_columns.iter().find(|wanted| names::matching(names(), wanted).is_empty());
    let mut old_names = reading.renames.iter().map(|(old, _)| old);
    let renamed = old_names.find(|old| shapes.iter().all(|(_, shape)| !shape.renamed.contains(old)));
    match (ignored, renamed) {
        _ if names().next().is_none() => Ok(()),
        (Some(wanted), _) => Err(names::unknown(names(), wanted, "--ignore-columns")),
        (_, Some(wanted)) => Err(names::unknown(names(), wanted, "--rename")),
        _ => Ok(()),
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
            Column { kind: kind.join(ours.kind), detail: ours.detail, ..stored.clone() }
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
