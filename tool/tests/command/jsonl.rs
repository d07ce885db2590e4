//! JSON Lines as a table.

use crate::support::Folder;

#[test]
fn two_files_stay_lines_unless_a_table_is_asked_for() {
    let folder = Folder::with(&[
        ("a.jsonl", "{\"k\":1,\"v\":{\"x\":1,\"y\":[2]}}\n"),
        ("b.ndjson", "{\"v\": {\"y\": [2.0], \"x\": 1}, \"k\": 1e0}\n"),
    ]);
    assert_eq!(folder.run("diff a.jsonl b.ndjson").sides(), (1, 1));
    for options in ["--format jsonl", "--key k"] {
        folder.run(&format!("diff a.jsonl host:b.ndjson --rsh ./rsh {options}")).is_same();
    }
    folder.ok("build a.jsonl -o a.sk --format jsonl");
    folder.feed("diff a.sk -", &folder.read("b.ndjson")).is_same();
}

#[test]
fn no_digit_type_or_late_member_is_lost() {
    let early = "{\"k\":0,\"v\":true}\n".repeat(20_000);
    for (ours, theirs) in [
        ("123456789012345678901234567890123456789012", "123456789012345678901234567890123456789013"),
        ("0.10000000000000000001", "0.1"),
        ("1", "\"1\""),
        ("null", "\"\""),
        ("[1,2]", "[2,1]"),
        ("{\"A\":1}", "{\"a\":1}"),
        ("1,\"late\":1", "1,\"late\":2"),
    ] {
        let file = |value| format!("{early}{{\"k\":1,\"v\":{value}}}");
        let folder = Folder::with(&[("a", &file(ours)), ("b", &file(theirs))]);
        assert_eq!(folder.run("diff a b --format jsonl").sides(), (1, 1), "{ours}");
    }
    let folder = Folder::with(&[("a.jsonl", &(early + "{\"late\":1}")), ("b.csv", "k,v\n")]);
    folder.run("diff a.jsonl b.csv").refuses(&["\"late\""]);
}

#[test]
fn a_row_that_gains_or_loses_a_member_is_a_difference() {
    let folder = Folder::with(&[
        ("a.jsonl", "{\"id\":1}\n{\"id\":2,\"was\":true}\n{\"id\":3}\n"),
        ("b.jsonl", "{\"id\":1,\"now\":7}\n{\"id\":2}\n{\"id\":3,\"now\":null}\n"),
        ("b.csv", "id,was,never\n1,,\n2,true,\n3,,\n"),
        ("other.jsonl", "{\"name\":1}\n"),
    ]);
    for (a, b) in [("", ""), ("host:", ""), ("host:", "host:")] {
        for columns in ["", "--columns id,was,now"] {
            let run = folder.run(&format!("diff {a}a.jsonl {b}b.jsonl --key id --rsh ./rsh {columns}"));
            run.is(1, "~ id=1: now: null -> 7\n~ id=2: was: true -> null\n");
        }
        folder.run(&format!("diff {a}a.jsonl {b}b.csv --rsh ./rsh")).is_same();
    }
    folder.ok("build a.jsonl --format jsonl -o a.sk");
    for host in ["", "host:"] {
        let run = folder.run(&format!("diff a.sk {host}b.jsonl --rsh ./rsh"));
        assert!(run.out.starts_with("> 1,,7\n> 2,,\n<# ") && run.sides() == (2, 2), "{}", run.out);
    }
    folder.run("diff a.jsonl other.jsonl --format jsonl").refuses(&["columns differ"]);
}

#[test]
fn a_line_that_is_no_row_is_refused() {
    for (line, word) in [
        ("[1]", "object"),
        ("{\"k\":1", "object"),
        ("{\"k\":1,\"k\":2}", "twice"),
        ("{\"k\":\"\\ud800\"}", "surrogate"),
    ] {
        Folder::with(&[("a", &format!("{{\"k\":\"x\"}}\n\n{line}\n"))])
            .run("diff a a --format jsonl")
            .refuses(&["line 3", word]);
    }
}
