//! Sharing the terminal among child processes, any of which may ask for a password.
//!
//! A child has logged in once it writes its output. The first child runs in the terminal's foreground. While that
//! one may still ask, a second runs in the background, where the kernel stops it as soon as it reaches for the
//! terminal. It is then given the foreground in its turn.

#![allow(unsafe_code)]

use std::io::{self, Read};
use std::process::{Child, Command};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::job::Monitor;

/// One child's claim on the terminal.
pub(crate) struct Seat {
    login: Arc<Login>,
    /// The child leads a process group of its own, which can be killed as a whole.
    #[cfg(unix)]
    pub(crate) has_own_group: bool,
}

struct Login {
    is_pending: AtomicBool,
    has_left: AtomicBool,
    monitor: Monitor,
}

impl Login {
    fn begin(monitor: &Monitor) -> Arc<Self> {
        monitor.begin_prompt();
        Arc::new(Self { is_pending: true.into(), has_left: false.into(), monitor: monitor.clone() })
    }

    /// A child that never wrote anything may have died at its prompt, with the echo off.
    fn end(&self, has_written: bool) {
        if self.is_pending.swap(false, Ordering::SeqCst) {
            if !has_written {
                #[cfg(unix)]
                unix::restore_echo();
            }
            self.monitor.end_prompt();
        }
    }
}

impl Seat {
    #[cfg(not(unix))]
    pub(crate) fn spawn(command: &mut Command, monitor: &Monitor) -> io::Result<(Child, Self)> {
        Ok((command.spawn()?, Self { login: Login::begin(monitor) }))
    }

    #[cfg(unix)]
    pub(crate) fn spawn(command: &mut Command, monitor: &Monitor) -> io::Result<(Child, Self)> {
        unix::spawn(command, monitor)
    }

    /// The child's output, whose first bytes end its claim.
    pub(crate) fn watch<R: Read>(&self, output: R) -> impl Read + use<R> {
        WatchedOutput { output, login: Arc::clone(&self.login) }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.login.has_left.store(true, Ordering::SeqCst);
        self.login.end(false);
    }
}

struct WatchedOutput<R> {
    output: R,
    login: Arc<Login>,
}

impl<R: Read> Read for WatchedOutput<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.output.read(buffer).inspect(|&len| self.login.end(len > 0))
    }
}

#[cfg(unix)]
mod unix {
    use std::fs::File;
    use std::io;
    use std::os::unix::process::CommandExt;
    use std::process::{Child, Command};
    use std::sync::atomic::Ordering::SeqCst;
    use std::sync::{Arc, Mutex, Weak};
    use std::time::Duration;

    use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, getpgrp, kill_process_group, waitid};
    use rustix::termios::{LocalModes, OptionalActions, tcgetattr, tcgetpgrp, tcsetattr, tcsetpgrp};

    use super::{Login, Seat};
    use crate::support::job::{Monitor, lock};

    const POLL: Duration = Duration::from_millis(50);

    /// The child that was last started in the foreground.
    static FIRST: Mutex<Weak<Login>> = Mutex::new(Weak::new());
    /// Held while the foreground is lent.
    static LENT: Mutex<()> = Mutex::new(());

    pub(super) fn spawn(command: &mut Command, monitor: &Monitor) -> io::Result<(Child, Seat)> {
        let terminal = File::open("/dev/tty").ok();
        let mut first = lock(&FIRST);
        let ahead = first.upgrade().filter(|first| first.is_pending.load(SeqCst));
        let ahead = ahead.filter(|_| terminal.as_ref().is_some_and(is_foreground));
        let has_own_group = terminal.is_none() || ahead.is_some();
        if has_own_group {
            command.process_group(0);
        }
        let child = command.spawn()?;
        let login = Login::begin(monitor);
        match terminal.zip(ahead) {
            Some((terminal, ahead)) => {
                let (group, login) = (Pid::from_child(&child), Arc::clone(&login));
                std::thread::spawn(move || usher(&terminal, group, &login, &ahead));
            }
            None => *first = Arc::downgrade(&login),
        }
        Ok((child, Seat { login, has_own_group }))
    }

    /// Lends the foreground to a background child whenever it has stopped for it, once the one `ahead` is done.
    fn usher(terminal: &File, group: Pid, login: &Login, ahead: &Login) {
        let is_over = || login.has_left.load(SeqCst) || login.monitor.check().is_err();
        let shows = |state: WaitIdOptions| {
            let options = state | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
            matches!(waitid(WaitId::Pid(group), options), Ok(Some(_)))
        };
        while !is_over() {
            let is_its_turn = !ahead.is_pending.load(SeqCst) && shows(WaitIdOptions::STOPPED);
            // If the one ahead has failed, this gives the job time to end.
            std::thread::sleep(POLL);
            if !is_its_turn || is_over() {
                continue;
            }
            let _lent = lock(&LENT);
            login.monitor.begin_prompt();
            tcsetpgrp(terminal, group).ok();
            kill_process_group(group, Signal::CONT).ok();
            loop {
                std::thread::sleep(POLL);
                let is_asking = login.is_pending.load(SeqCst) || !has_echo(terminal);
                if !is_asking || is_over() || !login.is_pending.load(SeqCst) && shows(WaitIdOptions::EXITED) {
                    break;
                }
            }
            take_back(terminal);
            restore_echo();
            login.monitor.end_prompt();
        }
    }

    fn is_foreground(terminal: &File) -> bool {
        tcgetpgrp(terminal) == Ok(getpgrp())
    }

    fn has_echo(terminal: &File) -> bool {
        tcgetattr(terminal).map_or(true, |modes| modes.local_modes.contains(LocalModes::ECHO))
    }

    fn take_back(terminal: &File) {
        // SAFETY: the set is initialised before it is used, and only this thread's mask changes. With the signal
        // blocked, the kernel lets a background process take the foreground where it would otherwise stop it.
        unsafe {
            let mut signals = std::mem::zeroed();
            libc::sigemptyset(&raw mut signals);
            libc::sigaddset(&raw mut signals, libc::SIGTTOU);
            libc::pthread_sigmask(libc::SIG_BLOCK, &raw const signals, std::ptr::null_mut());
        }
        tcsetpgrp(terminal, getpgrp()).ok();
    }

    pub(super) fn restore_echo() {
        if let Ok(terminal) = File::open("/dev/tty")
            && is_foreground(&terminal)
            && let Ok(mut modes) = tcgetattr(&terminal)
            && !modes.local_modes.contains(LocalModes::ECHO)
        {
            modes.local_modes |= LocalModes::ECHO | LocalModes::ICANON;
            tcsetattr(&terminal, OptionalActions::Now, &modes).ok();
        }
    }
}
