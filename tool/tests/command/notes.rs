//! A note is a counted fact at any size, and its remedy works.

use std::sync::Arc;

use arrow_array::{Decimal128Array, Int32Array, TimestampMillisecondArray};

use crate::parquet::parquet;
use crate::support::{Folder, Run};
use crate::verdict::{is_lenient, is_signed};

/// A column's name, its two spellings of a number, and the words of the note on it.
type Kind = (&'static str, fn(u64) -> [String; 2], &'static str);

const KINDS: [Kind; 15] = [
    ("serial", |n| [format!("2024-01-{:02}", n % 28 + 1), (45_292 + n % 28).to_string()], "number of days"),
    ("weight", |n| [format!("{n}.50 kg"), format!("{n}.5")], "with a unit"),
    ("share", |n| [format!("{}%", n % 89 + 10), format!("0.{}", n % 89 + 10)], "with a unit"),
    ("padded", |n| [format!(" v{n}"), format!("v{n}")], "--trim"),
    ("accent", |n| [format!("e\u{301}{n}"), format!("\u{e9}{n}")], "--normalize"),
    ("absent", |_| ["NULL".into(), String::new()], "--null NULL"),
    ("paid", |n| [(n % 2).to_string(), ["f", "t"][n as usize % 2].into()], "--as paid=boolean"),
    ("price", |n| [format!("{n}.50"), format!("{n}.5")], "--as price=number"),
    ("day", |n| [format!("2024-01-{:02}", n % 28 + 1), format!("{}.01.2024", n % 28 + 1)], "--as day=date"),
    (
        "made",
        |n| [format!("2024-01-01 10:{:02}:00.000", n % 60), format!("2024-01-01 10:{:02}", n % 60)],
        "=timestamp",
    ),
    ("tab", |n| [format!("a\\tb{n}"), format!("a\tb{n}")], "backslashes"),
    (
        "seen",
        |n| [format!("1970-01-01 00:00:{:02}", n % 59 + 1), format!("{}000", n % 59 + 1)],
        "milliseconds since",
    ),
    ("blob", |n| [format!("\\x61ff{:02x}", n % 256), format!("a\\xFF\\x{:02X}", n % 256)], "one by one"),
    ("ratio", |n| [format!("{}.23456789", n % 9 + 1), format!("{}.23457", n % 9 + 1)], "same to 6 digits"),
    (
        "local",
        |n| [format!("2024-01-01 10:{:02}", n % 60), format!("2024-01-01 12:{:02}", n % 60)],
        "2:00 hours",
    ),
];

/// Writes two tables. Each kind has its two spellings in a share of the rows, and other rows change in earnest.
/// Returns how many rows each kind has respelt, and how many have changed in all.
fn write_tables(folder: &Folder, rows: u64) -> ([u64; KINDS.len()], u64) {
    let mut rng = fastrand::Rng::with_seed(rows);
    let heading = format!("town,id,{},memo\n", KINDS.map(|(name, ..)| name).join(","));
    let (mut tables, mut counts, mut changed) = ([heading.clone(), heading], [0; KINDS.len()], 0);
    for id in 0..rows {
        let mut sides = [0, 1].map(|_| vec![format!("t{}", id % 3), id.to_string()]);
        for ((name, spell, _), count) in KINDS.iter().zip(&mut counts) {
            let [ours, theirs] = spell(rng.u64(..1000));
            let is_respelt = rng.u8(..10) < if *name == "local" { 8 } else { 2 };
            *count += u64::from(is_respelt);
            sides[1].push(if is_respelt { theirs } else { ours.clone() });
            sides[0].push(ours);
        }
        sides[0].push("old".into());
        sides[1].push(if rng.u8(..5) == 0 { format!("new{}", rng.u32(..)) } else { "old".into() });
        changed += u64::from(sides[0] != sides[1]);
        tables.iter_mut().zip(sides).for_each(|(table, row)| *table += &(row.join(",") + "\n"));
    }
    folder.write("a.csv", &tables[0]);
    folder.write("b.csv", &tables[1]);
    (counts, changed)
}

/// The two numbers of the note on a column, which must have these words.
#[track_caller]
fn count_of(run: &Run, column: &str, words: &str) -> [u64; 2] {
    let notes = Vec::from_iter(run.err.lines().filter(|line| line.contains(&format!("column {column:?}"))));
    assert!(notes.len() == 1 && notes[0].contains(words), "{column}: {}", run.err);
    [2, 4].map(|at| notes[0].split(' ').nth(at).unwrap().parse().unwrap())
}

