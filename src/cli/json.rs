//! A difference as JSON lines, and fingerprints read back from them.

use std::io::{self, IsTerminal, Write};

use serde_json::{Map, Value, json};
use xorsketch::reconcile::{Change, ChangeKind, Difference, Item, Origin, Record};

pub fn write(difference: &Difference, out: &mut dyn Write) -> io::Result<()> {
    let (columns, on_terminal) = (distinct(&difference.columns), io::stdout().is_terminal());
    let mut line = |value: &Value| {
        // JSON itself leaves DEL and the C1 controls bare.
        let escape = |character: char| {
            if character.is_control() { format!("\\u{:04x}", u32::from(character)) } else { character.into() }
        };
        if on_terminal {
            writeln!(out, "{}", value.to_string().chars().map(escape).collect::<String>())
        } else {
            writeln!(out, "{value}")
        }
    };
    if !difference.changes.is_empty() {
        return difference.changes.iter().try_for_each(|paired| line(&change(paired, &columns)));
    }
    for item in &difference.items {
        let side =
            [(Origin::A, "a"), (Origin::B, "b")].into_iter().find(|(origin, _)| *origin == item.origin);
        let (name, value) = record(&item.record, &columns);
        let object = json!({ "side": side.map(|(_, side)| side), name: value });
        (0..item.copies).try_for_each(|_| line(&object))?;
    }
    Ok(())
}

/// An object cannot have one name twice.
fn distinct(columns: &[String]) -> Vec<String> {
    let mut taken = std::collections::HashSet::new();
    let name = |column: &String| {
        let numbered = (2..).map(|copy| format!("{column} ({copy})"));
        std::iter::once(column.clone()).chain(numbered).find(|name| taken.insert(name.clone()))
    };
    columns.iter().filter_map(name).collect()
}

fn record(record: &Record, columns: &[String]) -> (&'static str, Value) {
    match record {
        Record::Integer(integer) => ("record", json!(integer)),
        Record::Text(bytes) => match str::from_utf8(bytes) {
            Ok(text) => ("record", json!(text)),
            Err(_) => ("hex", bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into()),
        },
        Record::Row(row) => {
            ("row", columns.iter().cloned().zip(row.fields().map(Value::from)).collect::<Map<_, _>>().into())
        }
        Record::Fingerprint(hash) => ("fingerprint", json!(format!("{hash:016x}"))),
        other => ("record", json!(format!("{other:?}"))),
    }
}

fn change(change: &Change, columns: &[String]) -> Value {
    let rows = |origin: Origin| -> Vec<Value> {
        let copies = |item: &Item| std::iter::repeat_n(record(&item.record, columns).1, item.copies as usize);
        change.items.iter().filter(|item| item.origin == origin).flat_map(copies).collect()
    };
    let kind = match change.kind {
        ChangeKind::Removed => "removed",
        ChangeKind::Added => "added",
        ChangeKind::Changed => "changed",
        _ => "repeated",
    };
    let key: Map<_, _> = change.key.iter().map(|(at, field)| (columns[*at].clone(), json!(field))).collect();
    let changed: Vec<_> = change.columns.iter().map(|&at| &columns[at]).collect();
    json!({ "change": kind, "key": key, "columns": changed, "a": rows(Origin::A), "b": rows(Origin::B) })
}

pub fn fingerprint(line: &str) -> Option<(Origin, u64)> {
    let object: Value = serde_json::from_str(line).ok()?;
    let origin = match object["side"].as_str() {
        Some("a") => Origin::A,
        Some("b") => Origin::B,
        _ => Origin::Unknown,
    };
    Some((origin, u64::from_str_radix(object["fingerprint"].as_str()?, 16).ok()?))
}
