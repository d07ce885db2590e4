//! The `lookup` subcommand.

use std::io::{self, Read};
use std::path::Path;

use xorsketch_tool::Origin;

use crate::args::LookupFlags;
use crate::context::Context;
use crate::status::{Abort, Result};
use crate::{operand, output};

pub fn run(mut context: Context, arguments: LookupFlags) -> Result<()> {
    output::check(arguments.printing)?;
    operand::check_one_standard(
        [&arguments.data, &arguments.diff_output].into_iter().chain(&arguments.like),
    )?;
    let data = operand::input(&arguments.data)?;
    let wanted = fingerprints(&arguments.diff_output)?;
    let like = arguments.like.map(|sketch| context.read(&sketch)).transpose()?;
    context.set_reading(arguments.reading)?;
    let lookup = context.watch(|options| xorsketch_tool::lookup(data, &wanted, like.as_ref(), options))?;
    context.note(output::difference(lookup.found, arguments.printing, true)?.as_slice());

    let missing: u64 = lookup.missing.iter().map(|item| item.copies).sum();
    let name = arguments.data.display();
    let total = wanted.len() as u64;
    // Those of no known side may well be on the other.
    if lookup.missing.iter().any(|item| item.origin != Origin::Unknown) {
        return Err(Abort::new(format!(
            "{missing} of {total} fingerprints are not in {name}; give the data that the sketch was built from, with the \
             same options or with --like SKETCH"
        )));
    }
    context.say(format_args!("{} of {total} fingerprints are in {name}", total - missing));
    Ok(())
}

/// The fingerprints in what `diff` or `decode` printed.
fn fingerprints(path: &Path) -> Result<Vec<(Origin, u64)>> {
    let refuse =
        |why: String| Abort::new(format!("{}: {why}; give what diff printed, after DATA", path.display()));
    let mut bytes = Vec::new();
    let read = if operand::is_standard(path) {
        io::stdin().read_to_end(&mut bytes)
    } else {
        std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes))
    };
    read.map_err(|error| refuse(error.to_string()))?;
    // PowerShell redirects into UTF-16.
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let first = text.lines().find(|line| !line.trim().is_empty()).unwrap_or("<");
    if !first.starts_with(['<', '>', '?', '{'])
        && !first.starts_with("side,")
        && output::fingerprint(first, first).is_none()
    {
        return Err(refuse("this is no diff's output".to_owned()));
    }
    let mut wanted = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        match output::fingerprint(line, first) {
            None if ["<# ", "># ", "?# "].iter().any(|mark| line.starts_with(mark)) => {
                return Err(refuse(format!("line {number} has no fingerprint of 16 hexadecimal digits")));
            }
            found => wanted.extend(found),
        }
    }
    Ok(wanted)
}
