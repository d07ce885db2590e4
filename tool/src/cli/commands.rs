//! From a subcommand's arguments to its job.

use std::io;
use std::path::PathBuf;

use xorsketch_tool::{Format, Input, Options, SketchFile};

use crate::args::{Arguments, Build, Command, Decode, Merge};
use crate::cleanup::Cleanup;
use crate::context::{Context, counted};
use crate::destination::Destination;
use crate::status::{Abort, Result, Status};
use crate::{demo, diff, inspect, lookup, manual, operand, output, terminal};

pub fn run(Arguments { command, threads, scratch, quiet }: Arguments) -> Result<Status> {
    let mut context = Context { options: Options::default(), quiet };
    context.options.threads = threads;
    context.options.scratch = scratch;
    let _cleanup = Cleanup::on_any_end(&context.options.monitor);
    match command {
        Command::Diff(arguments) => return diff::run(context, *arguments),
        Command::Build(arguments) => build(context, arguments),
        Command::Merge(arguments) => merge(&context, &arguments),
        Command::Decode(arguments) => decode(context, &arguments),
        Command::Lookup(arguments) => lookup::run(context, arguments),
        Command::Inspect { sketch } => table(&inspect::facts(&context.read(&sketch)?)?),
        Command::Demo(arguments) => {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, Into::into)).build();
            let pool = pool
                .map_err(|error| Abort::new(format!("cannot start a thread ({error}); lower --threads")))?;
            table(&pool.install(|| demo::run(arguments, scratch, quiet))?)
        }
        Command::Serve { command: None, .. } => {
            Ok(xorsketch_tool::serve(io::stdin(), io::stdout(), &context.options)?)
        }
        Command::Serve { command: Some(command), .. } => {
            Ok(xorsketch_tool::serve_command(command, io::stdin(), io::stdout(), &context.options)?)
        }
        Command::Completions { shell } => terminal::to_stdout(|out| manual::completions(shell, out)),
        Command::Man => terminal::to_stdout(manual::page),
    }
    .map(|()| Status::Done)
}

fn build(mut context: Context, arguments: Build) -> Result<()> {
    operand::check_one_standard(arguments.inputs.iter().chain(&arguments.like))?;
    let params = arguments.params()?;
    let destination = Destination::check(&arguments.writing, &arguments.inputs)?;
    let mut inputs =
        arguments.inputs.iter().map(|input| operand::input(input)).collect::<Result<Vec<_>>>()?;
    inputs.extend(arguments.command.map(|command| Input::command("--command", command)));
    let like = arguments.like.map(|sketch| context.read(&sketch)).transpose()?;
    context.set_reading(arguments.reading)?;
    let sketch = context.watch(|options| match &like {
        Some(like) => xorsketch_tool::build_like(inputs, like, options),
        None => xorsketch_tool::build(inputs, params, options),
    })?;
    destination.write(&sketch)?;
    context.say(format_args!(
        "{} in {} buckets",
        counted(sketch.records().unwrap_or(0), "record"),
        sketch.params().buckets()
    ));
    context.say(how_it_was_read(&sketch));
    context.note(sketch.notes());
    Ok(())
}

fn how_it_was_read(sketch: &SketchFile) -> String {
    const SHOWN_COLUMNS: usize = 30;
    let format = sketch.format().unwrap_or(Format::Lines);
    let names = Vec::from_iter(sketch.columns().take(SHOWN_COLUMNS).map(|(name, _)| format!("{name:?}")));
    if let Some(column) = sketch.reading().and_then(|reading| reading.ids.as_ref()) {
        return format!("read as {format}, by the ids in {column:?}");
    }
    match sketch.columns().count() {
        0 if sketch.reading().is_some_and(|reading| reading.format.is_none()) && format == Format::Lines => {
            "read as lines; for packed keys or a table, pass --format".to_owned()
        }
        0 => format!("read as {format}"),
        count => {
            let more = if count > SHOWN_COLUMNS { " and more" } else { "" };
            format!("read as {format}, by {}: {}{more}", counted(count as u64, "column"), names.join(", "))
        }
    }
}

fn merge(context: &Context, Merge { sketches, minus, writing }: &Merge) -> Result<()> {
    let all = [&sketches[..], minus].concat();
    operand::check_one_standard(&all)?;
    let destination = Destination::check(writing, &all)?;
    let read = |path: &PathBuf| {
        context.read(path).inspect(|sketch| {
            if let (Some(claimed), present) = (sketch.cut_from(), sketch.params().buckets()) {
                context.say(format_args!(
                    "warning: {} is cut short, at {present} of {claimed} buckets, and the result is no larger",
                    path.display()
                ));
            }
        })
    };
    let mut merged = read(&sketches[0])?;
    for path in &sketches[1..] {
        merged.merge(&read(path)?)?;
    }
    for path in minus {
        merged.subtract(&read(path)?)?;
    }
    destination.write(&merged).map(|()| context.note(merged.notes()))
}

fn decode(mut context: Context, arguments: &Decode) -> Result<()> {
    output::check(arguments.printing)?;
    context.options.reading.format = arguments.format;
    let keys = context.read(&arguments.sketch)?.decode(&context.options)?;
    output::difference(keys, arguments.printing, false).map(|note| context.note(note.as_slice()))
}

fn table(rows: &[(&str, String)]) -> Result<()> {
    terminal::to_stdout(|out| {
        rows.iter().try_for_each(|(name, value)| {
            writeln!(out, "{:10} {}", format!("{name}:"), terminal::escaped(value.as_bytes()))
        })
    })
}
