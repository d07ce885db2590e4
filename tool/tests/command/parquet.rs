//! Typed tables, against each other and against text.

use std::sync::Arc;

use arrow_array::builder::{Int32Builder, MapBuilder, StringBuilder};
use arrow_array::types::{Float64Type, Int8Type, Int32Type};
use arrow_array::*;
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;

use crate::support::Folder;

macro_rules! columns {
    ($($name:literal: $array:expr),* $(,)?) => { vec![$(($name, Arc::new($array) as ArrayRef)),*] };
}

pub fn parquet(columns: Vec<(&str, ArrayRef)>) -> Vec<u8> {
    let batch = RecordBatch::try_from_iter_with_nullable(
        columns.into_iter().map(|(name, array)| (name, array, true)),
    )
    .unwrap();
    let properties = WriterProperties::builder().set_max_row_group_row_count(Some(20_000)).build();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

fn decimal(digits: i128, scale: i8) -> Decimal128Array {
    Decimal128Array::from(vec![digits]).with_precision_and_scale(20, scale).unwrap()
}

#[test]
fn text_is_read_by_the_parquet_column_s_type() {
    let folder = Folder::with(&[
        ("same.csv", "x,zero,t,day,ok,price,small\n0.36640625,-0.0,12:00:00.123,1970-01-03,t,1.5,0.1\n"),
        ("other.csv", "x,zero,t,day,ok,price,small\n0.36640626,0,12:00:00.123,1970-01-03,t,1.5,0.1\n"),
    ]);
    let typed = columns![
        "x": Float64Array::from(vec![0.36640625]),
        "zero": Float64Array::from(vec![0.0]),
        "t": Time64MicrosecondArray::from(vec![43_200_123_000]),
        "day": Date32Array::from(vec![2]),
        "ok": BooleanArray::from(vec![true]),
        "price": decimal(1500, 3),
        "small": Float32Array::from(vec![0.1]),
    ];
    folder.write("typed", parquet(typed));
    folder.ok("build typed -o typed.sk");
    for sides in ["typed same.csv", "same.csv typed.sk", "host:typed same.csv --rsh ./rsh"] {
        folder.run(&format!("diff {sides}")).is_same();
    }
    assert!(
        folder
            .feed("diff - other.csv", &folder.read("typed"))
            .out
            .starts_with("< 0.36640625,0,12:00:00.123,1970-01-03,true,1.5,0.1\n>")
    );
}

#[test]
fn widths_scales_and_units_do_not_matter() {
    let folder = Folder::new();
    let narrow = columns![
        "n": Int8Array::from(vec![7]),
        "d": decimal(15, 1),
        "f": Float32Array::from(vec![0.25]),
        "at": TimestampMillisecondArray::from(vec![1500]).with_timezone("+02:00"),
        "s": DictionaryArray::<Int8Type>::from_iter(["x"]),
        "list": ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(1), None])]),
    ];
    let wide = |nanos| {
        columns![
            "s": LargeStringArray::from(vec!["x"]),
            "n": UInt64Array::from(vec![7]),
            "d": decimal(1_500_000, 6),
            "f": Float64Array::from(vec![0.25]),
            "at": TimestampNanosecondArray::from(vec![nanos]),
            "list": LargeListArray::from_iter_primitive::<Float64Type, _, _>([Some([Some(1.0), None])]),
        ]
    };
    folder.write("narrow", parquet(narrow));
    folder.write("wide", parquet(wide(1_500_000_000)));
    folder.run("diff narrow wide").is_same();
    folder.write("wide", parquet(wide(1_500_000_001)));
    assert!(
        folder
            .run("diff narrow wide")
            .out
            .starts_with("< 7,1.5,0.25,1970-01-01 00:00:01.5,x,\"[1,null]\"\n>")
    );
}

#[test]
fn nulls_follow_postgresql_s_rule() {
    let folder = Folder::with(&[
        ("same.csv", "id,s,none\n1,,\n2,\"\",\n"),
        ("swapped.csv", "id,s,none\n1,\"\",\n2,,\n"),
    ]);
    let table = columns!["id": Int32Array::from(vec![1, 2]), "s": StringArray::from(vec![None, Some("")]), "none": NullArray::new(2)];
    folder.write("a", parquet(table));
    folder.run("diff a a").is_same();
    folder.run("diff a same.csv").is_same();
    folder.run("diff a swapped.csv").is(1, "< 1,,\n> 1,\"\",\n> 2,,\n< 2,\"\",\n");
}

#[test]
fn a_map_has_no_order() {
    let folder = Folder::new();
    for (name, entries) in
        [("a", [("x", 1), ("y", 2)]), ("b", [("y", 2), ("x", 1)]), ("c", [("x", 2), ("y", 1)])]
    {
        let mut map = MapBuilder::new(None, StringBuilder::new(), Int32Builder::new());
        for (key, value) in entries {
            map.keys().append_value(key);
            map.values().append_value(value);
        }
        map.append(true).unwrap();
        folder.write(name, parquet(columns!["m": map.finish()]));
    }
    folder.run("diff a b").is_same();
    folder.run("diff b c").is(1, "< \"{\"\"x\"\":1,\"\"y\"\":2}\"\n> \"{\"\"x\"\":2,\"\"y\"\":1}\"\n");
}

#[test]
fn row_groups_and_parts_are_shared_among_threads() {
    let folder = Folder::new();
    for (name, ids) in
        [("whole", 0..90_000), ("parts/0", 50_000..90_001), ("parts/1", 1..50_000), ("parts/2", 0..0)]
    {
        folder.write(name, parquet(columns!["skipped": Int32Array::from_iter_values(ids.clone().rev()), "id": Int32Array::from_iter_values(ids)]));
    }
    for threads in [1, 2, 9] {
        folder.run(&format!("diff whole parts --columns id --threads {threads}")).is(1, "< 0\n> 90000\n");
    }
}

#[test]
fn damage_never_crashes() {
    let folder = Folder::new();
    let good =
        parquet(columns!["id": Int32Array::from_iter_values(0..50), "s": StringArray::from(vec!["x"; 50])]);
    folder.write("good", &good);
    folder.write("bad", &good[..good.len() - 9]);
    folder.run("diff good bad").refuses(&["bad", "cut short"]);
    for at in (4..good.len()).step_by(11) {
        folder.write("bad", [&good[..at], &[!good[at]], &good[at + 1..]].concat());
        let run = folder.run("diff good bad");
        assert!(matches!(run.status, Some(0..=2)) && !run.err.contains("report"), "byte {at}: {}", run.err);
    }
}
