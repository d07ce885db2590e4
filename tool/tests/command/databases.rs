//! One table from PostgreSQL, MariaDB, SQLite and Parquet, by the commands of the guide.

use std::sync::Arc;

use arrow_array::*;

use crate::parquet::parquet;
use crate::support::{BIN, Folder, Run, skip};

const NOTES: [Option<&str>; 8] = [
    Some("tab\there"),
    Some("two\nlines\r"),
    Some("\"double\", 'single' and \\ back"),
    Some(""),
    None,
    Some("\\N"),
    Some(" Zürich 😀"),
    Some("NULL"),
];
const ROWS: i64 = 14;
const FIRST_ID: i64 = 1 << 60;
/// This row is null in every column that may be.
const NULL_ROW: i64 = ROWS;

#[derive(Clone, Copy, PartialEq)]
enum Database {
    Postgres,
    Maria,
    Sqlite,
}

/// Each column but the key, and its type in each database.
const COLUMNS: [(&str, [&str; 3]); 13] = [
    ("note", ["text"; 3]),
    ("count", ["smallint"; 3]),
    ("price", ["decimal(9, 2)"; 3]),
    ("ratio", ["double precision"; 3]),
    ("weight", ["real", "float", "real"]),
    ("paid", ["boolean"; 3]),
    ("locked", ["bit(1)"; 3]),
    ("day", ["date"; 3]),
    ("opens", ["time"; 3]),
    ("seen", ["timestamp", "datetime(6)", "timestamp"]),
    ("sent", ["timestamptz", "timestamp(6) null", "text"]),
    ("token", ["uuid", "uuid", "text"]),
    ("photo", ["bytea", "blob", "blob"]),
];

fn note(row: i64) -> Option<&'static str> {
    NOTES[row as usize % NOTES.len()]
}

fn weight(row: i64) -> f32 {
    1234.567 + row as f32 / 7.0
}

fn token(row: i64) -> String {
    format!("00112233-4455-4677-8899-aabbccddee{row:02x}")
}

fn photo(row: i64) -> Vec<u8> {
    [0, 0xff, b'\t', b'\\', b'\n', row as u8][..row as usize % 7].to_vec()
}

fn typed() -> Vec<u8> {
    fn each<T>(value: impl Fn(i64) -> T) -> Vec<Option<T>> {
        (1..=ROWS).map(|row| (row != NULL_ROW).then(|| value(row))).collect()
    }
    let micros = |row| (row + 1) * 86_400_000_000 + 250_001;
    parquet(vec![
        ("id", Arc::new(Int64Array::from_iter_values((1..=ROWS).map(|row| FIRST_ID + row)))),
        ("note", Arc::new(StringArray::from_iter(each(note).into_iter().map(Option::flatten)))),
        ("count", Arc::new(Int16Array::from(each(|row| -row as i16)))),
        (
            "price",
            Arc::new(
                Decimal128Array::from(each(|row| i128::from(row) * 1250))
                    .with_precision_and_scale(9, 2)
                    .unwrap(),
            ),
        ),
        ("ratio", Arc::new(Float64Array::from(each(|row| row as f64 * 0.1)))),
        ("weight", Arc::new(Float32Array::from(each(weight)))),
        ("paid", Arc::new(BooleanArray::from(each(|row| row % 2 == 0)))),
        ("locked", Arc::new(BooleanArray::from(each(|row| row % 2 == 1)))),
        ("day", Arc::new(Date32Array::from(each(|row| row as i32)))),
        ("opens", Arc::new(Time64MicrosecondArray::from(each(|row| row * 60_000_000)))),
        ("seen", Arc::new(TimestampMicrosecondArray::from(each(micros)))),
        ("sent", Arc::new(TimestampMicrosecondArray::from(each(micros)).with_timezone("UTC"))),
        ("token", Arc::new(StringArray::from(each(token)))),
        ("photo", Arc::new(BinaryArray::from_iter(each(photo)))),
    ])
}

impl Database {
    const ALL: [Self; 3] = [Self::Postgres, Self::Maria, Self::Sqlite];

    /// The values of a row as SQL, in the order of the columns.
    fn literals(self, row: i64) -> [String; 13] {
        let text = |text: &str| {
            let escaped = if self == Self::Maria { text.replace('\\', "\\\\") } else { text.to_owned() };
            format!("'{}'", escaped.replace('\'', "''"))
        };
        let hex = String::from_iter(photo(row).iter().map(|byte| format!("{byte:02x}")));
        let moment = format!("1970-01-{:02} 00:00:00.250001", row + 2);
        let literals = [
            note(row).map_or("NULL".to_owned(), text),
            (-row).to_string(),
            (row as f64 * 12.5).to_string(),
            format!("{:e}", row as f64 * 0.1),
            weight(row).to_string(),
            (row % 2 == 0).to_string(),
            if self == Self::Sqlite { (row % 2).to_string() } else { format!("b'{}'", row % 2) },
            format!("'1970-01-{:02}'", row + 1),
            format!("'00:{row:02}:00'"),
            text(&moment),
            text(&if self == Self::Maria { moment } else { moment + "+00" }),
            text(&token(row)),
            if self == Self::Postgres { format!("'\\x{hex}'") } else { format!("X'{hex}'") },
        ];
        literals.map(|literal| if row == NULL_ROW { "NULL".to_owned() } else { literal })
    }

