//! A difference on standard output, in each style.

mod csv;
mod json;
mod summary;
mod text;

use std::io::{self, IsTerminal, Write};

pub use summary::{line as summary_line, print as summary};
use xorsketch::reconcile::{self, Answer, Change, Difference, Item, Origin, Summary};

use crate::args::{Output, Printing};
use crate::status::{Abort, Result};
use crate::terminal;

type Stream<'a, T> = Box<dyn Iterator<Item = std::result::Result<T, reconcile::Error>> + 'a>;

trait Printer {
    fn item(&mut self, item: &Item, lines: &mut Lines<'_>) -> io::Result<()>;

    fn change(&mut self, change: &Change, lines: &mut Lines<'_>) -> io::Result<()> {
        change.items.iter().try_for_each(|item| self.item(item, lines))
    }
}

pub fn check(printing: Printing) -> Result<()> {
    if printing.spreadsheet_safe && printing.output != Output::Csv {
        return Err(Abort::new("--spreadsheet-safe is for --output csv; add that, or drop it"));
    }
    Ok(())
}

pub fn answer(answer: &Answer, is_keyed: bool, printing: Printing) -> Result<()> {
    let items: Stream<'_, Item> =
        if is_keyed { Box::new(std::iter::empty()) } else { Box::new(answer.items()) };
    print(
        (items, Box::new(answer.changes())),
        (answer.format, &answer.columns, &answer.instants, &answer.summary),
        printing,
        true,
    )
}

/// Without `marked`, text gives only a fingerprint a mark, which tells it from a key.
pub fn difference(difference: Difference, printing: Printing, marked: bool) -> Result<()> {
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
    (format, columns, instants, summary): (reconcile::Format, &[String], &[usize], &Summary),
    printing: Printing,
    marked: bool,
) -> Result<()> {
    terminal::to_stdout(|out| {
        let lines = &mut Lines { out, line: Vec::new(), on_terminal: io::stdout().is_terminal() };
        let mut style: Box<dyn Printer> = match printing.output {
            Output::Text => Box::new(text::TextPrinter::new(format, columns, marked)),
            Output::Jsonl => Box::new(json::JsonPrinter::new(columns)),
            Output::Csv => Box::new(csv::CsvPrinter::start(
                columns,
                instants,
                summary.fingerprints > 0,
                printing.spreadsheet_safe,
                lines,
            )?),
        };
        items.try_for_each(|item| style.item(&item.map_err(io::Error::other)?, lines))?;
        changes.try_for_each(|change| style.change(&change.map_err(io::Error::other)?, lines))
    })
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
    if let reconcile::Record::Row(row) = &item.record { row.fields().nth(at)? } else { None }
}
