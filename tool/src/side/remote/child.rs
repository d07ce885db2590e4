//! Starting the server through a remote shell, and leaving no process behind.

use std::ffi::{OsStr, OsString};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use super::frame::Frame;
use super::link::{DEFAULT_TIMEOUT, Link};
use super::{Transport, fault};
use crate::support::job::{Error, Monitor, Result};
use crate::support::terminal::Seat;

/// How long a child may take to end by itself.
const GRACE: Duration = Duration::from_secs(1);

/// How to reach other hosts: by running `command HOST program serve --stdio`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shell {
    /// The remote shell and its options; `ssh` by default.
    pub command: Vec<OsString>,
    /// The command on the other host, as its shell is to read it; `xorsketch` by default.
    pub program: OsString,
    /// The longest silence to wait out; 30 seconds by default. A busy host is not silent.
    pub timeout: Duration,
}

impl Default for Shell {
    fn default() -> Self {
        Self { command: vec!["ssh".into()], program: "xorsketch".into(), timeout: DEFAULT_TIMEOUT }
    }
}

pub(crate) struct Connection {
    link: Link,
    process: Process,
    program: OsString,
    has_command: bool,
}

impl Connection {
    /// A server that is given an `export` reads that command's output in place of a path.
    pub(crate) fn start(
        shell: &Shell,
        host: &str,
        export: Option<&OsStr>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let is_plain = |character: char| character.is_alphanumeric() || ".-_@:%+/=".contains(character);
        if host.is_empty() || host.starts_with('-') || host.contains("@-") || !host.chars().all(is_plain) {
            return Err(Error::usage(format!(
                "{host:?} is not a host name; for a local file, start the path with ./"
            )));
        }
        let (rsh, options) =
            shell.command.split_first().ok_or_else(|| Error::usage("--rsh is empty; name a command"))?;
        let mut command = Command::new(rsh);
        command.args(options).arg(host).arg(&shell.program).args(["serve", "--stdio"]);
        if let Some(export) = export {
            let quoted = export.to_str().and_then(|export| shlex::try_quote(export).ok());
            let quoted = quoted
                .ok_or_else(|| Error::usage("the command is not UTF-8 text; put it in a script there"))?;
            command.args(["--command", &quoted]);
        }
        let mut process = Process::start(command.stdin(Stdio::piped()).stdout(Stdio::piped()), monitor)
            .map_err(|error| {
                fault(format!(
                    "cannot run {}: {error}; install it, or name another with --rsh",
                    rsh.display()
                ))
            })?;
        let pipes = process.child.stdout.take().zip(process.child.stdin.take());
        let (input, output) = pipes.expect("both were piped");
        let link = Link::new(Box::new(process.seat.watch(input)), Box::new(output), monitor, || {})?;
        Ok(Self { link, process, program: shell.program.clone(), has_command: export.is_some() })
    }
}

impl Transport for Connection {
    fn send(&mut self, message: Vec<u8>) {
        self.link.send(message);
    }

    fn next_frame(&mut self) -> Result<Option<Frame>> {
        self.link.next_frame()
    }

    fn set_timeout(&mut self, timeout: Duration) {
        self.link.set_timeout(timeout);
    }

    fn bytes(&self) -> (u64, u64) {
        self.link.bytes()
    }

    fn closed(&mut self) -> Error {
        let status = self.process.wait();
        let program = self.program.display();
        let cause = status.map_or_else(|| "it closed its output".to_owned(), |status| status.to_string());
        fault(match (status.and_then(|status| status.code()), self.link.bytes().1) {
            (Some(126 | 127), 0) => format!(
                "{program} was not found there, or cannot run; install it, or name it with --remote-bin"
            ),
            (Some(2), 0) if self.has_command => format!(
                "{program} there may be too old for --a-host and --b-host; upgrade it, or name another with --remote-bin"
            ),
            (_, 0) => format!(
                "the connection closed before any greeting ({cause}); check the host, --rsh and --remote-bin"
            ),
            _ => format!(
                "the connection closed early ({cause}); check that the server was not killed, and try again"
            ),
        })
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.link.close();
    }
}

struct Process {
    child: Child,
    seat: Seat,
}

impl Process {
    fn start(command: &mut Command, monitor: &Monitor) -> std::io::Result<Self> {
        Seat::spawn(command, monitor).map(|(child, seat)| Self { child, seat })
    }

    fn wait(&mut self) -> Option<ExitStatus> {
        let start = Instant::now();
        loop {
            match self.child.try_wait() {
                Ok(None) if start.elapsed() < GRACE => std::thread::sleep(Duration::from_millis(1)),
                outcome => return outcome.ok().flatten(),
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // After a clean end, what is left of the group is meant to last: a shared ssh connection.
        if self.wait().is_some_and(|status| status.success()) {
            return;
        }
        #[cfg(unix)]
        if self.seat.has_own_group {
            use rustix::process::{Pid, Signal, kill_process_group};
            kill_process_group(Pid::from_child(&self.child), Signal::KILL).ok();
        }
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
