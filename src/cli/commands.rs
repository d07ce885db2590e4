//! From a subcommand's arguments to its job.

use std::io;
use std::path::PathBuf;

use xorsketch::reconcile::{self, Input, Options};

use crate::args::{Arguments, Build, Command, Decode, Merge};
use crate::destination::Destination;
use crate::failure::{Failure, Result, Status};
use crate::job::{Job, counted};
use crate::{demo, diff, inspect, lookup, manual, operand, output, terminal};

pub fn run(Arguments { command, threads, scratch, quiet }: Arguments) -> Result<Status> {
    let mut job = Job { options: Options::default(), quiet };
    (job.options.threads, job.options.scratch) = (threads, scratch);
    match command {
        Command::Diff(arguments) => return diff::run(job, *arguments),
        Command::Build(arguments) => build(job, arguments),
        Command::Merge(arguments) => merge(&job, &arguments),
        Command::Decode(arguments) => decode(job, &arguments),
        Command::Lookup(arguments) => lookup::run(job, arguments),
        Command::Inspect { sketch } => table(&inspect::facts(&job.read(&sketch)?)?),
        Command::Demo(arguments) => {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, Into::into)).build();
            let pool = pool
                .map_err(|error| Failure::new(format!("cannot start a thread ({error}); lower --threads")))?;
            table(&pool.install(|| demo::run(arguments, scratch, quiet))?)
        }
        Command::Serve { command: None, .. } => {
            Ok(reconcile::serve(io::stdin(), io::stdout(), &job.options)?)
        }
        Command::Serve { command: Some(command), .. } => {
            Ok(reconcile::serve_command(command, io::stdin(), io::stdout(), &job.options)?)
        }
        Command::Completions { shell } => terminal::to_stdout(|out| manual::completions(shell, out)),
        Command::Man => terminal::to_stdout(manual::page),
    }
    .map(|()| Status::Done)
}

fn build(mut job: Job, arguments: Build) -> Result<()> {
    operand::check_one_standard(arguments.inputs.iter().chain(&arguments.like))?;
    let (params, destination) =
        (arguments.params()?, Destination::check(&arguments.writing, &arguments.inputs)?);
    let mut inputs =
        arguments.inputs.iter().map(|input| operand::input(input)).collect::<Result<Vec<_>>>()?;
    inputs.extend(arguments.command.map(|command| Input::command("--command", command)));
    let like = arguments.like.map(|sketch| job.read(&sketch)).transpose()?;
    job.set_reading(arguments.reading)?;
    let sketch = job.watch(|options| match &like {
        Some(like) => reconcile::build_like(inputs, like, options),
        None => reconcile::build(inputs, params, options),
    })?;
    destination.write(&sketch)?;
    job.say(format_args!(
        "{} in {} buckets",
        counted(sketch.records().unwrap_or(0), "record"),
        sketch.params().buckets()
    ));
    job.note(sketch.notes());
    Ok(())
}

fn merge(job: &Job, Merge { sketches, writing }: &Merge) -> Result<()> {
    operand::check_one_standard(sketches)?;
    let destination = Destination::check(writing, sketches)?;
    let read = |path: &PathBuf| {
        job.read(path).inspect(|sketch| {
            if let (Some(claimed), present) = (sketch.cut_from(), sketch.params().buckets()) {
                job.say(format_args!(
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
    destination.write(&merged).map(|()| job.note(merged.notes()))
}

fn decode(mut job: Job, arguments: &Decode) -> Result<()> {
    output::check(arguments.printing)?;
    job.options.reading.format = arguments.format;
    output::difference(job.read(&arguments.sketch)?.decode(&job.options)?, arguments.printing, false)
}

fn table(rows: &[(&str, String)]) -> Result<()> {
    terminal::to_stdout(|out| {
        rows.iter().try_for_each(|(name, value)| {
            writeln!(out, "{:10} {}", format!("{name}:"), terminal::escaped(value.as_bytes()))
        })
    })
}