fn check_notes(rows: u64) {
    let folder = Folder::new();
    let (counts, changed) = write_tables(&folder, rows);
    let keyed = folder.run("diff a.csv b.csv --summary --key id");
    let unkeyed = folder.run("diff a.csv b.csv --summary");
    for ((column, _, words), count) in KINDS.into_iter().zip(counts) {
        assert_eq!(count_of(&keyed, column, words), [count, changed], "{column} in {rows} rows");
        let [some, all] = count_of(&unkeyed, column, words);
        if unkeyed.err.contains("sampled") {
            assert!(
                (some as f64 / all as f64 - count as f64 / changed as f64).abs() < 0.06,
                "{}",
                unkeyed.err
            );
        } else {
            assert_eq!([some, all], [count, changed], "{column} in {rows} rows");
        }
    }
    assert!(![&keyed, &unkeyed].iter().any(|run| run.err.contains("\"memo\"") || run.err.contains("\"id\"")));

    let flags = keyed.err.split_once("the same command with ").unwrap().1.trim();
    let after = folder.run(&format!("diff a.csv b.csv --summary --key id {flags}"));
    for (column, _, words) in KINDS {
        let has_flag = words.contains('-') || words.contains('=');
        assert_eq!(after.out.contains(column), !has_flag, "{column}: {}", after.out);
    }
}

#[test]
fn each_kind_of_note_has_its_true_count_at_any_size() {
    [1000, 10_000, 100_000].into_iter().for_each(check_notes);
}

#[test]
#[ignore = "it takes a minute; run it with --release"]
fn each_kind_of_note_has_its_true_count_in_a_million_rows() {
    check_notes(1_000_000);
}

#[test]
fn padded_lines_are_counted_at_any_size() {
    for (lines, word) in
        [(100, "line"), (100_000, "line"), (30_000, "\u{44f}\u{44f}\u{44f}\u{44f}\u{44f}\u{44f}")]
    {
        let text = |spell: &dyn Fn(u64) -> String| String::from_iter((0..lines).map(spell));
        let theirs = text(&|n| if n % 4 == 0 { format!("{word} {n} \n") } else { format!("other {n}\n") });
        let run = Folder::with(&[("a", &text(&|n| format!("{word} {n}\n"))), ("b", &theirs)])
            .run("diff a b --summary");
        let note = Vec::from_iter(run.says(&["--trim"]).err.split_once("note: in ").unwrap().1.split(' '));
        let share = note[0].parse::<f64>().unwrap() / note[2].parse::<f64>().unwrap();
        assert!((share - 0.25).abs() < 0.04, "{}", run.err);
    }
}

#[test]
fn a_few_moved_times_are_no_zone() {
    let table = |moved| {
        String::from_iter((0..100).map(|id| format!("{id},2024-01-01 {}:00\n", 10 + u8::from(id < moved))))
    };
    let folder = Folder::with(&[
        ("a.csv", &format!("id,at\n{}", table(0))),
        ("b.csv", &format!("id,at\n{}", table(9))),
    ]);
    assert!(!folder.run("diff a.csv b.csv --key id").err.contains("zone"));
}

#[test]
fn one_loss_does_not_hide_another() {
    let folder = Folder::with(&[("a", "a\r\nb\n"), ("b", "a\nb\r\n")]);
    is_lenient(&folder, "a b", &["carriage returns"]);
    is_signed(&folder, "a a");

    let rows = (0..9000).map(|id| format!("{id},{},0\n", if id % 11 == 0 { "01234" } else { "1234" }));
    folder.write("a.csv", format!("id,zip,v\n{}", String::from_iter(rows)));
    let table = |changes: fn(i32) -> bool| {
        let column =
            |value: &dyn Fn(i32) -> i32| Arc::new(Int32Array::from_iter_values((0..9000).map(value))) as _;
        parquet(vec![
            ("id", column(&|id| id)),
            ("zip", column(&|_| 1234)),
            ("v", column(&|id| changes(id).into())),
        ])
    };
    folder.write("some.parquet", table(|id| id % 2 == 0));
    folder.write("those.parquet", table(|id| id % 11 == 0));
    for key in ["", "--key id"] {
        folder.run(&format!("diff a.csv some.parquet {key}")).says(&["loses the spelling of 819 fields"]);
        assert!(!folder.run(&format!("diff a.csv those.parquet {key}")).err.contains("loses"));
    }
}

#[test]
fn a_sketch_says_what_its_file_does_or_that_it_cannot() {
    let folder = Folder::with(&[
        ("own.csv", "v,at\n10.80,1970-01-01 00:00:00+00\n"),
        ("more.csv", "v,at\n10.8000,1970-01-01 00:00:00+00\n"),
    ]);
    let amount = Decimal128Array::from(vec![1080]).with_precision_and_scale(14, 2).unwrap();
    let instant = TimestampMillisecondArray::from(vec![0]).with_timezone("UTC");
    folder.write("a", parquet(vec![("v", Arc::new(amount)), ("at", Arc::new(instant))]));
    folder.ok("build a -o a.sk --capacity 2").says(&["read as parquet, by 2 columns: \"v\", \"at\""]);
    assert!(folder.read("a.sk") == include_bytes!("../frozen/v3/details.sketch"));
    for side in ["a", "a.sk"] {
        is_signed(&folder, &format!("{side} own.csv"));
        is_lenient(&folder, &format!("{side} more.csv"), &["\"10.8000\""]);
    }

    folder.write("empty.csv", "id,memo\n1,\"\"\n");
    folder.write("null.csv", "id,memo\n1,\n");
    folder.ok("build empty.csv -o 1.sk").says(&["note: ", "pass --strict-nulls"]);
    folder.run("diff 1.sk empty.csv").is_same().says(&["build the sketch again with --strict-nulls"]);
    folder.ok("build empty.csv -o 2.sk --strict-nulls");
    is_signed(&folder, "2.sk empty.csv --strict-nulls");
    folder.run("diff 2.sk null.csv --strict-nulls").says(&["cannot tell"]);
}

