//! Each subcommand: from its arguments to a job, and from the result to output.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use xorsketch::reconcile::{self, Difference, Options, Origin, SketchFile, Traffic};

use crate::args::{self, Arguments, Command, Output, ReadingFlags};
use crate::destination::Destination;
use crate::failure::{Failure, Result, Status};
use crate::print::{self, Printer};
use crate::{demo, inspect, json, manual, operand, progress, terminal};

pub fn run(Arguments { command, threads, quiet }: Arguments) -> Result<Status> {
    let mut job = Job { options: Options::default(), quiet };
    job.options.threads = threads;
    match command {
        Command::Diff(arguments) => return job.diff(arguments),
        Command::Build(arguments) => job.build(arguments),
        Command::Merge(arguments) => job.merge(&arguments),
        Command::Decode(arguments) => job.decode(&arguments),
        Command::Lookup(arguments) => job.lookup(arguments),
        Command::Inspect { sketch } => table(&inspect::facts(&job.read(&sketch)?)?),
        Command::Demo(arguments) => {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, Into::into)).build();
            let pool = pool
                .map_err(|error| Failure::new(format!("cannot start a thread ({error}); lower --threads")))?;
            table(&pool.install(|| demo::run(arguments, quiet))?)
        }
        Command::Serve { .. } => Ok(reconcile::serve(io::stdin(), io::stdout(), &job.options)?),
        Command::Completions { shell } => terminal::to_stdout(|out| manual::completions(shell, out)),
        Command::Man => terminal::to_stdout(manual::page),
    }
    .map(|()| Status::Done)
}

struct Job {
    options: Options,
    quiet: bool,
}

impl Job {
    fn diff(mut self, arguments: args::Diff) -> Result<Status> {
        operand::check_one_standard([&arguments.a, &arguments.b])?;
        let (mut a, mut b) = (operand::input(&arguments.a)?, operand::input(&arguments.b)?);
        if let Some([in_a, in_b]) = arguments.reading.skip_rows {
            (a, b) = (a.skip_rows(in_a), b.skip_rows(in_b));
        }
        let rsh = shlex::split(&arguments.rsh)
            .ok_or_else(|| Failure::new("--rsh has an unclosed quote; close it"))?;
        self.options.reading = arguments.reading.reading();
        self.options.key = arguments.key.concat();
        self.options.seed = arguments.seed;
        self.options.shell.command = rsh.into_iter().map(Into::into).collect();
        self.options.shell.program = arguments.remote_bin;
        self.options.shell.timeout = arguments.timeout;

        let difference = self.watch(|options| reconcile::diff(a, b, options))?;
        if !self.quiet {
            show(&difference, arguments.printing.output, true)?;
        }
        self.say(print::summary(
            &difference,
            [&arguments.a.to_string_lossy(), &arguments.b.to_string_lossy()],
        ));
        difference.notes.iter().for_each(|note| self.say(format_args!("note: {note}")));
        if arguments.stats {
            let Traffic { sent, received, round_trips, .. } = difference.traffic;
            terminal::say(format_args!(
                "{} bytes moved ({sent} sent, {received} received), {round_trips} round trips",
                sent + received
            ));
        }
        Ok(if difference.items.is_empty() { Status::Done } else { Status::Differences })
    }

    fn build(mut self, arguments: args::Build) -> Result<()> {
        operand::check_one_standard(&arguments.inputs)?;
        let (params, destination) =
            (arguments.params()?, Destination::check(&arguments.out, &arguments.inputs)?);
        let inputs = arguments.inputs.iter().map(|input| operand::input(input)).collect::<Result<_>>()?;
        self.set_reading(arguments.reading)?;
        let sketch = self.watch(|options| reconcile::build(inputs, params, options))?;
        destination.write(&sketch)?;
        self.say(format_args!("{} records in {} buckets", sketch.records().unwrap_or(0), params.buckets()));
        Ok(())
    }

