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

/// A struct with one member.
fn within(name: &str, member: impl Array + 'static) -> StructArray {
    let field = Arc::new(Field::new(name, member.data_type().clone(), true));
    StructArray::from(vec![(field, Arc::new(member) as ArrayRef)])
}

#[test]
fn types_and_names_count_inside_values_and_in_every_part() {
    let clock = || TimestampSecondArray::from(vec![0]);
    let instant = || clock().with_timezone("UTC");
    let folder = Folder::with(&[("short.csv", "v\n{}\n")]);
    let write = |name: &str, column: ArrayRef| folder.write(name, parquet(vec![("v", column)]));
    write("clock", Arc::new(within("outer", within("at", clock()))));
    write("instant", Arc::new(within("outer", within("at", instant()))));
    write("upper", Arc::new(within("outer", within("AT", clock()))));
    write("null", Arc::new(within("at", Int32Array::from(vec![None]))));
    is_lenient(&folder, "clock instant", &["timestamp with a zone at .outer.at"]);
    is_lenient(&folder, "clock upper", &[".outer.AT"]);
    is_lenient(&folder, "null short.csv", &["\"{}\""]);
    is_signed(&folder, "instant instant");

    for name in ["a/1", "a/2", "b/1"] {
        write(name, Arc::new(clock()));
    }
    write("b/2", Arc::new(instant()));
    is_lenient(&folder, "a b", &["in some parts", "zone"]);
    is_signed(&folder, "b b");

    // Both sides have an unlike part, and each another.
    for (name, column) in [("a/1", Arc::new(one()) as ArrayRef), ("b/1", Arc::new(one()))] {
        write(name, column);
    }
    write("a/2", Arc::new(Time32SecondArray::from(vec![5])));
    write("b/2", Arc::new(DurationSecondArray::from(vec![5])));
    is_lenient(&folder, "a b", &["in some parts time in", "in some parts duration in"]);
}

/// One row of 1970-01-01 in a `column`, which is a group around a timestamp if it is `nested`.
fn spark_file(version: &str, is_int96: bool, is_nested: bool) -> Vec<u8> {
    use ::parquet::data_type::{Int64Type, Int96, Int96Type};
    use ::parquet::file::{metadata::KeyValue, properties::WriterProperties, writer::SerializedFileWriter};

    let leaf = if is_int96 { "required int96 v;" } else { "required int64 v (TIMESTAMP(MICROS, false));" };
    let column = if is_nested { format!("required group v {{ {leaf} }}") } else { leaf.to_owned() };
    let schema = ::parquet::schema::parser::parse_message_type(&format!("message m {{ {column} }}")).unwrap();
    let footer = vec![KeyValue::new("org.apache.spark.version".to_owned(), version.to_owned())];
    let properties = WriterProperties::builder().set_key_value_metadata(Some(footer)).build();
    let mut file = SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties)).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    if is_int96 {
        column.typed::<Int96Type>().write_batch(&[Int96::from(vec![0, 0, 2_440_588])], None, None).unwrap();
    } else {
        column.typed::<Int64Type>().write_batch(&[0], None, None).unwrap();
    }
    column.close().unwrap();
    group.close().unwrap();
    file.into_inner().unwrap()
}

#[test]
fn int96_from_spark_is_an_instant_and_before_3_1_in_the_old_calendar_at_any_depth() {
    let folder = Folder::new();
    for is_nested in [false, true] {
        folder.write("new", spark_file("3.1.0", true, is_nested));
        is_signed(&folder, "new new");
        for version in ["2.4.8", "3.0.3"] {
            folder.write("old", spark_file(version, true, is_nested));
            is_lenient(&folder, "old new", &["Julian"]);
        }
    }
    folder.write("local", spark_file("3.5.0", false, true));
    is_lenient(&folder, "new local", &["timestamp with a zone at .v"]);
}

