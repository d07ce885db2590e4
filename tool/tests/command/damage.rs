//! Copies of tables, damaged as migrations damage them. None may pass in silence.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use serde_json::{Map, Value};

use crate::parquet::parquet;
use crate::support::Folder;
use crate::verdict::is_signed;

const FORMATS: [&str; 4] = ["csv", "jsonl", "parquet", "arrow"];
const NAMES: [&str; 5] = ["id", "zip", "count", "remark", "at"];
const ROWS: usize = 12;

#[derive(Clone)]
struct Table {
    rows: Vec<[Option<String>; 5]>,
    is_integer: [bool; 5],
    /// The rows from this one on are in a second file.
    split: usize,
}

fn table(rng: &mut fastrand::Rng) -> Table {
    let row = |id: usize| {
        let remark = (!id.is_multiple_of(3)).then(|| format!("remark {}", rng.u32(..)));
        let at = format!("2024-06-01 {:02}:00:00", rng.u8(..20));
        [
            Some(id.to_string()),
            Some(format!("0{}", rng.u16(1..))),
            Some(rng.u8(..).to_string()),
            remark,
            Some(at),
        ]
    };
    Table { rows: (0..ROWS).map(row).collect(), is_integer: [true, false, true, false, false], split: ROWS }
}

type Damage = fn(&mut Table, usize);

/// Each is given a row that has a remark, and whose predecessor has none.
const DAMAGES: [(&str, Damage); 6] = [
    ("zeros stripped", |table, _| {
        table.rows.iter_mut().for_each(|row| row[1] = row[1].take().map(|zip| zip[1..].to_owned()));
        table.is_integer[1] = true;
    }),
    ("types changed", |table, _| table.is_integer[2] = false),
    ("nulls emptied", |table, row| table.rows[row - 1][3] = Some(String::new())),
    ("text cut", |table, row| _ = table.rows[row][3].as_mut().unwrap().pop()),
    ("times shifted", |table, _| {
        table.rows.iter_mut().for_each(|row| row[4].as_mut().unwrap().replace_range(14..16, "30"))
    }),
    ("rows moved between files", |table, row| table.split = row),
];

fn file(format: &str, rows: &[[Option<String>; 5]], is_integer: [bool; 5]) -> Vec<u8> {
    let column = |at: usize| -> ArrayRef {
        let fields = rows.iter().map(|row| row[at].as_deref());
        if is_integer[at] {
            return Arc::new(Int64Array::from_iter(fields.map(|text| text?.parse::<i64>().ok())));
        }
        Arc::new(StringArray::from_iter(fields))
    };
    let columns = Vec::from_iter((0..NAMES.len()).map(|at| (NAMES[at], column(at))));
    let json = |row: &[Option<String>; 5], at: usize| match &row[at] {
        Some(text) if is_integer[at] => Value::from(text.parse::<i64>().unwrap()),
        other => Value::from(other.clone()),
    };
    match format {
        "csv" => {
            let line = |row| {
                Vec::from_iter((0..5).map(|at| json(row, at).to_string().replace("null", ""))).join(",")
            };
            format!("{}\n{}\n", NAMES.join(","), Vec::from_iter(rows.iter().map(line)).join("\n")).into()
        }
        "jsonl" => {
            let object =
                |row| Value::from(Map::from_iter((0..5).map(|at| (NAMES[at].to_owned(), json(row, at)))));
            String::from_iter(rows.iter().map(|row| format!("{}\n", object(row)))).into()
        }
        "parquet" => parquet(columns),
        _ => crate::unread::stream(&RecordBatch::try_from_iter(columns).unwrap()),
    }
}

/// Writes the table as a folder of that name.
fn write(folder: &Folder, name: &str, format: &str, table: &Table) {
    std::fs::remove_dir_all(folder.path(name)).ok();
    let parts = [&table.rows[..table.split], &table.rows[table.split..]];
    for (number, rows) in parts.into_iter().enumerate().filter(|(_, rows)| !rows.is_empty()) {
        folder.write(&format!("{name}/{number}.{format}"), file(format, rows, table.is_integer));
    }
}

#[test]
fn no_damaged_copy_passes_in_silence_and_an_unchanged_one_does() {
    let mut rng = fastrand::Rng::with_seed(1);
    let folder = Folder::new();
    for from in FORMATS {
        let original = table(&mut rng);
        write(&folder, "a", from, &original);
        write(&folder, "b", from, &original);
        is_signed(&folder, "a b --key id");
        for to in FORMATS {
            // Single files, unless the damage is to a folder, so that no note is owed to anything else.
            write(&folder, "b", to, &original);
            is_signed(&folder, &format!("a/0.{from} b/0.{to} --key id"));
            for (name, damage) in DAMAGES {
                // CSV has no types to change.
                if name == "types changed" && [from, to].contains(&"csv") {
                    continue;
                }
                let mut damaged = original.clone();
                damage(&mut damaged, 3 * rng.usize(..ROWS / 3) + 1);
                write(&folder, "b", to, &damaged);
                let operands =
                    if damaged.split < ROWS { "a b".to_owned() } else { format!("a/0.{from} b/0.{to}") };
                let run = folder.run(&format!("diff {operands} --key id"));
                let is_told = run.status == Some(1) || run.status == Some(0) && run.err.contains("note: ");
                assert!(is_told, "{name}, from {from} to {to}: {}", run.err);
                assert_ne!(
                    folder.run(&format!("diff {operands} --key id --strict")).status,
                    Some(0),
                    "{name}"
                );
            }
        }
    }
}
