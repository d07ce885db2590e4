//! What data comes wrapped in: compression, other tools' files, and folders with logs.

use std::io::Write;
use std::sync::Arc;

use arrow_array::{ArrayRef, Int32Array, RecordBatch, StringArray};
use arrow_ipc::writer::{FileWriter, StreamWriter};

use crate::parquet::parquet;
use crate::support::{Folder, gzip};

fn numbers(name: &'static str, values: &[i32]) -> (&'static str, ArrayRef) {
    (name, Arc::new(Int32Array::from(values.to_vec())))
}

#[test]
fn every_compression_is_read_whole_or_refused() {
    let folder = Folder::frozen();
    folder.write("plain", "two\none\none\ntwo\n");
    let mut long = zstd::Encoder::new(Vec::new(), 1).unwrap();
    long.window_log(29).unwrap();
    long.write_all(b"one\ntwo\n").unwrap();
    let padded = [gzip(b"one\ntwo\n"), vec![0; 700]].concat();
    for packed in [
        folder.read("v1/revised/lines.xz"),
        folder.read("v1/revised/lines.bz2"),
        long.finish().unwrap(),
        padded,
    ] {
        folder.write("twice", packed.repeat(2));
        folder.run("diff twice plain").is_same();
        folder.write("cut", &packed[..packed.len().min(24) - 4]);
        folder.run("diff cut plain").refuses(&["cut short"]);
    }
    folder.write("junk", [&gzip(b"one\n")[..], b"\0\0more"].concat());
    folder.run("diff junk plain").refuses(&["gzip", "damaged"]);
}

#[test]
fn other_tools_files_are_refused_by_name() {
    let folder = Folder::with(&[("orca.txt", "ORCA\nPARENT\n")]);
    let tar = [&[0; 257][..], b"ustar\0"].concat();
    let files: [(&str, &[u8], &str); 9] = [
        ("b.ods", b"PK\x03\x04\x14\0", "workbook"),
        ("b", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "workbook"),
        ("b.csv", b"PK\x03\x04\x14\0", "zip"),
        ("b", b"ORC\x11\0\0", "ORC"),
        ("b", b"SQLite format 3\0", "sqlite3"),
        ("b.tgz", &gzip(&tar), "tar"),
        ("b", b"\x04\x22\x4d\x18\x64", "lz4"),
        ("b.parquet", b"PARE\x10\0\0\0", "encrypted"),
        ("b", &gzip(&gzip(b"x")), "twice"),
    ];
    for (name, bytes, word) in files {
        folder.write(name, bytes);
        folder.run(&format!("diff {name} {name}")).refuses(&[word]);
        folder.run(&format!("diff {name} {name} --raw --format lines")).is_same();
    }
    folder.run("diff orca.txt orca.txt").is_same();
    for url in ["abfss://box@store/t", "jdbc:postgresql://db/shop"] {
        folder.run(&format!("diff {url} orca.txt --rsh false")).refuses(&["URL"]);
    }
}

#[test]
fn arrow_files_and_streams_are_tables() {
    let folder = Folder::with(&[("b.csv", "k\n4\n5\n4\n6\n")]);
    let batch = RecordBatch::try_from_iter([numbers("k", &[4, 5])]).unwrap();
    let (mut file, mut stream) = (
        FileWriter::try_new(Vec::new(), &batch.schema()).unwrap(),
        StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap(),
    );
    (0..2).for_each(|_| file.write(&batch).and(stream.write(&batch)).unwrap());
    let (file, stream) = (file.into_inner().unwrap(), stream.into_inner().unwrap());
    for bytes in [&file, &stream] {
        folder.feed("diff - b.csv", bytes).is(1, "< 5\n> 6\n");
        folder.feed("diff - b.csv", &bytes[..bytes.len() - 20]).refuses(&["Arrow", "cut short"]);
    }
    folder.feed("diff - b.csv", &stream[..stream.len() - 8]).says(&["end mark"]);
}

#[test]
fn a_delta_table_is_read_only_if_nothing_was_ever_removed() {
    let folder = Folder::with(&[
        ("b.csv", "k,day\n1,7\n"),
        (
            "t/_delta_log/00000000000000000000.json",
            r#"{"add":{"path":"day=7/a%20b.parquet","partitionValues":{"day":"7"}}}"#,
        ),
    ]);
    for (name, key) in [("a b", 1), ("aborted", 2)] {
        folder.write(&format!("t/day=7/{name}.parquet"), parquet(vec![numbers("k", &[key])]));
    }
    folder.run("diff t b.csv").is_same().says(&["aborted.parquet", "Delta log"]);
    for action in [
        r#"{"remove":{"path":"day=7/a%20b.parquet"}}"#,
        r#"{"add":{"path":"day=7/aborted.parquet","deletionVector":{"cardinality":1}}}"#,
        r#"{"add":{"path":"day=7/gone.parquet"}}"#,
        r#"{"metaData":{"configuration":{"delta.columnMapping.mode":"name"}}}"#,
        "{",
    ] {
        folder.write("t/_delta_log/00000000000000000001.json", action);
        folder.run("diff t b.csv").refuses(&["Delta", "export"]);
        folder.run("build t/day=7 -o t.sk").refuses(&["Delta"]);
    }
    for (marker, name) in
        [("hudi/.hoodie/hoodie.properties", "Hudi"), ("ice/metadata/v1.metadata.json", "Iceberg")]
    {
        let root = marker.split('/').next().unwrap();
        folder.write(marker, "{}");
        folder.write(&format!("{root}/data/p.parquet"), parquet(vec![numbers("k", &[1])]));
        folder.run(&format!("diff {root} {root}/data")).refuses(&[name]);
    }
}

