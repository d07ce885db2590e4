//! The `xorsketch` command: arguments, progress and printing around [`xorsketch_tool`].

mod args;
mod cleanup;
mod commands;
mod context;
mod demo;
mod destination;
mod diff;
mod inspect;
mod lookup;
mod manual;
mod operand;
mod output;
mod process;
mod progress;
mod status;
mod terminal;

use std::panic;
use std::process::ExitCode;

use clap::Parser;

use status::{Abort, Status};

fn main() -> ExitCode {
    let arguments = args::Arguments::parse();
    process::survive_size_limit();
    process::reuse_buffers();
    // The library turns a decoder's panic on a damaged file into an error, so the hook must keep quiet.
    if std::env::var_os("XORSKETCH_BACKTRACE").is_none() {
        panic::set_hook(Box::new(|_| {}));
    }
    let outcome =
        panic::catch_unwind(panic::AssertUnwindSafe(|| commands::run(arguments))).unwrap_or_else(|_| {
            Err(Abort::new("internal fault; please report it, run with XORSKETCH_BACKTRACE=1"))
        });
    let status: Status = outcome.unwrap_or_else(|failure| {
        terminal::say(format_args!("xorsketch: {}", failure.message));
        failure.status
    });
    ExitCode::from(status as u8)
}