#[test]
fn an_error_names_the_real_cause_and_a_remedy_that_works() {
    let cases = [
        ("id,v\n1,x\n", "id,v,v\n1,x,x\n", "\"v\" more than once", "--ignore-columns v", 0),
        ("1,4.5,ash\n2,3,elm\n", "1,4.75,ash\n2,3,elm\n", "--no-header", "--no-header", 1),
        ("1,4.5,ash\n2,3,elm\n", "1,4.5,oak\n2,3,elm\n", "--no-header", "--no-header", 1),
    ];
    for (ours, theirs, words, remedy, status) in cases {
        let folder = Folder::with(&[("a.csv", ours), ("b.csv", theirs)]);
        folder.run("diff a.csv b.csv").refuses(&[words]);
        assert_eq!(folder.run(&format!("diff a.csv b.csv {remedy}")).status, Some(status));
    }

    let folder =
        Folder::with(&[("counted.csv", "id,v\n1,x\n(1 row)\n"), ("none.csv", "id\n"), ("a/x.csv", "p\n1\n")]);
    folder.run("diff counted.csv counted.csv").refuses(&["footer"]);
    folder.shell("(echo id; seq 5000) > all.csv; xorsketch build all.csv -o a.sk --capacity 100");
    folder.run("diff a.sk none.csv").is(3, "").says(&["a.sk has 5000 records, and none.csv has 0 records"]);
    folder.write("a/logo", [0x89, 0xff, b',', 0xfe, b'\n']);
    folder.run("diff a a").refuses(&["--format files"]);
    is_signed(&folder, "a a --format files");
    folder.ok("build a/logo -o b.sk").says(&["read as lines", "--format"]);
}

#[test]
fn rare_spellings_are_read_by_their_type() {
    for (kind, ours, theirs, other) in [
        ("boolean", "\u{1}", "t", "\0"),
        ("timestamp", "infinity", " infinity", "-infinity"),
        ("timestamp", "20190412T081500Z", "2019-04-12 08:15", "20190412T0816"),
        ("time", "-PT3600S", "-01:00:00", "PT3600S"),
    ] {
        let [ours, theirs, other] = [ours, theirs, other].map(|field| format!("id,v\n1,{field}\n"));
        let folder = Folder::with(&[("a.csv", &ours), ("b.csv", &theirs), ("c.csv", &other)]);
        is_signed(&folder, &format!("a.csv b.csv --as v={kind}"));
        assert_eq!(folder.run(&format!("diff a.csv c.csv --as v={kind}")).sides(), (1, 1));
    }
}

#[test]
fn day_numbers_and_units_are_named_and_not_advised_away() {
    for (spellings, words) in [
        (["2025-09-0#", "4590#"], "counts from 1900"),
        (["0#.09.2025 12:00", "4590#,5"], "counts from 1900"),
        (["2024-03-1#", "4389#"], ""),
        (["-1#.50", "-$1#.5"], "with a unit"),
        (["1#,50 €", "1#,5"], "with a unit"),
    ] {
        let table = |spelling: &str| {
            let row = |id: u8| format!("{id};{}\n", spelling.replace('#', &id.to_string()));
            format!("id;v\n{}", String::from_iter((1..=6).map(row)))
        };
        let folder = Folder::with(&[("a.csv", &table(spellings[0])), ("b.csv", &table(spellings[1]))]);
        for key in ["", "--key id"] {
            let run = folder.run(&format!("diff a.csv b.csv {key}"));
            assert_eq!(run.says(&[words]).err.contains("--ignore-columns"), words.is_empty(), "{}", run.err);
        }
    }
}

#[test]
fn merged_headings_are_named_with_the_flag_that_skips_them() {
    let table = "id,day,net,gross\n1,2026-01-02,10,12\n";
    for headings in ["order,,amount,", "order,order,amount,amount", "id,,,amount"] {
        let folder = Folder::with(&[("a.csv", &format!("{headings}\n{table}")), ("b.csv", table)]);
        for operands in ["a.csv b.csv", "b.csv a.csv --key day", "a.csv a.csv --key day"] {
            folder.run(&format!("diff {operands}")).refuses(&["merged headings", "--skip-rows"]);
        }
        folder.run("diff a.csv b.csv --skip-rows 1,0").is_same();
    }
}
