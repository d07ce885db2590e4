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
