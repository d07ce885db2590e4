//! What makes two rows of text the same.

use crate::support::{Folder, Run};

fn diff(a: &str, b: &str, options: &str) -> Run {
    Folder::with(&[("a.csv", a), ("b.csv", b)]).run(&format!("diff a.csv b.csv {options}"))
}

#[test]
fn cases_that_other_tools_have_got_wrong() {
    let rows = |row: &str, copies| format!("a,b\n{}", row.repeat(copies));
    diff(&rows("1,x\n", 4), &rows("1,x\n", 2), "").is(1, "< 1,x\n< 1,x\n");
    diff(&rows("1,x\n", 2), &rows("", 0), "").is(1, "< 1,x\n< 1,x\n");
    diff("a,b\n1,11\n", "a,b\n11,1\n", "").is(1, "< 1,11\n> 11,1\n");
    diff("x,y\n\"a,b\",c\n", "x,y\na,\"b,c\"\n", "").is(1, "> a,\"b,c\"\n< \"a,b\",c\n");
    diff("a,b\n1,\n", "a,b\n1,NULL\n", "").is(1, "< 1,\n> 1,NULL\n");
    diff("id,a,b\n1,2,3\n", "b,id,a\n3,1,2\n", "").is_same();
    diff("a,b\n", "a,b\n1,2\n", "").is(1, "> 1,2\n");
    diff("\u{feff}a,b\r\n1,2\r\n", "a,b\n1,2\n", "").is_same();
    assert_eq!(diff("a,b\n1,x\n2,x\n3,x\n4,x\n", "a,b\n1,y\n2,y\n3,y\n4,y\n", "").sides(), (4, 4));
    assert_eq!(diff("a,b\n1,x\n2,y\n", "a,b\n1,y\n2,x\n", "").sides(), (2, 2));
}

#[test]
fn dialect_and_names_do_not_matter() {
    let clean = "id,name\n1,a b\n2,\"5\"\" x\"\n";
    for other in [
        "\"id\";\"name\"\n\"1\";\"a b\"\n2;5\" x\n",
        " Name \tID\na b\t1\n5\" x\t2\n",
        "sep=|\nid|name\n1|a b\n|\n2|5\" x\n",
        "id, name\n1, a b\n2,\"5\"\" x\"\n",
        "id,name,\n1,a b,\n2,5\" x,\n",
    ] {
        diff(clean, other, "").is_same();
    }
    diff("a:b\n1:2\n", "b:a\n2:1\n", "--delimiter :").is_same();
    diff("1,2\n", "3,4\n1,2\n", "--no-header").is(1, "> 3,4\n");
    diff("a,A\n1,2\n", "A,a\n1,2\n", "").is(1, "< 1,2\n> 2,1\n");
}

#[test]
fn columns_are_chosen_by_name() {
    let (a, b) = ("id,x,old\n1,2,3\n", "id,x,new\n1,2,4\n");
    diff(a, b, "").refuses(&["only a.csv has \"old\"", "only b.csv has \"new\""]);
    diff(a, b, "--columns ID,x").is_same();
    diff(a, b, "--ignore-columns old,new").is_same();
    diff(a, b, "--columns idd").refuses(&["\"idd\"", "\"id\""]);
    diff(a, a, "--ignore-columns typo").refuses(&["\"typo\""]);
}

#[test]
fn null_and_the_empty_string_differ_only_when_strict() {
    let (bare, quoted) = ("a,b\n1,\n", "a,b\n1,\"\"\n");
    diff(bare, quoted, "").is_same();
    diff(bare, quoted, "--strict-nulls").is(1, "< 1,\n> 1,\"\"\n");
    diff(bare, "a,b\n1,\\N\n", "--null '\\N'").is_same();
}

