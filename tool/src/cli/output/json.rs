//! A difference as JSON lines.

use std::io;

use serde_json::{Map, Value, json};
use xorsketch_tool::{Change, ChangeKind, Item, Origin, Record};

use super::{Lines, Printer, distinct, origin, side};

pub(super) struct JsonPrinter {
    columns: Vec<String>,
    /// Within a change that comes in pieces: the list that is open, and whether it has a row.
    open: Option<(Origin, bool)>,
}

impl JsonPrinter {
    pub(super) fn new(columns: &[String]) -> Self {
        Self { columns: distinct(columns, &[], str::to_owned), open: None }
    }

    pub(super) fn key(&self, change: &Change) -> Map<String, Value> {
        change.key.iter().map(|(at, field)| (self.columns[*at].clone(), json!(field))).collect()
    }

    fn record(&self, record: &Record) -> (&'static str, Value) {
        match record {
            Record::Integer(integer) => ("record", json!(integer)),
            Record::Negative(integer) => ("record", json!(integer)),
            Record::Text(bytes) => match str::from_utf8(bytes) {
                Ok(text) => ("record", json!(text)),
                Err(_) => ("hex", const_hex::encode(bytes).into()),
            },
            Record::Row(row) => (
                "row",
                self.columns.iter().cloned().zip(row.fields().map(Value::from)).collect::<Map<_, _>>().into(),
            ),
            Record::Fingerprint(hash) => ("fingerprint", json!(format!("{hash:016x}"))),
            other => ("record", json!(format!("{other:?}"))),
        }
    }
}

impl Printer for JsonPrinter {
    fn item(&mut self, item: &Item, lines: &mut Lines<'_>) -> io::Result<()> {
        let (name, value) = self.record(&item.record);
        let line = format!("{}\n", json!({ "side": side(item.origin), name: value }));
        (0..item.copies).try_for_each(|_| write(&line, lines))
    }

    /// A key may repeat past all memory, so its object is written row by row.
    fn change(&mut self, change: &Change, lines: &mut Lines<'_>) -> io::Result<()> {
        const NEXT_LIST: &str = r#"],"b":["#;
        if self.open.is_none() {
            let kind = match change.kind {
                ChangeKind::Removed => "removed",
                ChangeKind::Added => "added",
                ChangeKind::Changed => "changed",
                _ => "repeated",
            };
            let changed = Value::from_iter(change.columns.iter().map(|&at| self.columns[at].as_str()));
            write(
                &format!(
                    r#"{{"change":"{kind}","key":{},"columns":{changed},"a":["#,
                    Value::from(self.key(change))
                ),
                lines,
            )?;
        }
        let (mut list, mut has_row) = self.open.take().unwrap_or((Origin::A, false));
        for item in &change.items {
            if std::mem::replace(&mut list, item.origin) != item.origin {
                write(NEXT_LIST, lines)?;
                has_row = false;
            }
            let row = format!(",{}", self.record(&item.record).1);
            (0..item.copies).try_for_each(|_| {
                write(&row[usize::from(!std::mem::replace(&mut has_row, true))..], lines)
            })?;
        }
        if change.more {
            self.open = Some((list, has_row));
            return Ok(());
        }
        write(&[if list == Origin::A { NEXT_LIST } else { "" }, "]}\n"].concat(), lines)
    }
}

/// JSON itself leaves DEL and the C1 controls bare.
pub(super) fn write(json: &str, lines: &mut Lines<'_>) -> io::Result<()> {
    if !lines.on_terminal {
        return lines.out.write_all(json.as_bytes());
    }
    json.chars().try_for_each(|character| match character {
        '\u{7f}'..='\u{9f}' => write!(lines.out, "\\u{:04x}", u32::from(character)),
        _ => write!(lines.out, "{character}"),
    })
}

pub(super) fn fingerprint(line: &str) -> Option<(Origin, u64)> {
    let object: Value = serde_json::from_str(line).ok()?;
    Some((
        origin(object["side"].as_str().unwrap_or_default()),
        u64::from_str_radix(object["fingerprint"].as_str()?, 16).ok()?,
    ))
}