#[test]
fn an_empty_partition_value_of_delta_is_null_in_a_sketch_too() {
    let folder = Folder::with(&[
        ("t/k=/p.csv", "v\nx\n"),
        (
            "t/_delta_log/00000000000000000000.json",
            r#"{"add":{"path":"k=/p.csv","partitionValues":{"k":""}}}"#,
        ),
        ("null.csv", "v,k\nx,\n"),
        ("empty.csv", "v,k\nx,\"\"\n"),
    ]);
    folder.write("plain.sk", include_bytes!("../frozen/v3/empty-partition.sketch"));
    folder.write("tagged.sk", include_bytes!("../frozen/v3/empty-partition-trim.sketch"));
    folder.write("revised.sk", include_bytes!("../frozen/v3/empty-partition-null.sketch"));
    folder.ok("build t --strict-nulls -o t.sk --capacity 10");
    assert_eq!(folder.read("t.sk"), folder.read("revised.sk"));
    folder.ok("build null.csv --strict-nulls -o null.sk");
    for sides in ["t.sk t", "t.sk null.csv", "null.sk t", "null.sk host:t --rsh ./rsh"] {
        is_signed(&folder, sides);
    }
    assert_eq!(folder.run("diff t.sk empty.csv").sides(), (1, 1));

    // These two were built when the value was taken for text.
    for old in ["plain.sk", "tagged.sk"] {
        for data in ["t", "host:t --rsh ./rsh"] {
            folder.run(&format!("diff {old} {data}")).is_same().says(&["empty partition"]);
        }
        folder.ok(&format!("build t --like {old} -o like.sk"));
        folder.run(&format!("diff {old} like.sk")).is_same();
    }
    folder.run("diff plain.sk t.sk").is_same();
}

#[test]
fn footers_are_honoured_or_named() {
    let folder = Folder::with(&[("true.csv", "v\ntrue\n")]);
    let write = |name: &str, batch: RecordBatch| folder.write(name, stream(&batch));
    let index = |start: u8| {
        let range = format!(r#"{{"kind":"range","name":"v","start":{start},"stop":{},"step":1}}"#, start + 1);
        batch(one(), &[], &[("pandas", &format!(r#"{{"index_columns":[{range}]}}"#))])
    };
    let shape = |encoding: &str| {
        batch(one(), &[], &[("geo", &format!(r#"{{"columns":{{"v":{{"encoding":"{encoding}"}}}}}}"#))])
    };
    let geo =
        |settings: &str| batch(one(), &[], &[("geo", &format!(r#"{{"columns":{{"v":{{{settings}}}}}}}"#))]);
    let spark = |version| batch(Date32Array::from(vec![0]), &[], &[("org.apache.spark.version", version)]);
    for (ours, theirs, words) in [
        (index(1), index(7), "pandas index"),
        (shape("linestring"), shape("multipoint"), "multipoint"),
        (geo(""), geo(r#""crs":null"#), "crs null"),
        (geo(r#""bbox":[1]"#), geo(r#""orientation":"counterclockwise""#), "orientation"),
        (spark("2.4.8"), spark("3.5.0"), "Julian"),
    ] {
        write("a", ours);
        write("b", theirs);
        is_lenient(&folder, "a b", &[words]);
        is_signed(&folder, "a a");
    }

    write("two", batch(Int8Array::from(vec![2]), &[("ARROW:extension:name", "arrow.bool8")], &[]));
    folder.run("diff two true.csv").is_same();
}

#[test]
fn a_column_that_no_line_of_json_has_is_null() {
    let folder = Folder::with(&[("a.jsonl", "{\"v\":1}\n")]);
    for (name, value) in [("null", None), ("filled", Some(5))] {
        folder.write(
            name,
            parquet(vec![("v", Arc::new(one())), ("w", Arc::new(Int32Array::from(vec![value])))]),
        );
        folder.ok(&format!("build {name} -o {name}.sk"));
    }
    is_signed(&folder, "null a.jsonl");
    is_signed(&folder, "a.jsonl null.sk");
    assert_eq!(folder.run("diff filled a.jsonl").says(&["no line has \"w\""]).sides(), (1, 1));
}