#[test]
fn a_difference_in_spelling_names_the_flag_that_removes_it() {
    for (kind, [a, b]) in [
        ("number", [["01234", "1.50"], ["1234", "\"1,5\""]]),
        ("date:dmy", [["2020-04-03", "2021-12-25"], ["03/04/2020", "25/12/2021"]]),
        (
            "timestamp",
            [["2020-01-01 10:00:00", "2020-01-02 00:00"], ["2020-01-01T11:00:00+01:00", "2020-01-02"]],
        ),
        ("boolean", [["true", "false"], ["t", "0"]]),
        ("ignore-case", [["Éa", "Straße"], ["éA", "STRASSE"]]),
        ("uuid", [["0123456789ABCDEF0123456789ABCDEF"; 2], ["01234567-89ab-cdef-0123-456789abcdef"; 2]]),
    ] {
        let [a, b] = [a, b].map(|[first, second]| format!("id,v\n1,{first}\n2,{second}\n"));
        assert_eq!(diff(&a, &b, "").says(&[&format!("--as v={kind}\n")]).sides(), (2, 2));
        diff(&a, &b, &format!("--as v={kind}")).is_same();
    }
    assert!(!diff("id,v\n1,2\n", "id,v\n1,3\n", "").err.contains("--as"));
    diff("id,v\n1,x\n", "id,v\n", "--as v=number").refuses(&["a.csv: line 2", "not a number"]);
    diff("id,v\n1,03/04/2020\n", "id,v\n", "--as v=date").refuses(&["ambiguous", ":dmy"]);
}

#[test]
fn quoted_newlines_survive_being_cut_into_blocks() {
    let row = |id: u32| format!("{id},\"{}\n{id},\"\"x\"\"\n\"\n", ",\n".repeat(id as usize % 9));
    let table = |ids: &mut dyn Iterator<Item = u32>| format!("id,text\n{}", ids.map(row).collect::<String>());
    let (a, b) = (table(&mut (0..60_000)), table(&mut (1..60_000).rev()));
    for threads in [1, 4] {
        diff(&a, &b, &format!("--threads {threads}")).is(1, &format!("< {}", row(0)));
    }
}

#[test]
fn malformed_tables_are_refused_with_file_and_line() {
    let good = format!("a,b\n{}", "1,\"x\ny\"\n".repeat(50_000));
    for (ending, cause) in [
        ("1,\"open\n2,3\n", "unclosed"),
        ("1,2,3\n", "ragged"),
        ("1\n", "ragged"),
        // Together these two have the fields of two rows.
        ("1\n1,2,3\n", "ragged"),
        ("1,\"a\"b\n", "after its end"),
    ] {
        diff("a,b\n", &(good.clone() + ending), "").refuses(&["b.csv: line 100002", cause]);
    }
    let wide = (0..100_001).map(|column| column.to_string()).collect::<Vec<_>>().join(",");
    diff(&wide, "a\n", "").refuses(&["a.csv", "limit of 100000"]);
}

#[test]
fn a_folder_of_parts_is_one_table() {
    let folder = Folder::with(&[
        ("all.csv", "id,v,year\n1,x,2020\n2,y,2021\n"),
        ("parts/year=2020/part-0.csv", "id,v\n1,x\n"),
        ("parts/year=2021/part-0.csv", "v,id\ny,2\n"),
        ("parts/year=2021/part-1.csv", ""),
        ("parts/_SUCCESS", "done"),
        ("parts/.part-0.csv.crc", "junk"),
    ]);
    folder.run("diff parts all.csv").is_same();
    folder.write("parts/year=2021/part-2.csv", "id,w\n3,z\n");
    folder.run("diff parts all.csv").refuses(&["part-2.csv", "\"w\""]);
}

#[test]
fn a_sketch_carries_its_reading() {
    let folder = Folder::with(&[("a.csv", "id,v,at\n1,1.50,x\n2,2,y\n"), ("b", "v;id;at\n1,5;1;z\n")]);
    folder.ok("build a.csv -o a.sk --as v=number --ignore-columns at");
    assert!(folder.ok("inspect a.sk").out.contains("--ignore-columns at --as 'v=number'"));
    folder.shell("xorsketch diff a.sk b | xorsketch lookup a.csv - --like a.sk").is(0, "< 2,2\n");
    folder.run("diff a.sk b --as id=number").refuses(&["reading differs", "\"id\""]);
}
