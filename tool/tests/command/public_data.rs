//! The known answers of public files, which are kept outside the project:
//! `runways` from OurAirports, `csv-spectrum` by Max Ogden, and Apache's `parquet-testing`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, StringArray};
use serde_json::Value;

use crate::support::{Folder, gzip, say_skipped};

/// A folder with `data` in it.
fn with_data(name: &str) -> Option<Folder> {
    let default = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
    let data = std::env::var_os("XORSKETCH_DATA").map_or(default, PathBuf::from).join(name);
    let Ok(data) = data.canonicalize() else {
        // Nothing can install these files, so even `.ci/run` goes on without them.
        say_skipped(&format!("there is no {}; set XORSKETCH_DATA", data.display()));
        return None;
    };
    let folder = Folder::new();
    std::os::unix::fs::symlink(data, folder.path("data")).unwrap();
    Some(folder)
}

fn stems(folder: &Path, ending: &str) -> Vec<String> {
    let names = folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let stems: Vec<_> = names.filter_map(|name| name.strip_suffix(ending).map(str::to_owned)).collect();
    assert!(!stems.is_empty());
    stems
}

/// A table's rows, as the command reads them.
fn rows(folder: &Folder, path: &str) -> Vec<Value> {
    let lines = folder.run(&format!("diff {path} /dev/null --output jsonl")).out;
    lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["row"].take()).collect()
}

#[test]
fn runways_as_lines_directly_and_through_a_sketch() {
    let Some(folder) = with_data("runways") else { return };
    let direct = folder.run("diff --format lines data/old.csv data/new.csv");
    assert_eq!(direct.sides(), (242, 438));
    folder.ok("build --format lines data/old.csv -o old.sk");
    let against = folder.run("diff old.sk data/new.csv").out;
    let looked_up = folder.feed("lookup data/old.csv -", against.as_bytes()).out;
    let only = |text: &str, mark: &str| {
        Vec::from_iter(text.lines().filter(|line| line.starts_with(mark)).map(str::to_owned))
    };
    assert!(
        only(&looked_up, "< ") == only(&direct.out, "< ") && only(&against, "> ") == only(&direct.out, "> ")
    );
}

#[test]
fn runways_as_a_table_in_every_format() {
    let Some(folder) = with_data("runways") else { return };
    let expected = folder.run("diff data/old.csv data/new.csv");
    assert_eq!(expected.sides(), (242, 438));
    folder.run("diff data/old.csv data/new.csv --key id").says(&["2 removed, 198 added, 240 changed"]);
    for name in ["old", "new"] {
        let (text, rows) =
            (folder.read(&format!("data/{name}.csv")), rows(&folder, &format!("data/{name}.csv")));
        let column = |name: &str| {
            Arc::new(StringArray::from_iter(rows.iter().map(|row| row[name].as_str()))) as ArrayRef
        };
        let columns = rows[0].as_object().unwrap().keys().map(|name| (&**name, column(name)));
        folder.write(&format!("{name}.parquet"), crate::parquet::parquet(columns.collect()));
        folder.write(&format!("{name}.csv.gz"), gzip(&text));
        folder.write(&format!("{name}.csv.zst"), zstd::encode_all(&text[..], 1).unwrap());
    }
    for sides in ["old.csv.gz new.csv.zst", "old.csv.zst new.csv.gz", "old.parquet new.parquet"] {
        assert!(folder.run(&format!("diff {sides}")).out == expected.out, "{sides}");
    }
}

#[test]
fn csv_spectrum_gives_its_json() {
    let Some(folder) = with_data("csv-spectrum") else { return };
    for stem in stems(&folder.path("data/csvs"), ".csv") {
        let expected: Vec<Value> =
            serde_json::from_slice(&folder.read(&format!("data/json/{stem}.json"))).unwrap();
        let mut found = rows(&folder, &format!("data/csvs/{stem}.csv"));
        let fields = found.iter_mut().flat_map(|row| row.as_object_mut().unwrap().values_mut());
        fields.filter(|field| field.is_null()).for_each(|field| *field = "".into());
        assert!(
            found.len() == expected.len() && expected.iter().all(|row| found.contains(row)),
            "{stem}: {found:?}"
        );
    }
}

#[test]
fn parquet_testing_is_read_and_matches_its_csv() {
    let Some(folder) = with_data("parquet-testing") else { return };
    for stem in stems(&folder.path("data"), "_expect.csv") {
        folder.run(&format!("diff data/{stem}.parquet data/{stem}_expect.csv")).is_same();
    }
    // What is printed of each file reads back as that file.
    for stem in stems(&folder.path("data"), ".parquet") {
        let header: Vec<_> =
            rows(&folder, &format!("data/{stem}.parquet"))[0].as_object().unwrap().keys().cloned().collect();
        let printed = folder.run(&format!("diff data/{stem}.parquet /dev/null")).out;
        folder.write("printed.csv", format!("{}\n{printed}", header.join(",")).replace("\n< ", "\n"));
        folder.run(&format!("diff data/{stem}.parquet printed.csv")).is_same();
    }
}
