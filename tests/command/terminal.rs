//! What changes when the output is a terminal.

use std::fs::File;
use std::io::Read;
use std::process::Command;

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use crate::support::Folder;

/// All that a shell script shows on a terminal.
fn shown(mut bash: Command, script: &str) -> String {
    let controller = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    grantpt(&controller).and_then(|()| unlockpt(&controller)).unwrap();
    let name = ptsname(&controller, Vec::new()).unwrap().into_string().unwrap();
    let mut child = bash.args(["-c", &format!("exec > {name} 2>&1; {script}")]).spawn().unwrap();
    let mut bytes = Vec::new();
    // The end of a terminal shows as an error.
    File::from(controller).read_to_end(&mut bytes).ok();
    child.wait().unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn controls_are_escaped_and_colour_honours_no_color() {
    let folder = Folder::with(&[("a", "x\x1b[2J\u{9b}\n")]);
    let diff = |prefix: &str| shown(folder.command("bash"), &format!("{prefix} xorsketch diff a /dev/null"));
    assert!(diff("").starts_with("\x1b[31m< x\\u{1b}[2J\\u{9b}\x1b[0m"));
    assert!(diff("NO_COLOR=1").starts_with("< x\\u{1b}[2J\\u{9b}\r\n"));
    folder.run("diff a /dev/null").is(1, "< x\x1b[2J\u{9b}\n");
}

#[test]
fn long_work_shows_progress() {
    let slow = "(seq 100000; sleep 2) | xorsketch build - -o a.sk";
    let folder = Folder::new();
    assert!(shown(folder.command("bash"), slow).contains("B/s"));
    assert!(!folder.shell(slow).err.contains("B/s"));
}
