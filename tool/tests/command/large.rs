//! Differences that do not fit in memory, forced by little scratch, against a plain count of each row.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow_array::{Int64Array, StringArray};

use crate::parquet::parquet;
use crate::support::{Folder, gzip, numbers};

type Row = (String, String);

/// Most rows differ, some repeat, and one key has thousands.
fn tables(seed: u64) -> [Vec<Row>; 2] {
    let mut rng = fastrand::Rng::with_seed(seed);
    [(); 2].map(|()| {
        let key = |rng: &mut fastrand::Rng| if rng.u8(..10) == 0 { 7 } else { rng.u32(..20_000) };
        (0..25_000)
            .map(|_| (key(&mut rng), rng.u32(..3000)))
            .map(|(key, value)| (key.to_string(), format!("v{}", if key == 7 { value } else { value % 2 })))
            .collect()
    })
}

fn surplus([a, b]: &[Vec<Row>; 2], as_sets: bool) -> Vec<(&Row, char)> {
    let mut copies = BTreeMap::<&Row, [usize; 2]>::new();
    for (side, rows) in [a, b].into_iter().enumerate() {
        rows.iter().for_each(|row| copies.entry(row).or_default()[side] += 1);
    }
    let counted = copies
        .into_iter()
        .map(|(row, copies)| (row, copies.map(|copies| if as_sets { copies.min(1) } else { copies })));
    counted.flat_map(|(row, [a, b])| vec![(row, if a > b { '<' } else { '>' }); a.abs_diff(b)]).collect()
}

fn lines(rows: &[(&Row, char)]) -> String {
    rows.iter().map(|((key, value), side)| format!("{side} {key},{value}\n")).collect()
}

fn by_key(rows: &[(&Row, char)]) -> String {
    let group = |rows: &[(&Row, char)]| {
        let mut rows = rows.to_vec();
        rows.sort_by_key(|&(_, side)| side);
        match rows[..] {
            [_] => lines(&rows),
            [((key, old), '<'), ((_, new), '>')] => format!("~ k={key}: v: {old} -> {new}\n"),
            _ => format!("! k={}: repeated key\n{}", rows[0].0.0, lines(&rows)),
        }
    };
    rows.chunk_by(|a, b| a.0.0 == b.0.0).map(group).collect()
}

fn written(tables: &[Vec<Row>; 2]) -> Folder {
    let folder = Folder::new();
    for (name, rows) in ["a", "b"].into_iter().zip(tables) {
        let text: String = rows.iter().map(|(key, value)| format!("{key},{value}\n")).collect();
        folder.write(&format!("{name}.csv"), format!("k,v\n{text}"));
        folder.write(&format!("{name}.csv.gz"), gzip(format!("k,v\n{text}").as_bytes()));
        let keys = Int64Array::from_iter_values(rows.iter().map(|row| row.0.parse().unwrap()));
        let values = StringArray::from_iter_values(rows.iter().map(|row| &row.1));
        folder
            .write(&format!("{name}.parquet"), parquet(vec![("k", Arc::new(keys)), ("v", Arc::new(values))]));
    }
    folder
}

#[test]
fn spilling_gives_the_plain_answer() {
    let tables = tables(1);
    let (folder, rows) = (written(&tables), surplus(&tables, false));
    for sides in ["a.csv b.csv", "a.parquet b.csv.gz", "host:a.csv b.parquet", "host:a.parquet host:b.csv"] {
        for scratch in ["--scratch 16k --threads 3", "--threads 1"] {
            let check = |options: &str, expected: String| {
                let run = folder.run(&format!("diff {sides} --rsh ./rsh {scratch} {options}"));
                assert!(
                    run.status == Some(1) && run.out == expected,
                    "{sides} {scratch} {options}: {}",
                    run.err
                );
            };
            check("", lines(&rows));
            check("--key k", by_key(&rows));
            check("--duplicates ignore", lines(&surplus(&tables, true)));
        }
    }
    let changes = folder.run("diff a.csv b.csv --key k --output jsonl --scratch 16k").out;
    let changes: Vec<serde_json::Value> =
        changes.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let listed =
        changes.iter().flat_map(|change| ["a", "b"].map(|side| change[side].as_array().unwrap().len()));
    assert_eq!(listed.sum::<usize>(), rows.len());

    folder.ok("build a.csv -o a.sk --duplicates count --scratch 16k");
    let run = folder.shell("xorsketch diff a.sk b.csv --scratch 16k > d; xorsketch lookup a.csv d --like a.sk --scratch 16k; grep '^>' d");
    let mut rows = rows;
    rows.sort_by_key(|&(_, side)| side);
    assert!(run.out == lines(&rows), "{}", run.err);
}

#[test]
fn keys_that_are_their_own_records_spill_too() {
    let folder =
        Folder::with(&[("a", &numbers((0..30_000).chain([40_000; 2]))), ("b", &numbers(20_000..45_000))]);
    for (format, sides) in [("int", "a b"), ("int", "host:a b"), ("hex", "a host:b")] {
        assert_eq!(
            folder.run(&format!("diff {sides} --format {format} --scratch 16k --rsh ./rsh")).sides(),
            (20_001, 14_999)
        );
    }
}

#[test]
fn a_remote_side_costs_no_more_than_its_records() {
    let folder = Folder::with(&[
        ("a", &numbers(0..200_000)),
        ("b", &numbers(200_000..400_000)),
        ("few", &numbers(0..9)),
    ]);
    for remote in ["a", "few"] {
        let moved =
            folder.run(&format!("diff host:{remote} b --rsh ./rsh --stats --summary")).figure("bytes moved");
        assert!(moved < folder.read(remote).len() as u64 + 8000, "{remote}: {moved}");
    }
}

#[test]
fn only_a_large_difference_needs_temporary_room_and_none_is_left_taken() {
    let folder = Folder::with(&[
        ("a", &numbers(0..40_000)),
        ("b", &numbers(1..40_000)),
        ("c", &numbers(50_000..90_000)),
        ("tmp/.keep", ""),
    ]);
    for limit in ["TMPDIR=missing", "ulimit -f 1; TMPDIR=tmp"] {
        let diff = |other: &str| folder.shell(&format!("{limit} xorsketch diff a {other} --scratch 100k"));
        diff("a").is_same();
        diff("b").is(1, "< 0\n");
        diff("c -q").is(1, "");
        diff("c").refuses(&["temporary file", "TMPDIR"]);
    }
    folder.shell("TMPDIR=tmp xorsketch diff a c --scratch 16k | (read -r _; ls -A tmp)").is(0, ".keep\n");
}
