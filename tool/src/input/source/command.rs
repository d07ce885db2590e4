//! The output of a shell command, which ends in an error if the command fails.

use std::ffi::OsStr;
use std::io::{self, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crossbeam_channel::{Receiver, bounded};

use crate::input::bytes::Pump;
use crate::support::job::{self, Error, Monitor, Result, lock};
use crate::support::terminal::Seat;

/// So much of the end of a command's standard error is kept.
const SAID_BYTES: usize = 2000;

/// Kills the command unless it is dismissed with a line. Its input ends however this process does.
#[cfg(unix)]
const WATCHER: &str = r#"trap '' HUP INT QUIT TERM
read -r _ && exit
tree() { kill -STOP "$1"; for child in $(pgrep -P "$1"); do tree "$child"; done; kill -KILL "$1"; }
kill -s KILL -- "-$0" || tree "$0""#;

/// Runs a pipeline so that any of its steps can fail it. Where `sh` cannot do that, bash runs it as dash would.
#[cfg(unix)]
const PIPELINE: &str = r#"(set -o pipefail) 2> /dev/null && exec sh -o pipefail -c "$0"
exec bash --posix -O xpg_echo -o pipefail -c "$0""#;

/// The status of a pipeline whose later step has stopped reading, as `head` does.
const BROKEN_PIPE: i32 = 141;

/// What a command has written to its standard error.
#[derive(Clone, Default)]
pub(super) struct Said(Arc<Mutex<Vec<u8>>>);

impl Said {
    pub(super) fn text(&self) -> Option<String> {
        let text = String::from_utf8_lossy(&lock(&self.0)).split_whitespace().collect::<Vec<_>>().join(" ");
        (!text.is_empty()).then_some(text)
    }
}

pub(super) struct CommandOutput {
    stdout: Pump,
    pub(super) said: Said,
    /// Disconnects when standard error has ended.
    silent: Receiver<()>,
    running: Running,
    monitor: Monitor,
}

impl CommandOutput {
    pub(super) fn of(command: &OsStr, monitor: &Monitor) -> Result<Self> {
        let mut running = Running::start(command, monitor)
            .map_err(|error| Error::input(format!("cannot run a shell ({error}); check the PATH")))?;
        let pipes = running.child.stdout.take().zip(running.child.stderr.take());
        let (stdout, mut stderr) = pipes.expect("both were piped");
        let said = Said::default();
        let (speaking, silent) = bounded(0);
        let heard = said.clone();
        job::spawn(move || {
            let mut buffer = [0; SAID_BYTES];
            while let Ok(len @ 1..) = stderr.read(&mut buffer) {
                let mut said = lock(&heard.0);
                let excess = (said.len() + len).saturating_sub(SAID_BYTES);
                said.drain(..excess);
                said.extend_from_slice(&buffer[..len]);
            }
            drop(speaking);
        })?;
        Ok(Self {
            stdout: Pump::start(Box::new(running.seat.watch(stdout)), monitor)?,
            said,
            silent,
            running,
            monitor: monitor.clone(),
        })
    }

    fn check_status(&mut self) -> Result<()> {
        let status = loop {
            self.monitor.check()?;
            match self.running.child.try_wait().map_err(Error::reading)? {
                Some(status) => break status,
                None => std::thread::sleep(Duration::from_millis(1)),
            }
        };
        // A helper that the command left running may keep standard error open.
        self.silent.recv_timeout(Duration::from_millis(200)).ok();
        if status.success() || self.running.is_pipeline && status.code() == Some(BROKEN_PIPE) {
            self.running.dismiss_watcher();
            return Ok(());
        }
        let said = self.said.text().map(|said| format!(": {said}")).unwrap_or_default();
        Err(Error::input(format!(
            "the command failed ({status}){said}; make it run by itself, and try again"
        )))
    }
}

impl Read for CommandOutput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.stdout.read(buffer)? {
            0 if !buffer.is_empty() => self.check_status().map(|()| 0).map_err(io::Error::other),
            len => Ok(len),
        }
    }
}

struct Running {
    child: Child,
    is_pipeline: bool,
    watcher: Option<Child>,
    seat: Seat,
}

impl Running {
    #[cfg(unix)]
    fn start(command: &OsStr, monitor: &Monitor) -> io::Result<Self> {
        use std::os::unix::process::CommandExt;
        let is_pipeline = command.as_encoded_bytes().contains(&b'|');
        let mut shell = Command::new("sh");
        shell.arg("-c").args(is_pipeline.then_some(PIPELINE)).arg(command);
        let mut running = Self::spawn(&mut shell, monitor)?;
        running.is_pipeline = is_pipeline;
        let mut watcher = Command::new("sh");
        watcher.args(["-c", WATCHER, &running.child.id().to_string()]).process_group(0);
        running.watcher =
            Some(watcher.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?);
        Ok(running)
    }

    #[cfg(not(unix))]
    fn start(command: &OsStr, monitor: &Monitor) -> io::Result<Self> {
        Self::spawn(Command::new("cmd").arg("/C").arg(command), monitor)
    }

    fn spawn(shell: &mut Command, monitor: &Monitor) -> io::Result<Self> {
        shell.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let (child, seat) = Seat::spawn(shell, monitor)?;
        Ok(Self { child, is_pipeline: false, watcher: None, seat })
    }

    fn dismiss_watcher(&mut self) {
        if let Some(mut input) = self.watcher.as_mut().and_then(|watcher| watcher.stdin.take()) {
            input.write_all(b"\n").ok();
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // Waiting closes the watcher's input.
        self.watcher.as_mut().map(Child::wait);
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
