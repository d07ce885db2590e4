//! The `diff` subcommand.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use xorsketch_tool::{ErrorKind, Input, Traffic};

use crate::args::{Diff, Output};
use crate::context::{Context, counted};
use crate::status::{Abort, Result, Status};
use crate::{operand, output, terminal};

pub fn run(mut context: Context, arguments: Diff) -> Result<Status> {
    output::check(arguments.printing)?;
    if arguments.summary && arguments.printing.output == Output::Csv {
        return Err(Abort::new("--summary has no rows for --output csv; drop one, or use --output jsonl"));
    }
    let [(a, a_name), (b, b_name)] = sides(&arguments)?;
    let rsh =
        shlex::split(&arguments.rsh).ok_or_else(|| Abort::new("--rsh has an unclosed quote; close it"))?;
    let are_folders =
        [&arguments.a, &arguments.b].iter().all(|side| side.as_ref().is_some_and(|path| path.is_dir()));
    let options = &mut context.options;
    options.reading = arguments.reading.reading();
    let may_be_trees = are_folders && options.reading.format.is_none();
    let abort = |error: xorsketch_tool::Error| match error.kind() {
        ErrorKind::BadInput | ErrorKind::Mismatch
            if may_be_trees && !error.to_string().contains("--format files") =>
        {
            Abort::new(format!("{error}; or to compare the folders' paths and bytes, pass --format files"))
        }
        _ => error.into(),
    };
    options.key = arguments.key.concat();
    options.tolerances = arguments.tolerance.concat();
    options.seed = arguments.seed;
    options.strict = arguments.strict;
    options.shell.command = rsh.into_iter().map(Into::into).collect();
    options.shell.program = arguments.remote_bin;
    options.shell.timeout = arguments.timeout;
    let status = |differs: bool| if differs { Status::Differences } else { Status::Done };
    if context.quiet && !arguments.stats {
        return Ok(status(xorsketch_tool::differ(a, b, &context.options).map_err(abort)?));
    }

    let answer = context.watch(|options| xorsketch_tool::compare(a, b, options)).map_err(abort)?;
    let is_keyed = !context.options.key.is_empty();
    let print = || output::answer(&answer, is_keyed, arguments.printing);
    if context.quiet {
        // Only the statistics were asked for.
    } else if arguments.summary {
        output::summary(&answer, is_keyed, arguments.printing.output)?;
    } else if io::stdout().is_terminal() {
        // The rows themselves show the progress there.
        context.note(print()?.as_slice());
    } else {
        context.note(context.watch(|_| print())?.as_slice());
    }
    context.say(output::summary_line(&answer.summary, is_keyed, [&a_name, &b_name]));
    if answer.summary.total() == 0 {
        answer.basis.to_string().lines().for_each(|line| context.say(line));
    }
    if !context.options.tolerances.is_empty() {
        context.say(format_args!("{} passed within --tolerance", counted(answer.summary.tolerated, "row")));
    }
    context.note(&answer.notes);
    if arguments.stats {
        let Traffic { sent, received, round_trips, .. } = answer.traffic;
        terminal::say(format_args!(
            "{} bytes moved ({sent} sent, {received} received), {round_trips} round trips",
            sent + received
        ));
    }
    Ok(status(answer.summary.total() > 0))
}

/// Each side and its name. A command takes the place of its side's operand.
fn sides(arguments: &Diff) -> Result<[(Input, String); 2]> {
    let given: Vec<&PathBuf> = arguments.a.iter().chain(&arguments.b).collect();
    operand::check_one_standard(given.iter().copied())?;
    let mut operands = given.into_iter();
    let miscounted =
        || Abort::new("diff takes two sides; give each as an operand, or with --a-command or --b-command");
    let mut side =
        |name: &str, command: &Option<OsString>, host: &Option<String>| -> Result<(Input, String)> {
            Ok(match (command, host) {
                (Some(command), Some(host)) => (
                    Input::remote_command(host.replace(['[', ']'], ""), command),
                    format!("{name} on {host}"),
                ),
                (Some(command), None) => (Input::command(name, command), name.to_owned()),
                (None, _) => {
                    let operand = operands.next().ok_or_else(miscounted)?;
                    (operand::input(operand)?, operand.to_string_lossy().into_owned())
                }
            })
        };
    let (a, a_name) = side("command A", &arguments.a_command, &arguments.a_host)?;
    let (b, b_name) = side("command B", &arguments.b_command, &arguments.b_host)?;
    let [a_own, b_own] = arguments.own_readings();
    operands
        .next()
        .map_or(Ok([(a.reading(&a_own), a_name), (b.reading(&b_own), b_name)]), |_| Err(miscounted()))
}
