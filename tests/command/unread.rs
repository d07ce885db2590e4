//! What types, footers and logs say is honoured, named or refused, and every byte is accounted for.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::builder::{FixedSizeBinaryBuilder, ListBuilder, UnionBuilder};
use arrow_array::types::Int32Type;
use arrow_array::*;
use arrow_ipc::writer::{FileWriter, StreamWriter};
use arrow_schema::{Field, Schema};

use crate::parquet::parquet;
use crate::support::Folder;
use crate::verdict::{is_lenient, is_signed};

pub fn stream(batch: &RecordBatch) -> Vec<u8> {
    let mut writer = StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

/// One column `v`, with metadata of its own and of the table.
fn batch(array: impl Array + 'static, own: &[(&str, &str)], table: &[(&str, &str)]) -> RecordBatch {
    let map = |pairs: &[(&str, &str)]| {
        HashMap::<_, _>::from_iter(pairs.iter().map(|&(key, value)| (key.to_owned(), value.to_owned())))
    };
    let field = Field::new("v", array.data_type().clone(), true).with_metadata(map(own));
    RecordBatch::try_new(Arc::new(Schema::new_with_metadata(vec![field], map(table))), vec![Arc::new(array)])
        .unwrap()
}

fn one() -> Int32Array {
    Int32Array::from(vec![1])
}

#[test]
fn a_meaning_that_is_not_compared_is_named() {
    let spark = r#"{"fields":[{"name":"v","type":{"type":"array","elementType":"interval month"}}]}"#;
    let meanings = [
        (batch(one(), &[("ARROW:extension:name", "acme.money")], &[]), "acme.money"),
        (batch(one(), &[], &[("geo", r#"{"columns":{"v":{"crs":{"id":4326}}}}"#)]), "crs 4326"),
        (batch(one(), &[], &[("org.apache.spark.sql.parquet.row.metadata", spark)]), "interval month"),
    ];
    let folder = Folder::with(&[("day.csv", "v\n1970-01-02\n")]);
    folder.write("plain", stream(&batch(one(), &[], &[])));
    for (batch, words) in meanings {
        folder.write("a", stream(&batch));
        is_lenient(&folder, "a plain", &[words]);
        is_signed(&folder, "a a");
    }
    folder.write(
        "a",
        stream(&batch(Date32Array::from(vec![1]), &[], &[("org.apache.spark.legacyDateTime", "")])),
    );
    is_lenient(&folder, "a day.csv", &["Julian"]);

    for (name, members) in [("a", ["celsius", "kelvin"]), ("b", ["kelvin", "celsius"])] {
        let mut union = UnionBuilder::new_dense();
        union
            .append::<Int32Type>(members[0], 20)
            .and_then(|()| union.append::<Int32Type>(members[1], 30))
            .unwrap();
        folder.write(name, stream(&batch(union.build().unwrap(), &[], &[])));
    }
    is_lenient(&folder, "a b", &["is a union"]);
}

#[test]
fn a_meaning_that_is_known_is_honoured() {
    let folder = Folder::new();
    let mut uuids = ListBuilder::new(FixedSizeBinaryBuilder::new(16));
    uuids.values().append_value([0x11; 16]).unwrap();
    uuids.append(true);
    let tenth = <types::Float16Type as ArrowPrimitiveType>::Native::from_f32(0.1);
    for (batch, same, other) in [
        (batch(Int8Array::from(vec![1]), &[("ARROW:extension:name", "arrow.bool8")], &[]), "true", "false"),
        (batch(Float16Array::from(vec![tenth]), &[], &[]), "0.1", "0.1001"),
        (batch(uuids.finish(), &[], &[]), "{11111111-1111-1111-1111-111111111111}", "{}"),
    ] {
        folder.write("a", stream(&batch));
        folder.write("same.csv", format!("v\n{same}\n"));
        folder.write("other.csv", format!("v\n{other}\n"));
        is_signed(&folder, "a host:same.csv --rsh ./rsh");
        assert_eq!(folder.run("diff a other.csv").sides(), (1, 1));
    }
}

#[test]
fn joined_files_and_cut_streams_do_not_pass_for_their_first_part() {
    let folder = Folder::with(&[("b.csv", "v\n1\n")]);
    let batch = batch(one(), &[], &[]);
    let mut file = FileWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    file.write(&batch).unwrap();
    for bytes in [stream(&batch), file.into_inner().unwrap(), parquet(vec![("v", Arc::new(one()))])] {
        folder.write("a", &bytes);
        is_signed(&folder, "a b.csv");
        folder.ok("build a -o a.sk");
        folder.write("a", bytes.repeat(2));
        folder.run("diff a b.csv").refuses(&["joined"]);
        folder.run("build a -o a.sk").refuses(&["joined"]);
        folder.run("diff a.sk a").is_same().says(&["joined"]);
    }
    folder.write("a", stream(&batch).split_last_chunk::<8>().unwrap().0);
    is_lenient(&folder, "a b.csv", &["end mark"]);
}

#[test]
fn a_log_that_says_more_than_its_files_is_refused() {
    let add = r#"{"add":{"path":"k=1/p.csv","partitionValues":{"k":"1"}}}"#;
    let folder = Folder::with(&[("t/k=1/p.csv", "v\nx\n"), ("b.csv", "v,k\nx,1\n")]);
    let with_log = |actions: &str| {
        folder.write("t/_delta_log/00000000000000000000.json", format!("{add}\n{actions}"));
        folder.run("diff t b.csv")
    };
    with_log(r#"{"protocol":{"minReaderVersion":3,"readerFeatures":["timestampNtz"]}}"#).is_same();
    for (actions, words) in [
        (r#"{"protocol":{"minReaderVersion":3,"readerFeatures":["catalogManaged"]}}"#, "catalogManaged"),
        (r#"{"protocol":{"minReaderVersion":4}}"#, "version 4"),
        (r#"{"rewrite":{}}"#, "unknown action"),
        (r#"{"add":{"path":"/elsewhere/q.csv"}}"#, "elsewhere"),
        (&add.replace(r#""1""#, r#""2""#), "partition values"),
        (r#"{"metaData":{"schemaString":"{\"fields\":[{\"name\":\"added\"}]}"}}"#, "\"added\""),
        (r#"{"remove":{"path":"k=1/p.csv"}}"#, "removed"),
    ] {
        with_log(actions).refuses(&["Delta", words]);
    }
    folder.shell("cd t/k=1; xorsketch diff . p.csv").refuses(&["Delta"]);

    let folder =
        Folder::with(&[("a/p-tid-2-c.csv", "v\n"), ("a/_started_2", ""), ("b/k=%E9/p.csv", "v\nx\n")]);
    folder.run("diff a a").refuses(&["never committed"]);
    folder.run("diff b b").refuses(&["UTF-8"]);
}

#[test]
fn json_under_another_name_is_read_or_named() {
    let folder = Folder::with(&[
        ("a.json", "{\"k\":1,\"v\":2}\n"),
        ("b.json", "{\"v\":3,\"k\":1}\n"),
        ("c.json", "[{\"k\":1}]"),
    ]);
    folder.run("diff a.json b.json --key k").is(1, "~ k=1: v: 2 -> 3\n");
    folder.run("diff a.json b.json").says(&["--format jsonl"]);
    folder.run("diff a.json c.json --key k").refuses(&["JSON document", "jq"]);
    folder.write("b.json", "{\"v\":NaN}\n");
    folder.run("diff a.json b.json --key k").refuses(&["NaN"]);
}
