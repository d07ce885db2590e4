//! Changes by key, JSON lines, and the command's own documents.

use serde_json::{Value, json};

use crate::support::Folder;

fn tables() -> Folder {
    Folder::with(&[
        ("a.csv", "id,x,n\n1,a,1\n2,b,1.0\n3,c,1\n3,d,1\n"),
        ("b.csv", "id,x,n\n2,,1\n3,e,1\n4,f,1\n"),
    ])
}

fn objects(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn a_key_pairs_rows_and_drops_none() {
    let expected =
        "< 1,a,1\n~ id=2: x: b -> null\n! id=3: repeated key\n< 3,c,1\n< 3,d,1\n> 3,e,1\n> 4,f,1\n";
    let run = tables().run("diff a.csv b.csv --key ID --as n=number");
    run.is(1, expected).says(&["1 removed, 1 added, 1 changed, 1 with a repeated key"]);
    tables().run("diff a.csv b.csv --key nope").refuses(&["--key", "\"nope\""]);
    tables().run("diff a.csv b.csv --key id --format lines").refuses(&["--key", "tables"]);
}

#[test]
fn json_lines_carry_the_same_answer() {
    let folder = tables();
    let rows = objects(&folder.run("diff a.csv b.csv --output jsonl").out);
    assert_eq!(
        (rows.len(), &rows[1]),
        (7, &json!({ "side": "b", "row": { "id": "2", "x": null, "n": "1" } }))
    );
    let changes = objects(&folder.run("diff a.csv b.csv --output jsonl --key id").out);
    let kinds: Vec<_> = changes.iter().map(|change| change["change"].as_str().unwrap()).collect();
    assert_eq!(kinds, ["removed", "changed", "repeated", "added"]);
    assert_eq!((&changes[1]["key"], &changes[1]["columns"]), (&json!({ "id": "2" }), &json!(["x", "n"])));
    let lines = objects(&folder.feed("diff - /dev/null --raw --output jsonl", b"x\n\xff\n").out);
    assert_eq!(lines, [json!({ "side": "a", "record": "x" }), json!({ "side": "a", "hex": "ff" })]);
}

#[test]
fn quiet_gives_only_the_status() {
    assert_eq!(tables().run("diff a.csv b.csv --quiet").is(1, "").err, "");
    assert_eq!(tables().run("diff a.csv a.csv -q").is_same().err, "");
}

#[test]
fn completions_and_the_manual_know_the_flags() {
    let folder = Folder::new();
    for shell in ["bash", "zsh", "fish"] {
        assert!(folder.ok(&format!("completions {shell}")).out.contains("ignore-columns"));
    }
    let page = folder.ok("man").out;
    assert!([".SH DIFF", r"\-\-remote\-bin", "EXIT STATUS"].iter().all(|word| page.contains(word)));
}

#[test]
fn changes_within_a_tolerance_are_no_differences() {
    let folder = Folder::with(&[
        ("a.csv", "id,x,at\n1,1.00,2020-01-01 00:00:00\n2,-200,\n3,,\n4,0.1,\n"),
        ("b.csv", "id,x,at\n1,1.01,2020-01-01 00:00:02\n2,-202,\n3,0,\n4,0.1100000000000000001,\n"),
    ]);
    let diff = |options: &str| folder.run(&format!("diff host:a.csv b.csv --rsh ./rsh --key id {options}"));
    let left = "~ id=2: x: -200 -> -202\n~ id=3: x: null -> 0\n~ id=4: x: 0.1 -> 0.1100000000000000001\n";
    diff("--tolerance x=0.01,at=2").is(1, left).says(&["1 row passed"]);
    diff("--tolerance x=1% --summary").is(1, "0 removed, 0 added, 3 changed, 1 within tolerance\nx: 2 changed, as in id=3: null -> 0\nat: 1 changed, as in id=1: 2020-01-01 00:00:00 -> 2020-01-01 00:00:02\n");
    for quiet in ["", "-q"] {
        diff(&format!("--columns at --tolerance at=2 {quiet}")).is_same();
        assert_eq!(diff(&format!("--columns at --tolerance at=1.999 {quiet}")).status, Some(1));
    }
    diff("--tolerance id=1").refuses(&["--key"]);
    diff("--tolerance x=-1").refuses(&["tolerance"]);
    folder.run("diff a.csv b.csv --tolerance x=1").refuses(&["--key"]);
}

#[test]
fn a_summary_takes_the_place_of_the_rows() {
    tables().run("diff a.csv b.csv --summary").is(1, "4 removed, 3 added\n");
    let summary = objects(&tables().run("diff a.csv b.csv --summary --key id --output jsonl").out);
    let example =
        json!({ "column": "x", "changed": 1, "example": { "key": { "id": "2" }, "a": "b", "b": null } });
    assert_eq!((&summary[0]["repeated"], &summary[0]["columns"][0]), (&json!(1), &example));
}

#[test]
fn csv_is_safe_in_a_spreadsheet_unless_the_exact_values_are_asked_for() {
    let folder = Folder::with(&[
        ("a.csv", "side,=v\n-1.5,\"=1+1\"\n\"\",\"x;@y\"\n,\" -a,\"\"\"\n"),
        ("b.csv", "side,=v\n"),
    ]);
    let diff = |options: &str| folder.run(&format!("diff a.csv b.csv --strict-nulls --output csv {options}"));
    let exact = diff("--no-spreadsheet-safe");
    exact.is(1, "side,side (2),=v\na,,\" -a,\"\"\"\na,\"\",x;@y\na,-1.5,=1+1\n");
    assert!(!exact.err.contains("note"), "{}", exact.err);
    for flag in ["", "--spreadsheet-safe"] {
        diff(flag)
            .is(1, "side,side (2),'=v\na,,\"' -a,\"\"\"\na,\"\",x;'@y\na,-1.5,'=1+1\n")
            .says(&["4 cells", "--no-spreadsheet-safe"]);
    }
    folder.write("numbers", "+3\n-.5\n-1,234.50\n-1,5\n-1e-7\n-5.\n-inf\n");
    folder.write("none", "");
    let numbers = folder.run("diff numbers none --output csv");
    assert!(numbers.out.lines().count() == 8 && !numbers.out.contains('\'') && !numbers.err.contains("cell"));
    folder.run("diff a.csv b.csv --spreadsheet-safe").refuses(&["--output csv"]);
    folder.ok("build a.csv -o a.sk");
    let back = folder.shell("xorsketch diff a.sk b.csv --output csv | xorsketch lookup a.csv - --like a.sk");
    assert_eq!(back.out.lines().count(), 3, "{}", back.err);
}
