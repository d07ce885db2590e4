use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

pub const BIN: &str = env!("CARGO_BIN_EXE_xorsketch");

pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Folder {
    /// It has `./rsh`, a remote shell that runs its command here.
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.script("rsh", r#"shift; exec "$@""#);
        folder
    }

    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self::new();
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    /// With a link `v1` to the frozen files.
    pub fn frozen() -> Self {
        let folder = Self::new();
        std::os::unix::fs::symlink(
            concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/v1"),
            folder.path("v1"),
        )
        .unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Another process writes it: while this one had it open, a test that forked could not run it.
    pub fn script(&self, name: &str, body: &str) {
        let mut cat = Command::new("sh");
        cat.args(["-c", "cat > \"$0\"", name]).current_dir(self.path(""));
        finish(&mut cat, format!("#!/bin/bash\n{body}\n").as_bytes()).is(0, "");
        std::fs::set_permissions(self.path(name), std::fs::Permissions::from_mode(0o755)).unwrap();
    }

    pub fn names(&self) -> Vec<String> {
        let names =
            self.path("").read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<_> = names.filter(|name| name != "rsh").collect();
        names.sort();
        names
    }

    /// With the command on its path.
    pub fn command(&self, program: &str) -> Command {
        let path =
            format!("{}:{}", PathBuf::from(BIN).parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut command = Command::new(program);
        command.current_dir(self.path("")).env("PATH", path).env_remove("NO_COLOR").env("TERM", "xterm");
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.feed(arguments, b"")
    }

    pub fn feed(&self, arguments: &str, input: &[u8]) -> Run {
        finish(self.command(BIN).args(shlex::split(arguments).unwrap()), input)
    }

    pub fn shell(&self, script: &str) -> Run {
        finish(self.command("bash").args(["-c", script]), b"")
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Run {
        let run = self.run(arguments);
        assert_eq!(run.status, Some(0), "{arguments}: {}", run.err);
        run
    }
}

fn finish(command: &mut Command, input: &[u8]) -> Run {
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Run { status: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
}

impl Run {
    #[track_caller]
    pub fn is(&self, status: i32, out: &str) -> &Self {
        assert_eq!((self.status, &*self.out), (Some(status), out), "{}", self.err);
        self
    }

    #[track_caller]
    pub fn is_same(&self) -> &Self {
        self.is(0, "")
    }

    #[track_caller]
    pub fn says(&self, words: &[&str]) -> &Self {
        words.iter().for_each(|word| assert!(self.err.contains(word), "no {word:?} in: {}", self.err));
        self
    }

    #[track_caller]
    pub fn refuses(&self, words: &[&str]) {
        self.is(2, "").says(words);
    }

    /// How many lines start with `<`, and with `>`.
    #[track_caller]
    pub fn sides(&self) -> (usize, usize) {
        assert_eq!(self.status, Some(1), "{}", self.err);
        let count = |mark| self.out.lines().filter(|line| line.starts_with(mark)).count();
        (count('<'), count('>'))
    }

    /// The number before `words` on standard error.
    #[track_caller]
    pub fn figure(&self, words: &str) -> u64 {
        let (before, _) =
            self.err.split_once(words).unwrap_or_else(|| panic!("no {words:?} in: {}", self.err));
        before.split_whitespace().next_back().unwrap().parse().unwrap()
    }
}

pub fn numbers(range: impl IntoIterator<Item = u64>) -> String {
    range.into_iter().map(|number| format!("{number}\n")).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Says that a test is skipped, unless `.ci/run` has ruled that out.
pub fn skip(why: &str) {
    assert!(std::env::var_os("XORSKETCH_NO_SKIP").is_none(), "{why}");
    say_skipped(why);
}

pub fn say_skipped(why: &str) {
    // The test harness would swallow `eprintln!`.
    writeln!(std::io::stderr(), "skipped: {why}").ok();
}
