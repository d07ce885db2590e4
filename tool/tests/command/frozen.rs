//! Sketches that the command stored under each format version. None may ever be regenerated.

use crate::support::Folder;

#[test]
fn version_1_sketches_still_match_their_data() {
    let folder = Folder::frozen();
    let typed = "--as n=number,at=timestamp,t=time,ok=boolean,u=uuid,s=ignore-case --null NA --strict-nulls";
    for (name, data, options) in [
        ("lines", "table.csv", "--format lines"),
        ("counted", "keys.txt", "--format int --duplicates count"),
        ("hex", "keys.txt", "--format hex --duplicates ignore --hashes 4"),
        ("text", "table.csv", "--ignore-columns u"),
        ("typed", "table.csv", typed),
        ("parquet", "table.parquet", ""),
    ] {
        folder.run(&format!("diff v1/{name}.sketch v1/{data}")).is_same();
        assert_eq!(folder.run(&format!("diff v1/{name}.sketch /dev/null")).status, Some(1));
        folder.ok(&format!("build v1/{data} -o new.sketch --buckets 120 --seed 7 {options}"));
        folder.run(&format!("diff new.sketch v1/{name}.sketch")).is_same();
        // The label of a typed table now has its columns' details too, and that of integers their signs.
        assert!(
            ["parquet", "counted"].contains(&name)
                || folder.read("new.sketch") == folder.read(&format!("v1/{name}.sketch")),
            "{name}"
        );
    }
}

/// Data whose values format 1 misread, its options, and what the note names.
const REVISED: [(&str, &str, &str); 9] = [
    ("interval.parquet", "", "months"),
    ("int96.parquet", "", "INT96"),
    ("bytes.parquet", "", "nested bytes"),
    ("struct.parquet", "", "differ by case"),
    ("period.parquet", "", "period"),
    ("index.parquet", "", "range index"),
    ("thousands.csv", "--as n=number:comma", "1.000"),
    ("padding.csv", "", "padding"),
    ("mixed", "", "types differ"),
];

fn other(data: &str) -> String {
    data.split_once('.')
        .map_or_else(|| format!("{data}-other"), |(stem, extension)| format!("{stem}-other.{extension}"))
}

#[test]
fn what_format_1_lost_is_found_in_data_and_in_new_sketches() {
    let folder = Folder::frozen();
    for (data, options, _) in REVISED {
        let (data, other) = (format!("v1/revised/{data}"), format!("v1/revised/{}", other(data)));
        folder.ok(&format!("build {data} -o new.sk --buckets 60 {options}"));
        folder.run(&format!("diff new.sk {data}")).is_same();
        for sides in [
            format!("{data} {other} {options}"),
            format!("host:{data} {other} {options}"),
            format!("new.sk {other}"),
        ] {
            let (ours, theirs) = folder.run(&format!("diff {sides} --rsh ./rsh")).sides();
            assert!(ours == theirs && ours > 0, "{sides}");
        }
    }
}

#[test]
fn sketches_of_misread_values_still_match_with_a_note() {
    let folder = Folder::frozen();
    for (data, options, loss) in REVISED {
        let (data, old) = (format!("v1/revised/{data}"), format!("v1/revised/{data}.sketch"));
        folder.ok(&format!("build {data} -o new.sk --buckets 60 {options}"));
        for sides in [
            format!("{old} {data}"),
            format!("host:{data} {old}"),
            format!("{old} new.sk"),
            format!("new.sk host:{old}"),
        ] {
            folder.run(&format!("diff {sides} --rsh ./rsh")).is_same().says(&[loss]);
        }
        let found = folder.shell(&format!("xorsketch decode {old} | xorsketch lookup {data} - --like {old}"));
        let rows = folder.ok(&format!("decode {old}")).out.lines().count();
        found.says(&[&format!("{rows} of {rows} fingerprints are in")]);
        // Two encodings of one row would not cancel, so only a sketch in the old one merges.
        if data != "v1/revised/mixed" {
            folder.run(&format!("merge {old} new.sk -o merged.sk")).refuses(&["--like", loss]);
            folder.ok(&format!("build {data} -o like.sk --like {old}")).says(&[loss]);
            folder.ok(&format!("merge {old} like.sk -o merged.sk"));
            folder.run("decode merged.sk").is(0, "");
        }
    }
    folder.ok("build v1/revised/int96-near.parquet -o near.sk --buckets 60");
    assert!(folder.read("near.sk") == folder.read("v1/revised/int96-near.parquet.sketch"));
}

#[test]
fn sketches_of_files_that_are_now_unpacked_or_refused_still_match() {
    let folder = Folder::frozen();
    for data in ["lines.xz", "lines.bz2", "table.arrow", "delta", "echo"] {
        folder.run(&format!("diff v1/revised/{data}.sketch v1/revised/{data}")).is_same();
    }
    folder.run("diff v1/revised/delta.sketch v1/revised/delta").says(&["Delta"]);
    folder.run("diff v1/parquet.sketch v1/revised/delta").refuses(&["Delta"]);
}

#[test]
fn the_documented_file_is_what_build_writes() {
    let folder = Folder::with(&[("a", "5\n5\n9\n")]);
    folder.ok("build a -o a.sk --format int --duplicates count --buckets 6 --seed 7 --trim");
    let page = include_str!("../../docs/label.md").split_once("## A whole file").unwrap().1;
    let rows = page.split("```").nth(3).unwrap().lines().filter_map(|line| line.split_once("  "));
    let digits: String = rows.flat_map(|(bytes, _)| bytes.split(' ')).collect();
    let written: String = folder.read("a.sk").iter().map(|byte| format!("{byte:02x}")).collect();
    // The page leaves out the estimator's 2,048 bytes.
    assert_eq!(digits, [&written[..written.len() - 2 * 2056], &written[written.len() - 16..]].concat());
}
