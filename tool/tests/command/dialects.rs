//! Exports of databases, as their manuals define them, and options for one side alone.

use crate::support::Folder;

const TABLE: &str = "k,v\n1,\"t\tn\nr\r\"\n2,\n3,\"\"\n4,\"\"\"q\"\" \\N\"\n5,\"\u{8}\u{1a}é\"\n";

#[test]
fn each_dialect_has_its_own_quotes_escapes_and_null() {
    for (dialect, text) in [
        ("postgres", "k\tv\n1\tt\\tn\\012r\\xd\n2\t\\N\n3\t\n4\t\"q\" \\\\N\n5\t\\b\\32\\303\\251\n\\.\n"),
        ("mysql", "k\tv\n1\tt\\\tn\\\nr\r\n2\t\\N\n3\t\n4\t\"q\" \\\\N\n5\t\\b\\Zé"),
        ("spark", "k,v\n1,\"t\tn\nr\r\"\n2,\n3,\"\"\n4,\"\\\"q\\\" \\\\N\"\n5,\u{8}\u{1a}é\n"),
    ] {
        let folder =
            Folder::with(&[("a", text), ("b.csv", TABLE), ("null.csv", &TABLE.replace("3,\"\"", "3,"))]);
        folder.run(&format!("diff a b.csv --a-dialect {dialect}")).is_same();
        folder
            .run(&format!("diff null.csv host:a --b-dialect {dialect} --rsh ./rsh"))
            .is(1, "< 3,\n> 3,\"\"\n");
        folder.ok(&format!("build a -o a.sk --dialect {dialect}"));
        folder.run("diff a.sk a").is_same();
        folder.run("diff a.sk b.csv --b-dialect csv").is_same();
        folder.run("diff a.sk b.csv --a-dialect csv").refuses(&["--a-dialect", "sketch"]);
    }
    Folder::with(&[("a", "v\n\\377\n")]).run("diff a a --dialect postgres").refuses(&["line 2", "UTF-8"]);
}

#[test]
fn plain_text_has_no_quotes_and_errors_name_the_dialect() {
    let folder = Folder::with(&[
        ("a.tsv", "k\tv\n1\t\"big\" pipe\n2\t\"\"\n"),
        ("b.csv", "k,v\n1,\"\"\"big\"\" pipe\"\n2,\"\"\"\"\"\"\n"),
    ]);
    folder.run("diff a.tsv b.csv --a-dialect plain").is_same();
    folder.run("diff a.tsv b.csv").refuses(&["--dialect plain", "--dialect spark"]);
}

#[test]
fn each_side_has_its_own_reading_and_lends_its_names() {
    let folder = Folder::with(&[("b.csv", "no,name\n1,é\n2,\n"), ("wide", "1|x|y\n")]);
    folder.write("a", b"title\n1|\xe9\n2|-\n");
    let own = "--X-format csv --X-delimiter '|' --X-encoding latin1 --X-skip-rows 1 --X-no-header --X-null -";
    folder.ok("build b.csv -o b.sk");
    for (sides, side) in
        [("a b.csv", "a"), ("b.csv host:a", "b"), ("host:a host:b.csv", "a"), ("b.sk a", "b")]
    {
        folder.run(&format!("diff {sides} --rsh ./rsh {}", own.replace('X', side))).is_same();
    }
    folder.run("diff wide b.csv --a-no-header").refuses(&["this has 3 and no header", "has 2"]);
}

#[test]
fn padding_and_unicode_forms_can_be_left_out() {
    let folder = Folder::with(&[("a.csv", "k,v\n1,A\u{30a}\t \n"), ("b.csv", "k,v\n1, \u{c5}\n")]);
    for format in ["csv", "lines"] {
        let flags = if format == "csv" { "--trim --normalize" } else { "--normalize" };
        folder.write("c.csv", "k,v\n1,\u{c5}\t \n");
        let other = if format == "csv" { "b.csv" } else { "c.csv" };
        assert_eq!(folder.run(&format!("diff a.csv {other} --format {format} --trim")).sides(), (1, 1));
        folder.run(&format!("diff host:a.csv {other} --format {format} {flags} --rsh ./rsh")).is_same();
        folder.ok(&format!("build a.csv -o a.sk --format {format} {flags}"));
        folder.run(&format!("diff a.sk {other}")).is_same();
    }
    folder.ok("build a.csv -o plain.sk");
    folder.run("diff plain.sk b.csv --trim").refuses(&["without --trim"]);
}

#[test]
fn columns_are_renamed_on_whichever_side_has_them() {
    let folder = Folder::with(&[("a.csv", "cust,x,y\n1,p,q\n"), ("b.csv", "customer,x,y\n1,p,r\n")]);
    for sides in ["a.csv b.csv", "host:a.csv b.csv"] {
        folder
            .run(&format!("diff {sides} --rename cust=customer --key customer --rsh ./rsh"))
            .is(1, "~ customer=1: y: q -> r\n");
    }
    folder.run("diff a.csv a.csv --rename nope=x").refuses(&["--rename", "\"nope\""]);
    folder.ok("build b.csv -o b.sk --ignore-columns y");
    folder.run("diff a.csv b.sk --rename cust=customer").is_same();
    folder.run("diff a.csv b.sk --rename customer=cust").refuses(&["--rename", "sketch"]);
}

#[test]
fn a_key_implies_a_table_and_need_not_be_chosen_again() {
    let folder = Folder::with(&[("a", "k,x,y\n1,p,5\n"), ("b", "y,k,x\n6,1,q\n")]);
    folder.shell("xorsketch diff <(cat a) <(cat b) --key k --columns x").is(1, "~ k=1: x: p -> q\n");
}
