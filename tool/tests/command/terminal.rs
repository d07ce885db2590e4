//! What changes when the output is a terminal.

use std::fs::File;
use std::io::{Read, Write};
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

/// Asks for a password as ssh and psql do, and prints it.
const ASK: &str = "stty -echo < /dev/tty; printf Password: > /dev/tty; read -r word < /dev/tty
    printf Thanks > /dev/tty; stty echo < /dev/tty; echo $word";

/// All that a script shows on its controlling terminal, where so many prompts are answered, each after a while.
fn prompted(script: &str, answers: usize) -> String {
    let folder = Folder::new();
    folder.script("ask", ASK);
    let controller = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    grantpt(&controller).and_then(|()| unlockpt(&controller)).unwrap();
    let name = ptsname(&controller, Vec::new()).unwrap().into_string().unwrap();
    let script = format!("exec <> {name} >&0 2>&0; {script}; stty -a | grep -o -- '.echo '");
    let mut child = folder.command("setsid").args(["--wait", "bash", "-c", &script]).spawn().unwrap();
    let (mut terminal, mut seen, mut buffer) = (File::from(controller), String::new(), [0; 1000]);
    let mut answered = 0;
    while let Ok(len @ 1..) = terminal.read(&mut buffer) {
        seen += &String::from_utf8_lossy(&buffer[..len]);
        if answered < seen.matches("Password:").count().min(answers) {
            std::thread::sleep(std::time::Duration::from_secs(1));
            terminal.write_all(b"secret\n").unwrap();
            answered += 1;
        }
    }
    child.wait().unwrap();
    seen
}

#[test]
fn prompts_come_one_at_a_time_uncovered_and_echo_comes_back() {
    let seen = prompted("xorsketch diff --a-command ./ask --b-command ./ask", 2);
    assert!(seen.matches("Password:Thanks").count() == 2 && !seen.contains("secret"), "{seen}");
    assert!(seen.contains("no differences") && seen.ends_with(" echo \r\n"), "{seen}");

    for script in [
        "xorsketch diff --a-command ./ask --b-command 'sleep 1; exit 1'",
        "xorsketch build --command ./ask -o a & sleep 1; kill $!; wait",
    ] {
        let seen = prompted(script, 0);
        assert!(seen.ends_with(" echo \r\n"), "{script}: {seen}");
    }
}
