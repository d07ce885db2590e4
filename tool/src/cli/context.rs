//! What all subcommands share: their options, and their voice.

use std::path::Path;

use xorsketch_tool::{Options, SketchFile};

use crate::args::ReadingFlags;
use crate::status::{Abort, Result};
use crate::{operand, progress, terminal};

pub struct Context {
    pub options: Options,
    pub quiet: bool,
}

impl Context {
    /// For a subcommand with one side.
    pub fn set_reading(&mut self, flags: ReadingFlags) -> Result<()> {
        if flags.skip_rows.is_some_and(|[first, second]| first != second) {
            return Err(Abort::new("only diff has two sides to skip rows in; give --skip-rows one number"));
        }
        self.options.reading = flags.reading();
        Ok(())
    }

    pub fn read(&self, sketch: &Path) -> Result<SketchFile> {
        Ok(SketchFile::read(operand::input(sketch)?, &self.options)?)
    }

    pub fn watch<T>(&self, work: impl FnOnce(&Options) -> T) -> T {
        progress::of_job(&self.options.monitor, self.quiet, || work(&self.options))
    }

    pub fn say(&self, message: impl std::fmt::Display) {
        if !self.quiet {
            terminal::say(message);
        }
    }

    pub fn note(&self, notes: &[String]) {
        notes.iter().for_each(|note| self.say(format_args!("note: {note}")));
    }
}

/// As in `1 record` and `2 records`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