    fn execute(self, folder: &Folder, sql: &str) {
        // A new connection is in a zone other than UTC, as a user's may be.
        let (client, zones) = match self {
            Self::Postgres => {
                ("psql -X -v ON_ERROR_STOP=1 shop", "ALTER DATABASE shop SET timezone = 'Asia/Tokyo';")
            }
            Self::Maria => (
                "mariadb --binary-mode shop",
                "SET GLOBAL time_zone = '+02:00', SESSION time_zone = '+00:00';",
            ),
            Self::Sqlite => ("sqlite3 -bail shop.db", ""),
        };
        folder.write("work.sql", [zones, sql].concat());
        let run = folder.shell(&format!("PATH=$PWD/bin:$PATH; {client} < work.sql"));
        assert_eq!(run.status, Some(0), "{}", run.err);
    }

    fn load(self, folder: &Folder) {
        let columns = COLUMNS.map(|(name, types)| format!("{name} {}", types[self as usize])).join(", ");
        let rows = Vec::from_iter(
            (1..=ROWS).map(|row| format!("({}, {})", FIRST_ID + row, self.literals(row).join(", "))),
        );
        let create = format!("DROP TABLE IF EXISTS orders; CREATE TABLE orders (id bigint, {columns});");
        self.execute(folder, &format!("{create} INSERT INTO orders VALUES {};", rows.join(", ")));
    }

    /// Row n gets another row's value in column n.
    fn change_each_column(self, folder: &Folder) {
        let update = |(at, (name, _)): (usize, &(&str, _))| {
            let row = at as i64 + 1;
            format!(
                "UPDATE orders SET {name} = {} WHERE id = {};",
                self.literals(row - 1)[at],
                FIRST_ID + row
            )
        };
        self.execute(folder, &String::from_iter(COLUMNS.iter().enumerate().map(update)));
    }
}

/// The guide's commands, as they are written: each database against Parquet, and then the first two.
fn guide(folder: &Folder) -> Vec<Run> {
    let (_, section) = include_str!("../../docs/guide.md").split_once("## Databases").unwrap();
    let blocks = section.split("\n## ").next().unwrap().split("```sh\n").skip(1);
    blocks
        .map(|block| folder.shell(&format!("PATH=$PWD/bin:$PATH; {}", block.split_once("```").unwrap().0)))
        .collect()
}

#[track_caller]
fn assert_one_change_in_each_column(run: &Run) {
    let changed = Vec::from_iter(run.out.lines().filter(|line| line.starts_with("~ ")));
    assert_eq!(changed.len(), COLUMNS.len(), "{}{}", run.out, run.err);
    for ((row, (name, _)), line) in (1..).zip(COLUMNS).zip(changed) {
        assert!(
            line.starts_with(&format!("~ id={}: {name}: ", FIRST_ID + row)) && !line.contains("; "),
            "{line}"
        );
    }
    run.says(&["0 removed, 0 added, 13 changed"]);
}

#[test]
fn one_table_is_the_same_from_each_client_and_one_change_in_each_column_is_found() {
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
    let examples = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");
    let path = format!("{}:{examples}", std::path::Path::new(BIN).parent().unwrap().display());
    let rsh = rsh.replacen("ssh", folder.shell("command -v ssh").out.trim(), 1);
    folder
        .script("bin/ssh", &format!("shift; exec {rsh} 127.0.0.1 '. {settings}; PATH={path}:$PATH;' \"$@\""));
    for client in ["psql", "mariadb"] {
        let script = format!(". {settings}; exec $(PATH=${{PATH#*:}} command -v {client}) \"$@\"");
        folder.script(&format!("bin/{client}"), &script);
    }
    folder.shell(&format!("cp {examples}/export-* bin")).is(0, "");

    Database::ALL.iter().for_each(|database| database.load(&folder));
    let runs = guide(&folder);
    assert_eq!(runs.len(), 4);
    runs.iter().for_each(|run| assert!(!run.is_same().err.contains("note:"), "{}", run.err));

    Database::Maria.change_each_column(&folder);
    assert_one_change_in_each_column(&guide(&folder)[3]);
    Database::Postgres.change_each_column(&folder);
    Database::Sqlite.change_each_column(&folder);
    guide(&folder)[..3].iter().for_each(assert_one_change_in_each_column);
}
