//! What stands beside "no differences": its basis, and each leniency that mattered.

use std::sync::Arc;

use arrow_array::*;

use crate::parquet::parquet;
use crate::support::{Folder, Run};

/// The same here and over a remote shell: a note, and under `--strict` a difference or an error.
#[track_caller]
pub fn is_lenient(folder: &Folder, operands: &str, words: &[&str]) {
    for host in ["", "--rsh ./rsh host:"] {
        folder.run(&format!("diff {host}{operands}")).is_same().says(&["note: "]).says(words);
        assert_ne!(folder.run(&format!("diff --strict {host}{operands}")).status, Some(0), "{operands}");
    }
}

#[track_caller]
pub fn is_signed(folder: &Folder, operands: &str) -> Run {
    folder.run(&format!("diff --strict {operands}")).is_same();
    let run = folder.run(&format!("diff {operands}"));
    assert!(!run.is_same().err.contains("note: "), "{operands}: {}", run.err);
    run
}

#[test]
fn the_verdict_gives_its_basis() {
    let folder = Folder::with(&[("a.csv", "id,v,at\n1,x,3\n2,y,3\n"), ("b/1.tsv", "v\tid\nx\t1\ny\t2\n")]);
    let expected = "no differences\ncompared a.csv (csv, 1 file, 2 records) with b (tsv, 1 file, 2 records)\n\
        by 2 columns: \"id\", \"v\"; left out: \"at\"\n";
    assert_eq!(is_signed(&folder, "a.csv b --ignore-columns at").err, expected);
    folder.run("diff --a-command true --b-command true").is_same().says(&["both are empty"]);
    folder.ok("build a.csv -o a.sk");
    folder
        .run("diff a.sk a.csv")
        .is_same()
        .says(&["a.sk (a sketch of csv, 2 records)", "empty text for null"]);
}

#[test]
fn a_spelling_that_the_other_side_s_type_loses_is_named_and_an_export_s_is_not() {
    let instant = TimestampSecondArray::from(vec![3600]).with_timezone("UTC");
    let cases: [(ArrayRef, &[&str], &[&str]); 6] = [
        (
            Arc::new(Int32Array::from(vec![1234])),
            &["1234"],
            &["01234", "+1234", "1234.0", " 1234", "1.234e3"],
        ),
        (Arc::new(Float64Array::from(vec![1.1])), &["1.1"], &["1.10", "11e-1"]),
        (
            Arc::new(Decimal128Array::from(vec![110]).with_precision_and_scale(5, 2).unwrap()),
            &["1.10", "1.1"],
            &["1.100"],
        ),
        (Arc::new(BooleanArray::from(vec![true])), &["t", "True"], &["yes", "on"]),
        (Arc::new(Date32Array::from(vec![30])), &["1970-01-31"], &["31.01.1970", "1970-01-31 00:00:00"]),
        (Arc::new(instant), &["1970-01-01T01:00:00Z"], &["1970-01-01 02:00:00+01", "1970-01-01 01:00:00"]),
    ];
    let folder = Folder::new();
    for (array, kept, lost) in cases {
        folder.write("b.parquet", parquet(vec![("v", array)]));
        for text in kept {
            folder.write("a.csv", format!("v\n{text}\n"));
            is_signed(&folder, "a.csv b.parquet");
        }
        for text in lost {
            folder.write("a.csv", format!("v\n{text}\n"));
            is_lenient(&folder, "a.csv b.parquet", &["\"v\"", text, "--as v=text"]);
        }
    }
}

#[test]
fn beside_differences_a_leniency_is_named_unless_it_lies_in_a_differing_row() {
    let folder = Folder::with(&[
        ("zip.csv", "zip,town\n01234,Alford\n56789,Boston\n"),
        ("other-row.jsonl", "{\"zip\":1234,\"town\":\"Alford\"}\n{\"zip\":56789,\"town\":\"Bolton\"}\n"),
        ("same-row.jsonl", "{\"zip\":1234,\"town\":\"Alton\"}\n{\"zip\":56789,\"town\":\"Boston\"}\n"),
        ("empty.csv", "id,v,w\n1,\"\",x\n2,y,z\n"),
        ("other-row.csv", "id,v,w\n1,,x\n2,y,changed\n"),
        ("same-row.csv", "id,v,w\n1,,changed\n2,y,z\n"),
    ]);
    for host in ["", "--rsh ./rsh host:"] {
        for (ours, extension, flag) in
            [("zip.csv", "jsonl", "--as zip=text"), ("empty.csv", "csv", "--strict-nulls")]
        {
            let run = folder.run(&format!("diff {host}{ours} other-row.{extension}"));
            assert_eq!(run.says(&["note: ", flag]).sides(), (1, 1));
            let run = folder.run(&format!("diff {host}{ours} same-row.{extension}"));
            assert_eq!(run.sides(), (1, 1));
            assert!(!run.err.contains(flag), "{}", run.err);
        }
    }
}

