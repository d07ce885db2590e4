//! One table from PostgreSQL, MariaDB, SQLite and Parquet, by the commands of the guide.

use std::sync::Arc;

use arrow_array::*;

use crate::parquet::parquet;
use crate::support::{BIN, Folder, Run, skip};

const NOTES: [Option<&str>; 7] = [
    Some("tab\there"),
    Some("two\nlines\r"),
    Some("\"double\", 'single' and \\ back"),
    Some(""),
    None,
    Some("\\N"),
    Some(" Zürich 😀"),
];

fn typed() -> Vec<u8> {
    let ids = || 1..=NOTES.len() as i64;
    // The third row is null in every column that may be.
    let some = |id: i64| Some(id).filter(|&id| id != 3);
    let prices = Decimal128Array::from_iter(ids().map(|id| Some(i128::from(some(id)?) * 1250)));
    parquet(vec![
        ("id", Arc::new(Int64Array::from_iter_values(ids().map(|id| id + (1 << 60))))),
        ("note", Arc::new(StringArray::from(NOTES.to_vec()))),
        ("price", Arc::new(prices.with_precision_and_scale(9, 2).unwrap())),
        ("ratio", Arc::new(Float64Array::from_iter(ids().map(|id| Some(some(id)? as f64 / 10.0))))),
        ("paid", Arc::new(BooleanArray::from_iter(ids().map(|id| Some(some(id)? % 2 == 0))))),
        ("day", Arc::new(Date32Array::from_iter(ids().map(|id| Some(some(id)? as i32))))),
        (
            "seen",
            Arc::new(TimestampMicrosecondArray::from_iter(
                ids().map(|id| Some(some(id)? * 1_000_000 + 250_001)),
            )),
        ),
    ])
}

/// `text` makes a string literal.
fn load(folder: &Folder, client: &str, moment: &str, text: fn(&str) -> String) {
    let row = |(id, note): (i64, &Option<&str>)| {
        let rest = match id {
            3 => "NULL, NULL, NULL, NULL, NULL".to_owned(),
            _ => format!(
                "{}, 0.{id}, {}, '1970-01-0{}', '1970-01-01 00:00:0{id}.250001'",
                id as f64 * 12.5,
                id % 2 == 0,
                id + 1
            ),
        };
        format!("({}, {}, {rest})", id + (1 << 60), note.map_or("NULL".to_owned(), text))
    };
    let rows = Vec::from_iter((1..).zip(&NOTES).map(row)).join(", ");
    let columns = format!(
        "id bigint, note text, price decimal(9, 2), ratio double precision, paid boolean, day date, seen {moment}"
    );
    folder.write(
        "load.sql",
        format!(
            "DROP TABLE IF EXISTS orders; CREATE TABLE orders ({columns}); INSERT INTO orders VALUES {rows};"
        ),
    );
    let run = folder.shell(&format!("{client} < load.sql"));
    assert_eq!(run.status, Some(0), "{}", run.err);
}

/// The guide's commands, as they are written.
fn guide(folder: &Folder) -> Vec<Run> {
    let section = include_str!("../../docs/guide.md")
        .split_once("## Databases")
        .unwrap()
        .1
        .split("\n## ")
        .next()
        .unwrap();
    let blocks = section.split("```sh\n").skip(1).map(|block| block.split_once("```").unwrap().0);
    blocks.map(|block| folder.shell(&format!("PATH=$PWD/bin:$PATH; {block}"))).collect()
}

#[test]
fn one_table_is_the_same_from_each_client_and_one_changed_cell_is_found() {
    let (Ok(rsh), Ok(settings)) =
        (std::env::var("XORSKETCH_TEST_RSH"), std::env::var("XORSKETCH_TEST_DATABASES"))
    else {
        return skip(
            "XORSKETCH_TEST_DATABASES names no file that points the clients at servers; .ci/run sets them up",
        );
    };
    let folder = Folder::new();
    folder.write("orders.parquet", typed());
    folder.write("bin/.keep", "");
    // Every host of the guide is this one, where the clients must find the same servers.
    let (real, path) =
        (folder.shell("command -v ssh").out, std::path::Path::new(BIN).parent().unwrap().display());
    let rsh = rsh.replacen("ssh", real.trim(), 1);
    folder
        .script("bin/ssh", &format!("shift; exec {rsh} 127.0.0.1 '. {settings}; PATH={path}:$PATH;' \"$@\""));
    for client in ["psql", "mariadb"] {
        folder.script(
            &format!("bin/{client}"),
            &format!(". {settings}; exec $(PATH=${{PATH#*:}} command -v {client}) \"$@\""),
        );
    }

    let clients = ["psql -X -v ON_ERROR_STOP=1 shop", "mariadb --binary-mode shop", "sqlite3 shop.db"]
        .map(|client| format!("PATH=$PWD/bin:$PATH; {client}"));
    let standard = |text: &str| format!("'{}'", text.replace('\'', "''"));
    load(&folder, &clients[0], "timestamp", standard);
    load(&folder, &clients[1], "datetime(6)", |text| {
        format!("'{}'", text.replace('\\', "\\\\").replace('\'', "''"))
    });
    load(&folder, &clients[2], "timestamp", standard);
    let runs = guide(&folder);
    assert_eq!(runs.len(), 4);
    runs.iter().for_each(|run| _ = run.is_same());

    for (client, moved) in clients.iter().zip([1, 2, 3]) {
        folder.shell(&format!("{client} <<< \"UPDATE orders SET note = 'moved {moved}' WHERE note = ''\""));
    }
    let id = 4 + (1_i64 << 60);
    let changes = ["moved 1 -> \"\"", "moved 2 -> \"\"", "moved 3 -> \"\"", "moved 1 -> moved 2"];
    for (run, change) in guide(&folder).iter().zip(changes) {
        run.is(1, &format!("~ id={id}: note: {change}\n"));
    }
}
