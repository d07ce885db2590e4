//! Each fault gets its status and its cause, and leaves nothing behind.

use xxhash_rust::xxh3::xxh3_64;

use crate::support::{Folder, numbers};

fn with_sketch() -> Folder {
    let folder = Folder::with(&[("a", &numbers(0..1000))]);
    folder.ok("build a -o a.sk --format int --capacity 1000");
    folder
}

#[test]
fn sketches_that_do_not_match_are_refused() {
    let folder = with_sketch();
    for (options, cause) in [
        ("--format int --seed 1", "seed"),
        ("--format int --hashes 4", "number of hashes"),
        ("--format int --buckets 3000", "layout"),
        ("--format lines", "reading"),
        ("--format int --duplicates count", "--duplicates"),
    ] {
        folder.ok(&format!("build a -o b.sk {options}"));
        folder.run("diff a.sk b.sk").refuses(&[cause]);
        folder.run("merge a.sk b.sk -o c.sk").refuses(&[cause]);
    }
    folder.write("packed", [0; 16]);
    folder.run("diff a.sk packed --format bin128").refuses(&["key type"]);
    assert_eq!(folder.names(), ["a", "a.sk", "b.sk", "packed"]);
}

#[test]
fn damaged_foreign_and_later_files_are_told_apart() {
    let folder = with_sketch();
    let good = folder.read("a.sk");
    let edited = |at: usize, field: &[u8]| [&good[..at], field, &good[at + field.len()..]].concat();
    for (bytes, cause) in [
        (edited(20, &[1]), "damaged"),
        (edited(70, &[99]), "damaged"),
        (edited(500, &[1, 2, 3]), "damaged"),
        (edited(8, &[2]), "version 2"),
        ([&good[..7], b"\r", &good[7..]].concat(), "not a sketch"),
        (good[..30].to_vec(), "cut short"),
    ] {
        folder.write("bad.sk", bytes);
        for command in ["decode bad.sk", "inspect bad.sk", "merge a.sk bad.sk -o c.sk", "diff bad.sk a"] {
            folder.run(command).refuses(&["bad.sk", cause]);
        }
    }
    folder.run("decode a").refuses(&["not a sketch"]);
    folder.run("decode -").refuses(&["not a sketch"]);
    folder.run("build a.sk -o c.sk").refuses(&["is a sketch", "merge"]);
}

#[test]
fn a_header_is_not_believed_before_its_bytes_are_there() {
    let folder = Folder::with(&[("a", "1\n")]);
    let small = xorsketch::Sketch::<u64>::new(xorsketch::Params::uniform(300, 3).unwrap());
    let mut bytes = small.unwrap().to_bytes();
    bytes[24..32].copy_from_slice(&(3_u64 << 30).to_le_bytes());
    bytes[40..44].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    let seal = xxh3_64(&bytes[..56]);
    bytes[56..64].copy_from_slice(&seal.to_le_bytes());
    folder.write("huge.sk", bytes);
    for command in ["decode huge.sk", "diff huge.sk a", "diff huge.sk huge.sk"] {
        folder.run(command).refuses(&["claims more than"]);
    }
}

#[test]
fn sizes_past_the_limits_are_refused() {
    let folder = Folder::with(&[("a", "1\n")]);
    for (options, cause) in [
        ("--capacity 1e12", "limit"),
        ("--capacity 0", "at least 1"),
        ("--capacity many", "whole number"),
        ("--buckets 2", "from 3"),
        ("--hashes 8", "from 3 to 7"),
        ("--threads 0", "from 1"),
        ("--delimiter ';'", "does not apply"),
    ] {
        folder.run(&format!("build a -o a.sk {options}")).refuses(&[cause]);
    }
    folder.shell("XORSKETCH_BACKEND=abacus xorsketch build a -o a.sk").refuses(&["abacus", "portable"]);
    if cfg!(target_os = "linux") {
        folder
            .shell("ulimit -v 2000000; xorsketch build a -o a.sk --capacity 1e9 --threads 1")
            .refuses(&["memory"]);
    }
    assert_eq!(folder.names(), ["a"]);
}

#[test]
fn a_malformed_key_is_named_with_its_line() {
    let folder = Folder::with(&[("a", &(numbers(0..100_000) + "\n12x\n" + &"-1\n".repeat(200_000)))]);
    folder.run("build a -o a.sk --format int").refuses(&["a: line 100002", "12x"]);
    for (format, text) in [("int", "1\n18446744073709551616"), ("hex", "ab\nxy"), ("uuid", "\n1-2-3")] {
        folder.feed(&format!("build - -o a.sk --format {format}"), text.as_bytes()).refuses(&["line 2"]);
    }
    folder.feed("build - -o a.sk --format u64le", &[1; 11]).refuses(&["mid-key"]);
    folder.run("diff a missing").refuses(&["missing", "No such file"]);
    folder.run("diff - -").refuses(&["only once"]);
    folder.shell("head -c 70000000 /dev/zero | xorsketch build - -o a.sk").refuses(&["line 1", "64 MiB"]);
    assert_eq!(folder.names(), ["a"]);
}

#[test]
fn output_is_whole_or_absent_and_never_over_an_input() {
    let folder = with_sketch();
    let before = (folder.read("a"), folder.read("a.sk"));
    folder.shell("ulimit -f 8; xorsketch build a -o a.sk").refuses(&["cannot write", "make room"]);
    folder.shell("ln a hard; ln -s a soft").is(0, "");
    for command in [
        "build a -o ./a",
        "build a -o hard",
        "build a -o soft",
        "build - -o a < a",
        "merge a.sk -o a.sk",
        "build . -o new.sk",
    ] {
        folder.shell(&format!("xorsketch {command}")).refuses(&["also an input"]);
    }
    folder.run("build a -o nowhere/a.sk").refuses(&["cannot write nowhere/a.sk"]);
    if cfg!(target_os = "linux") {
        for command in ["build a -o /dev/full", "decode a.sk > /dev/full", "diff a /dev/null > /dev/full"] {
            folder.shell(&format!("xorsketch {command}")).refuses(&["No space left"]);
        }
    }
    folder.shell("cat a | TMPDIR=nowhere xorsketch diff - a").refuses(&["TMPDIR"]);
    assert!((folder.read("a"), folder.read("a.sk")) == before);
    assert_eq!(folder.names(), ["a", "a.sk", "hard", "soft"]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::with(&[("a", &numbers(0..90_000))]);
    let run = folder.shell("xorsketch diff a /dev/null --format int | head -1; exit ${PIPESTATUS[0]}");
    assert_eq!(run.is(1, "< 0\n").err.lines().count(), 1, "only the summary: {}", run.err);
    let run = folder.shell("xorsketch build a -qo - | head -c 0; exit ${PIPESTATUS[0]}");
    assert_eq!(run.is(0, "").err, "");
}