#[test]
fn each_other_leniency_is_named_with_its_flag() {
    let folder = Folder::with(&[
        ("null.csv", "id,v\n1,\n2,\"\"\n"),
        ("empty.csv", "id,v\n1,\"\"\n2,\n"),
        ("upper.csv", "ID,v\n1,\n2,\"\"\n"),
        ("x", "x\n"),
        ("blank", "x\n \n"),
        ("other-blank", "x\n\n"),
        ("crlf", "x\r\n"),
        ("a.json", "[\n1,\n2,\n3]\n"),
        ("b.json", "[\n2,\n1,\n3]\n"),
        ("a/1", "x\n"),
        ("a/2", "y\n"),
        ("b/1", "y\n"),
        ("b/2", "x\n"),
        ("text.jsonl", "{\"zip\":\"1234\"}\n"),
        ("number.jsonl", "{\"zip\":1234}\n"),
    ]);
    is_lenient(&folder, "null.csv empty.csv", &["\"v\"", "--strict-nulls"]);
    is_lenient(&folder, "null.csv upper.csv", &["\"ID\"", "--rename"]);
    is_lenient(&folder, "blank x", &["blank", "--raw"]);
    is_lenient(&folder, "blank other-blank", &["blank"]);
    is_lenient(&folder, "crlf x", &["carriage returns", "--raw"]);
    is_lenient(&folder, "a.json b.json", &["as lines", "--format jsonl"]);
    is_lenient(&folder, "a b", &["pooled", "--format files"]);
    is_lenient(&folder, "text.jsonl number.jsonl --format jsonl", &["\"zip\" is text", "number"]);
    folder.ok("build null.csv --ignore-columns v --strict-nulls -o a.sk");
    is_lenient(&folder, "a.sk empty.csv", &["--ignore-columns", "left out: \"v\""]);

    // Where both sides were treated alike, or the user has asked, nothing was lost.
    for operands in [
        "null.csv null.csv",
        "blank blank",
        "crlf crlf",
        "a.json a.json",
        "a a",
        "a.json b.json --format lines",
    ] {
        is_signed(&folder, operands);
    }
}

#[test]
fn of_a_lone_file_only_the_folder_counts_however_long_its_path_is() {
    let long = "long-".repeat(12);
    let paths = [format!("a/{long}1/x"), format!("b/{long}1/{long}y"), format!("c/{long}2/x")];
    let folder = Folder::with(&paths.each_ref().map(|path| (path.as_str(), "line\n")));
    for host in ["", "--rsh ./rsh host:"] {
        is_signed(&folder, &format!("{host}a b"));
    }
    is_lenient(&folder, "a c", &["pooled"]);
}

#[test]
fn hints_add_up_to_one_command() {
    let rows =
        |spell: fn(u32) -> String| String::from_iter((1..30).map(|id| format!("{id},{}\n", spell(id))));
    let folder = Folder::with(&[
        (
            "a.csv",
            &format!(
                "id,ok,n,bin,x,at,salt\n{}",
                rows(|id| format!("1,{id}.50,0xAB,4.746e21,2024-06-{id:02} 12:00,a{id}"))
            ),
        ),
        (
            "b.csv",
            &format!(
                "id,ok,n,bin,x,at,salt\n{}",
                rows(|id| format!("t,{id}.5,\\xab,4.745999999999999e+21,2024-06-{id:02} 10:00,q{id}q"))
            ),
        ),
    ]);
    let run = folder.run("diff a.csv b.csv --key id");
    run.says(&["\"at\" has times that are 2:00 hours apart", "time zone", "\"salt\" also differs"]);
    let flags = run.err.split_once("the same command with ").unwrap().1.trim();
    assert_eq!(flags, "--as bin=bytes --as n=number --as ok=boolean --as x=float");
    is_signed(&folder, &format!("a.csv host:b.csv --rsh ./rsh {flags} --ignore-columns at,salt"));

    folder.ok(&format!("build a.csv -o a.sk {flags} --ignore-columns at,salt"));
    folder.run("diff a.sk b.csv").is_same();
}

#[test]
fn rows_of_csv_load_back_as_the_same_values_and_stay_safe_under_any_separator() {
    let folder = Folder::with(&[("none.csv", "b,t\n"), ("a.csv", "b,t\n\"x\n=1|=2,+3 =4\",y;-1\n")]);
    let instant = TimestampSecondArray::from(vec![0]).with_timezone("+02:00");
    folder.write(
        "a.parquet",
        parquet(vec![("b", Arc::new(BinaryArray::from(vec![&b"\\101"[..]]))), ("t", Arc::new(instant))]),
    );
    folder
        .run("diff a.parquet none.csv --output csv")
        .is(1, "side,b,t\na,\\x5c313031,1970-01-01 00:00:00+00:00\n");
    folder
        .run("diff a.csv none.csv --output csv --spreadsheet-safe")
        .is(1, "side,b,t\na,\"x\n'=1|'=2,'+3 '=4\",y;'-1\n");
}
