//! A progress bar on standard error, for work that turns out to be long.

use std::io::{self, IsTerminal};
use std::time::Duration;

use crossbeam_channel::{RecvTimeoutError, bounded};
use indicatif::{ProgressBar, ProgressStyle};
use xorsketch_tool::Monitor;

const DELAY: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

/// Runs a job, showing its phase and the bytes that it has read.
pub fn of_job<T>(monitor: &Monitor, quiet: bool, work: impl FnOnce() -> T) -> T {
    let read = || if monitor.may_prompt() { 0 } else { monitor.bytes_read() };
    show(quiet, || (monitor.phase().to_string(), read(), monitor.bytes_planned()), work)
}

/// Runs `work`, showing what it is doing and the bytes done and planned. No plan makes a spinner.
pub fn show<T>(quiet: bool, bytes: impl Fn() -> (String, u64, u64) + Sync, work: impl FnOnce() -> T) -> T {
    if quiet || !io::stderr().is_terminal() {
        return work();
    }
    let (working, ended) = bounded::<()>(0);
    let draw = || {
        let (bar, mut wait) = (ProgressBar::no_length(), DELAY);
        while ended.recv_timeout(std::mem::replace(&mut wait, TICK)) == Err(RecvTimeoutError::Timeout) {
            let (phase, done, planned) = bytes();
            let template = match done {
                // Nothing is drawn over a password prompt.
                0 => continue,
                _ if done <= planned => {
                    "{msg:9} {bar:20} {decimal_bytes} of {decimal_total_bytes}, {decimal_bytes_per_sec}, {eta} left"
                }
                _ => "{msg:9} {spinner} {decimal_bytes}, {decimal_bytes_per_sec}",
            };
            bar.set_style(ProgressStyle::with_template(template).expect("the templates are valid"));
            bar.set_message(phase);
            bar.update(|state| {
                state.set_len(planned);
                state.set_pos(done);
            });
        }
        bar.finish_and_clear();
    };
    std::thread::scope(|scope| {
        let _working = working;
        std::thread::Builder::new().spawn_scoped(scope, draw).ok();
        work()
    })
}
