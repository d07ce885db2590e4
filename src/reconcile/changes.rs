//! Pairing differing rows by key.

use ahash::AHashMap;

use super::agree::Terms;
use super::{Change, ChangeKind, Item, Origin, Record, Row};
use crate::input::Recipe;
use crate::input::keys::{FieldHasher, names};
use crate::job::{Error, Result};

pub(super) fn key_columns(key: &[String], terms: &Terms) -> Result<Vec<usize>> {
    let columns = &terms.recipe.columns;
    if !key.is_empty() && !terms.recipe.format.is_table() {
        return Err(Error::usage("--key pairs the rows of tables; drop it, or pass --format csv"));
    }
    if !key.is_empty() && terms.stored != [None; 2] {
        return Err(Error::usage(
            "--key needs the rows of both sides, and a sketch has none; drop it, or compare data",
        ));
    }
    let known = columns.iter().map(|column| &*column.name);
    key.iter().filter(|_| !columns.is_empty()).map(|name| names::find(known.clone(), name, "--key")).collect()
}

/// A field's value, for telling whether two are the same.
#[derive(PartialEq, Eq, Hash)]
enum Identity<'a> {
    Hash(u64),
    Spelling(Option<&'a str>),
}

fn identity<'a>(hasher: &FieldHasher, field: Option<&'a str>) -> Identity<'a> {
    hasher.of_field(field).map_or(Identity::Spelling(field), Identity::Hash)
}

pub(super) fn pair_up(items: &[Item], key: &[usize], recipe: &Recipe) -> Vec<Change> {
    let hashers: Vec<_> = recipe.columns.iter().map(|column| FieldHasher::new(column, recipe)).collect();
    let (mut changes, mut places) = (Vec::<Change>::new(), AHashMap::new());
    for item in items.iter().filter(|_| !key.is_empty()) {
        let Record::Row(row) = &item.record else { continue };
        let fields: Vec<_> = row.fields().collect();
        let identities: Vec<_> = key.iter().map(|&at| identity(&hashers[at], fields[at])).collect();
        let place = *places.entry(identities).or_insert_with(|| {
            let key = key.iter().map(|&at| (at, fields[at].map(str::to_owned))).collect();
            changes.push(Change { kind: ChangeKind::Repeated, key, items: Vec::new(), columns: Vec::new() });
            changes.len() - 1
        });
        changes[place].items.push(item.clone());
    }
    for change in &mut changes {
        change.items.sort_by_key(|item| item.origin);
        change.kind = match &change.items[..] {
            [Item { origin: Origin::A, copies: 1, .. }] => ChangeKind::Removed,
            [Item { origin: Origin::B, copies: 1, .. }] => ChangeKind::Added,
            [
                Item { origin: Origin::A, copies: 1, record: Record::Row(old) },
                Item { origin: Origin::B, copies: 1, record: Record::Row(new) },
            ] => {
                change.columns = differing(&hashers, old, new).map(|(at, ..)| at).collect();
                ChangeKind::Changed
            }
            _ => ChangeKind::Repeated,
        };
    }
    changes
}

/// The places where two rows have different values, and their fields there.
pub(super) fn differing<'a>(
    hashers: &[FieldHasher],
    old: &'a Row,
    new: &'a Row,
) -> impl Iterator<Item = (usize, Option<&'a str>, Option<&'a str>)> {
    let fields = old.fields().zip(new.fields()).enumerate().map(|(at, (old, new))| (at, old, new));
    fields.filter(|&(at, old, new)| identity(&hashers[at], old) != identity(&hashers[at], new))
}
