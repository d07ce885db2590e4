//! Both ends of the protocol against the first release, whose side of each session is frozen.

use std::io::{Read, Write};
use std::process::Stdio;

use crate::support::{BIN, Folder};

/// Each session's name, remote and local operand, options, and exit status.
const SESSIONS: [(&str, &str, &str, &str, i32); 8] = [
    ("lines", "v1/keys.txt", "v1/table.csv", "--format lines", 1),
    ("rows", "v1/table.parquet", "v1/table.parquet", "", 0),
    ("stored", "v1/typed.sketch", "v1/table.csv", "", 0),
    ("interval", "v1/revised/interval.parquet", "v1/revised/interval.parquet", "", 0),
    ("int96", "v1/revised/int96.parquet", "v1/revised/int96-other.parquet", "", 1),
    ("struct", "v1/revised/struct.parquet", "v1/revised/struct.parquet", "", 0),
    ("thousands", "v1/revised/thousands.csv", "v1/revised/thousands.csv", "--as n=number:comma", 0),
    ("index", "v1/revised/index.parquet", "v1/revised/index.parquet", "", 0),
];

fn replaying(session: &str) -> Folder {
    let folder = Folder::frozen();
    folder.script("old", &format!("cat v1/sessions/{session}.to-new-client; cat > /dev/null"));
    folder
}

#[test]
fn an_old_client_gets_the_replies_of_an_old_server() {
    let folder = Folder::frozen();
    for (session, ..) in SESSIONS {
        let expected = folder.read(&format!("v1/sessions/{session}.to-old-client"));
        let mut command = folder.command(BIN);
        let mut server =
            command.args(["serve", "--stdio"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        server
            .stdin
            .as_mut()
            .unwrap()
            .write_all(&folder.read(&format!("v1/sessions/{session}.from-old-client")))
            .unwrap();
        let (mut replies, mut output) = (vec![0; expected.len()], server.stdout.take().unwrap());
        output.read_exact(&mut replies).unwrap();
        assert!(replies == expected && server.wait().unwrap().success(), "{session}");
    }
}

#[test]
fn an_old_server_is_met_on_its_terms_with_a_note() {
    for (session, remote, local, options, status) in SESSIONS {
        let run =
            replaying(session).run(&format!("diff host:{remote} {local} --seed 1 --rsh ./old {options}"));
        assert_eq!(run.status, Some(status), "{session}: {}", run.err);
        assert!(session == "stored" || run.err.contains("older xorsketch"), "{session}: {}", run.err);
    }
}

#[test]
fn an_old_server_is_refused_by_name_where_a_new_option_is_in_use() {
    for flag in ["--trim", "--normalize", "--dialect plain", "--rename n=m", "--format jsonl"] {
        let run = replaying("lines").run(&format!("diff host:v1/table.csv /dev/null --rsh ./old {flag}"));
        run.refuses(&["too old", flag.split(' ').next().unwrap()]);
    }
}

#[test]
fn differences_that_an_old_server_may_have_made_up_are_refused() {
    let run = replaying("lines").run("diff host:keys.xz v1/table.csv --format lines --seed 1 --rsh ./old");
    run.refuses(&["may be false", "upgrade"]);
    replaying("lines")
        .run("diff host:keys /dev/null --strict --rsh ./old")
        .refuses(&["too old for --strict"]);
}

#[test]
fn an_old_client_is_told_to_upgrade_before_it_lists_differences_from_an_xz_file() {
    let folder = Folder::new();
    let frozen = Folder::frozen();
    folder.write("v1/keys.txt", frozen.read("v1/revised/lines.xz"));
    folder.write("requests", frozen.read("v1/sessions/lines.from-old-client"));
    let run = folder.shell("(cat requests; sleep 2) | xorsketch serve --stdio");
    assert!(run.out.contains("upgrade the xorsketch that asks"));
}
