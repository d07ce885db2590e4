//! Leaving no temporary file behind and no terminal without echo, however the run ends.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use xorsketch_tool::Monitor;

static UNFINISHED: Mutex<Option<PathBuf>> = Mutex::new(None);

/// The file that a signal must remove. While this is held, a signal waits.
pub fn unfinished() -> MutexGuard<'static, Option<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Cleanup(Monitor);

impl Cleanup {
    /// Cleans up when it is dropped, or when a signal ends the process.
    pub fn on_any_end(monitor: &Monitor) -> Self {
        #[cfg(unix)]
        unix::watch_signals(monitor.clone());
        Self(monitor.clone())
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        // A client that is killed at its prompt cannot turn the echo on again.
        if self.0.may_prompt() {
            #[cfg(unix)]
            unix::restore_echo();
        }
    }
}

#[cfg(unix)]
mod unix {
    use rustix::termios::{LocalModes, OptionalActions, tcgetattr, tcsetattr};
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
    use signal_hook::iterator::Signals;
    use xorsketch_tool::Monitor;

    use super::{Cleanup, unfinished};
    use crate::process;

    pub fn watch_signals(monitor: Monitor) {
        // What `nohup` has told this process to ignore stays ignored.
        let fatal =
            [SIGHUP, SIGINT, SIGQUIT, SIGTERM].into_iter().filter(|&signal| !process::ignores(signal));
        let Ok(mut signals) = Signals::new(fatal) else { return };
        let watch = move || {
            let Some(signal) = signals.forever().next() else { return };
            let unfinished = unfinished();
            if let Some(path) = &*unfinished {
                std::fs::remove_file(path).ok();
            }
            drop(Cleanup(monitor));
            signal_hook::low_level::emulate_default_handler(signal).ok();
        };
        std::thread::Builder::new().stack_size(128 << 10).spawn(watch).ok();
    }

    pub fn restore_echo() {
        if let Ok(terminal) = std::fs::File::open("/dev/tty")
            && let Ok(mut modes) = tcgetattr(&terminal)
            && !modes.local_modes.contains(LocalModes::ECHO)
        {
            process::allow_terminal_changes();
            modes.local_modes |= LocalModes::ECHO | LocalModes::ICANON;
            tcsetattr(&terminal, OptionalActions::Now, &modes).ok();
        }
    }
}
