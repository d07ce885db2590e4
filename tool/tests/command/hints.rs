//! Notes that own up to a guess, or name the flag that would explain a difference.

use std::sync::Arc;

use arrow_array::{ArrayRef, Date32Array, FixedSizeBinaryArray, Float64Array};

use crate::parquet::parquet;
use crate::support::{Folder, numbers};

#[test]
fn a_note_names_the_flag_that_explains_the_rows() {
    for (ours, theirs, flag) in [
        ("  ab", "ab", "--trim"),
        ("\u{1100}\u{1161}", "\u{ac00}", "--normalize"),
        ("N/A", "", "--null N/A"),
        ("a\\tb", "a\tb", "--a-dialect postgres"),
        ("\"[1.0, {}]\"", "\"[1,{ }]\"", "--as v=json"),
    ] {
        let table = |value: &str| {
            format!("k,v\n{}", (0..9).map(|key| format!("{key},{value}\n")).collect::<String>())
        };
        Folder::with(&[("a.csv", &table(ours)), ("b.csv", &table(theirs))])
            .run("diff a.csv b.csv")
            .says(&[flag]);
    }
    Folder::with(&[("a", "x \ny\t\n"), ("b", "x\ny\n")]).run("diff a b").says(&["--trim"]);
    let swallowed = Folder::with(&[("a.tsv", "k\tv\n1\t\"x\n2\ty\"\n"), ("b.tsv", "k\tv\n")]);
    swallowed.run("diff a.tsv b.tsv").says(&["--dialect plain"]);
}

#[test]
fn a_note_says_why_text_is_not_its_parquet_value() {
    let uuid = FixedSizeBinaryArray::try_from_iter([[0xab; 16]].into_iter()).unwrap();
    let cases: [(&str, ArrayRef, i32, &str); 3] = [
        ("v\n02/01/70\n", Arc::new(Date32Array::from(vec![1])), 1, "century"),
        ("v\nabababab-abab-abab-abab-abababababab\n", Arc::new(uuid), 1, "--as v=uuid"),
        ("sep=;\nv\n7.250\n", Arc::new(Float64Array::from(vec![7.25])), 0, "number:comma"),
    ];
    for (text, column, status, words) in cases {
        let folder = Folder::with(&[("a.csv", text)]);
        folder.write("b", parquet(vec![("v", column)]));
        assert_eq!(folder.run("diff a.csv b").says(&[words]).status, Some(status));
    }
}

#[test]
fn the_columns_that_spoil_most_rows_are_named() {
    let table = |rows: u64, [x, y]: [u64; 2]| {
        let row = |at: u64| format!("{},{},{},{}\n", at % 300, at / 300, at * 7 + x, (at + y) % 5);
        "shop,item,loaded,grade\n".to_owned() + &(0..rows).map(row).collect::<String>()
    };
    for rows in [50, 60_000] {
        let folder = Folder::with(&[
            ("a.csv", &table(rows, [0, 0])),
            ("b.csv", &table(rows, [1, 0])),
            ("c.csv", &table(rows + 1, [0, 0])),
        ]);
        folder
            .run("diff a.csv b.csv --summary")
            .says(&["only in column \"loaded\"", "--ignore-columns loaded,"]);
        assert!(!folder.run("diff a.csv c.csv").err.contains("note"));
    }
    let folder = Folder::with(&[("a.csv", &table(200, [0, 0])), ("b.csv", &table(200, [1, 1]))]);
    folder.run("diff a.csv b.csv").says(&["--ignore-columns loaded,grade"]);
}

#[test]
fn what_was_guessed_or_inherited_is_said() {
    let folder = Folder::with(&[
        ("a.csv", "2020-01-05,Up\n2020-01-06,x\n"),
        ("b.csv", "2020-01-05,UP\n2020-01-06,x\n"),
    ]);
    folder.run("diff a.csv b.csv").is_same().says(&["--no-header"]);
    folder.ok("build a.csv -o a.sk --format lines --skip-rows 1");
    folder.run("diff a.sk b.csv").is_same().says(&["b.csv was read with --skip-rows 1"]);
    assert_eq!(folder.run("diff a.sk b.csv --b-skip-rows 0").sides(), (0, 1));

    folder.write("twice", numbers((0..60).chain([500, 500])));
    folder.write("other", numbers(30..100));
    folder
        .shell("xorsketch build -q twice -o 1.sk; xorsketch build -q other -o 2.sk; xorsketch diff 1.sk 2.sk")
        .says(&["repeat", "--duplicates count"]);
}
