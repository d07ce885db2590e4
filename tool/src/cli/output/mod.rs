//! A difference on standard output, in each style.

mod csv;
mod formulas;
mod json;
mod summary;
mod text;

use std::io::{self, IsTerminal, Write};

pub use summary::{line as summary_line, print as summary};
use xorsketch_tool::{Answer, Change, Difference, Item, Origin, Summary};

use crate::args::{Output, Printing};
use crate::context::counted;
use crate::status::{Abort, Result};
use crate::terminal;

type Stream<'a, T> = Box<dyn Iterator<Item = std::result::Result<T, xorsketch_tool::Error>> + 'a>;

trait Printer {
    fn item(&mut self, item: &Item, lines: &mut Lines<'_>) -> io::Result<()>;

    fn change(&mut self, change: &Change, lines: &mut Lines<'_>) -> io::Result<()> {
        change.items.iter().try_for_each(|item| self.item(item, lines))
    }

    /// How many cells so far were changed, so that no spreadsheet runs them.
    fn defused_cells(&self) -> u64 {
        0
    }
}

pub fn check(printing: Printing) -> Result<()> {
    let flags = [
        ("--spreadsheet-safe", printing.spreadsheet_safe),
        ("--no-spreadsheet-safe", printing.no_spreadsheet_safe),
    ];
    match flags.into_iter().find(|&(_, is_given)| is_given && printing.output != Output::Csv) {
        Some((flag, _)) => Err(Abort::new(format!("{flag} is for --output csv; add that, or drop it"))),
        None => Ok(()),
    }
}

/// Prints the records. Returns a note if any is not printed exactly.
pub fn answer(answer: &Answer, is_keyed: bool, printing: Printing) -> Result<Option<String>> {
    let items: Stream<'_, Item> =
        if is_keyed { Box::new(std::iter::empty()) } else { Box::new(answer.items()) };
    print(
        (items, Box::new(answer.changes())),
        (answer.format, &answer.columns, &answer.instants, &answer.summary),
        printing,
        true,
    )
}

/// Like [`answer`]. Without `marked`, text gives only a fingerprint a mark, which tells it from a key.
pub fn difference(difference: Difference, printing: Printing, marked: bool) -> Result<Option<String>> {
    let Difference { items, format, columns, instants, summary, .. } = difference;
    print(
        (Box::new(items.into_iter().map(Ok)), Box::new(std::iter::empty())),
        (format, &columns, &instants, &summary),
        printing,
        marked,
    )
}

fn print(
    (mut items, mut changes): (Stream<'_, Item>, Stream<'_, Change>),
    (format, columns, instants, summary): (xorsketch_tool::Format, &[String], &[usize], &Summary),
    printing: Printing,
    marked: bool,
) -> Result<Option<String>> {
    let mut defused = 0;
    terminal::to_stdout(|out| {
        let lines = &mut Lines { out, line: Vec::new(), on_terminal: io::stdout().is_terminal() };
        let mut style: Box<dyn Printer> = match printing.output {
            Output::Text => Box::new(text::TextPrinter::new(format, columns, marked)),
            Output::Jsonl => Box::new(json::JsonPrinter::new(columns)),
            Output::Csv => Box::new(csv::CsvPrinter::start(
                columns,
                instants,
                summary.fingerprints > 0,
                !printing.no_spreadsheet_safe,
                lines,
            )?),
        };
        let printed =
            items.try_for_each(|item| style.item(&item.map_err(io::Error::other)?, lines)).and_then(|()| {
                changes.try_for_each(|change| style.change(&change.map_err(io::Error::other)?, lines))
            });
        defused = style.defused_cells();
        printed
    })?;
    Ok((defused > 0).then(|| {
        format!(
            "{} got a ' so that a spreadsheet does not run a formula; pass --no-spreadsheet-safe for the exact values",
            counted(defused, "cell")
        )
    }))
}

/// The fingerprint in a line of any style. `header` is the first line.
pub fn fingerprint(line: &str, header: &str) -> Option<(Origin, u64)> {
    match line {
        _ if header.starts_with("side,") => {
            csv::fingerprint(line).filter(|_| header.ends_with(",fingerprint"))
        }
        _ if line.starts_with('{') => json::fingerprint(line),
        _ => text::fingerprint(line),
    }
}

/// Standard output, and the line that is being made for it.
struct Lines<'a> {
    out: &'a mut dyn Write,
    line: Vec<u8>,
    on_terminal: bool,
}

impl Lines<'_> {
    /// Writes the line so many times, and starts another.
    fn emit(&mut self, copies: u64, colour: Option<u8>) -> io::Result<()> {
        if self.on_terminal {
            let text = terminal::escaped(&self.line);
            self.line = colour
                .map_or_else(|| text.clone(), |colour| format!("\x1b[{colour}m{text}\x1b[0m"))
                .into_bytes();
        }
        self.line.push(b'\n');
        (0..copies).try_for_each(|_| self.out.write_all(&self.line))?;
        self.line.clear();
        Ok(())
    }
}

fn side(origin: Origin) -> Option<&'static str> {
    [(Origin::A, "a"), (Origin::B, "b")].into_iter().find(|&(known, _)| known == origin).map(|(_, side)| side)
}

fn origin(side: &str) -> Origin {
    [Origin::A, Origin::B]
        .into_iter()
        .find(|&origin| self::side(origin) == Some(side))
        .unwrap_or(Origin::Unknown)
}

/// The columns' names, numbered where one is `taken` or comes again.
fn distinct(columns: &[String], taken: &[&str], fold: fn(&str) -> String) -> Vec<String> {
    let mut taken: std::collections::HashSet<String> = taken.iter().map(|name| fold(name)).collect();
    let name = |column: &String| {
        let numbered = (2..).map(|copy| format!("{column} ({copy})"));
        std::iter::once(column.clone()).chain(numbered).find(|name| taken.insert(fold(name)))
    };
    columns.iter().filter_map(name).collect()
}

/// One field of an item that is a row.
fn field(item: &Item, at: usize) -> Option<&str> {
    if let xorsketch_tool::Record::Row(row) = &item.record { row.fields().nth(at)? } else { None }
}