#[test]
fn an_empty_partition_value_of_a_delta_table_is_null() {
    let log = r#"{"add":{"path":"day=/p.parquet","partitionValues":{"day":""}}}"#;
    let folder = Folder::with(&[
        ("t/_delta_log/00000000000000000000.json", log),
        ("null.csv", "k,day\n1,\n"),
        ("empty.csv", "k,day\n1,\"\"\n"),
    ]);
    folder.write("t/day=/p.parquet", parquet(vec![numbers("k", &[1])]));
    folder.run("diff t null.csv --strict-nulls").is_same();
    assert_eq!(folder.run("diff t empty.csv --strict-nulls").sides(), (1, 1));
}

#[test]
fn what_a_folder_leaves_out_is_named_and_markers_are_not() {
    let folder = Folder::with(&[
        ("a/p", "x\n"),
        ("a/_SUCCESS", "{}"),
        ("a/.p.crc", "1"),
        ("a/_committed_7", "{}"),
        ("b/hour=3/p", "x\n"),
    ]);
    assert!(!folder.run("diff a a").is_same().err.contains("note"));
    folder.run("diff a b").is_same().says(&["partition"]);
    folder.write("a/.hidden/more", "y\n");
    folder.run("diff host:a a/p --rsh ./rsh").is_same().says(&[".hidden"]);
    folder.ok("build a -o a.sk").says(&[".hidden", "1 record in"]);
}

#[test]
fn a_folder_s_name_must_agree_with_its_rows() {
    let folder =
        Folder::with(&[("a/month=03/p.csv", "k,month\n1,3\n"), ("b/month=04/p.csv", "k,month\n1,3\n")]);
    folder.run("diff a a").is_same();
    folder.run("diff a b").refuses(&["month=04", "disagree", "--ignore-columns"]);
    folder.run("diff a b --ignore-columns month").is_same();
}

#[test]
fn parts_may_add_columns() {
    let folder = Folder::with(&[
        ("text/0.csv", "k\n1\n"),
        ("text/1.csv", "note,K\nx,2\n"),
        ("b.csv", "k,note\n1,\n2,y\n"),
    ]);
    folder.write("typed/0.parquet", parquet(vec![numbers("k", &[1])]));
    folder.write(
        "typed/1.parquet",
        parquet(vec![("note", Arc::new(StringArray::from(vec!["x"]))), numbers("k", &[2])]),
    );
    for parts in ["text", "typed"] {
        folder.run(&format!("diff {parts} b.csv")).is(1, "< 2,x\n> 2,y\n").says(&["lacks \"note\""]);
    }
}

#[test]
fn only_a_sketch_is_replaced_without_force() {
    let folder = Folder::with(&[("a", "x\n"), ("precious", "y\n"), ("empty", "")]);
    for target in ["empty", "empty", "new"] {
        folder.ok(&format!("build a -o {target}"));
    }
    for command in ["build a", "merge new empty"] {
        folder.write("precious", "y\n");
        folder.run(&format!("{command} -o precious")).refuses(&["--force"]);
        assert_eq!(folder.read("precious"), b"y\n");
        folder.ok(&format!("{command} -o precious --force"));
        folder.ok("inspect precious");
    }
}

#[test]
fn a_compact_sketch_serves_like_any_other() {
    let folder = Folder::with(&[
        ("a", &crate::support::numbers(0..30_000)),
        ("b", &crate::support::numbers(2..30_000)),
    ]);
    folder.ok("build a -o a.sk --format int --compact --capacity 20k");
    assert!(folder.ok("inspect a.sk").out.contains("compact"));
    for sides in ["a.sk b", "host:a.sk b", "a.sk host:b"] {
        folder.run(&format!("diff {sides} --rsh ./rsh")).is(1, "< 0\n< 1\n");
    }
    let small = folder.run("diff a.sk /dev/null");
    let capacity = small.is(3, "").err.split("--capacity ").nth(1).unwrap().trim();
    folder.ok(&format!("build a -o larger.sk --format int --capacity {capacity}"));
    assert_eq!(folder.run("diff larger.sk /dev/null").sides(), (30_000, 0));
    folder.run("merge a.sk larger.sk -o both.sk").refuses(&["compact", "capacity"]);
    folder.feed("diff - b", &folder.read("a.sk")[..100_000]).refuses(&["cut short", "compact"]);
}