    fn merge(self, args::Merge { sketches, out }: &args::Merge) -> Result<()> {
        operand::check_one_standard(sketches)?;
        let destination = Destination::check(out, sketches)?;
        let read = |path: &PathBuf| {
            self.read(path).inspect(|sketch| {
                if let (Some(claimed), present) = (sketch.cut_from(), sketch.params().buckets()) {
                    self.say(format_args!(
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
        destination.write(&merged)
    }

    fn decode(mut self, arguments: &args::Decode) -> Result<()> {
        self.options.reading.format = arguments.format;
        show(&self.read(&arguments.sketch)?.decode(&self.options)?, arguments.printing.output, false)
    }

    fn lookup(mut self, arguments: args::Lookup) -> Result<()> {
        operand::check_one_standard(
            [&arguments.data, &arguments.diff_output].into_iter().chain(&arguments.like),
        )?;
        let (data, wanted) = (operand::input(&arguments.data)?, fingerprints(&arguments.diff_output)?);
        let like = arguments.like.map(|sketch| self.read(&sketch)).transpose()?;
        self.set_reading(arguments.reading)?;
        let lookup = self.watch(|options| reconcile::lookup(data, &wanted, like.as_ref(), options))?;
        show(&lookup.found, arguments.printing.output, true)?;

        let missing: u64 = lookup.missing.iter().map(|item| item.copies).sum();
        let (name, total) = (arguments.data.display(), wanted.len() as u64);
        // Those of no known side may well be on the other.
        if lookup.missing.iter().any(|item| item.origin != Origin::Unknown) {
            return Err(Failure::new(format!(
                "{missing} of {total} fingerprints are not in {name}; give the data that the sketch was built from, \
                 with the same options or with --like SKETCH"
            )));
        }
        self.say(format_args!("{} of {total} fingerprints are in {name}", total - missing));
        Ok(())
    }

    fn set_reading(&mut self, flags: ReadingFlags) -> Result<()> {
        if flags.skip_rows.is_some_and(|[first, second]| first != second) {
            return Err(Failure::new("only diff has two sides to skip rows in; give --skip-rows one number"));
        }
        self.options.reading = flags.reading();
        Ok(())
    }

    fn read(&self, sketch: &Path) -> Result<SketchFile> {
        Ok(SketchFile::read(operand::input(sketch)?, &self.options)?)
    }

    fn watch<T>(&self, work: impl FnOnce(&Options) -> T) -> T {
        progress::of_job(&self.options.monitor, self.quiet, || work(&self.options))
    }

    fn say(&self, message: impl std::fmt::Display) {
        if !self.quiet {
            terminal::say(message);
        }
    }
}

fn show(difference: &Difference, output: Output, marked: bool) -> Result<()> {
    terminal::to_stdout(|out| match output {
        Output::Text => Printer::new(out).difference(difference, marked),
        Output::Jsonl => json::write(difference, out),
    })
}

fn table(rows: &[(&str, String)]) -> Result<()> {
    terminal::to_stdout(|out| {
        rows.iter().try_for_each(|(name, value)| {
            writeln!(out, "{:10} {}", format!("{name}:"), terminal::escaped(value.as_bytes()))
        })
    })
}

/// The fingerprints in what `diff` or `decode` printed.
fn fingerprints(path: &Path) -> Result<Vec<(Origin, u64)>> {
    let refuse =
        |why: String| Failure::new(format!("{}: {why}; give what diff printed, after DATA", path.display()));
    let mut bytes = Vec::new();
    let read = if operand::is_standard(path) {
        io::stdin().read_to_end(&mut bytes)
    } else {
        std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes))
    };
    read.map_err(|error| refuse(error.to_string()))?;
    // PowerShell redirects into UTF-16.
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let first = text.lines().find(|line| !line.trim().is_empty());
    if first.is_some_and(|line| !line.starts_with(['<', '>', '?', '{']) && print::fingerprint(line).is_none())
    {
        return Err(refuse("this is no diff's output".to_owned()));
    }
    let mut wanted = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        match if line.starts_with('{') { json::fingerprint(line) } else { print::fingerprint(line) } {
            None if ["<# ", "># ", "?# "].iter().any(|mark| line.starts_with(mark)) => {
                return Err(refuse(format!("line {number} has no fingerprint of 16 hexadecimal digits")));
            }
            found => wanted.extend(found),
        }
    }
    Ok(wanted)
}
