//! The top of a text table: its syntax and the names of its columns.

use std::io::{Cursor, Read};

use super::split::{Fault, Syntax, is_line_end};
use crate::input::bytes::{Reader, Text};
use crate::input::keys::Field;
use crate::input::readers::blocks::{MAX_RECORD_BYTES, too_long};
use crate::input::reading::{Dialect, Format, Reading};
use crate::support::job::{Error, Result};

const SAMPLE_BYTES: usize = 64 << 10;
const SAMPLE_ROWS: usize = 200;

pub(super) struct Heading {
    pub(super) syntax: Syntax,
    /// None in an empty file.
    pub(super) fields: Vec<Field>,
    /// The empty fields that a row may have past those.
    pub(super) spare: usize,
    /// The header is padded, and some of the first rows are not.
    pub(super) is_uneven: bool,
    /// The text from the first row of data on.
    pub(super) body: Text,
}

impl Heading {
    pub(super) fn read(bytes: Reader, format: Format, reading: &Reading) -> Result<Self> {
        let mut text = Text::open(bytes, reading)?;
        let mut head = Vec::new();
        loop {
            let more = head.len().max(SAMPLE_BYTES) as u64;
            let ended = (text.reader.by_ref().take(more).read_to_end(&mut head).map_err(Error::reading)?
                as u64)
                < more;
            let line_at =
                |at: usize| text.line + memchr::memchr_iter(text.newline, &head[..at]).count() as u64;
            let (named, start) = named_delimiter(&head);
            let sample = FirstRows::best(&head[start..], ended, reading.delimiter.or(named), format, reading);
            match (sample.rows.is_empty(), &sample.fault) {
                (true, Some(fault)) if ended || matches!(fault, Fault::TextAfterQuote(_)) => {
                    return Err(fault.error(|at| line_at(start + at)));
                }
                (true, _) if !ended && head.len() >= MAX_RECORD_BYTES => {
                    return Err(too_long().at_line(text.line));
                }
                (true, _) if !ended => continue,
                _ => {}
            }
            let first = sample.rows.first();
            let first_line = line_at(start + first.map_or(0, |row| row.start));
            let names = sample.names(reading, format).map_err(|error| error.at_line(first_line))?;
            let body = start + first.filter(|_| !reading.no_header).map_or(0, |row| row.end);

            let is_long = |row: &RawRow<'_>| row.raw.len() == names.len() + 1;
            let all_long = sample.rows.len() > 2 && sample.rows[1..].iter().all(is_long);
            let spare = first.map_or(0, |row| row.raw.len() - names.len()).max(all_long.into());
            let (syntax, line) = (sample.syntax, line_at(body));
            let is_uneven = syntax.padded && !sample.is_padded(SAMPLE_ROWS);
            let reader = Box::new(Cursor::new(head.split_off(body)).chain(text.reader));
            let fields = names.into_iter().map(|name| Field::new(name, None)).collect();
            return Ok(Self { syntax, fields, spare, is_uneven, body: Text { reader, line, ..text } });
        }
    }
}

/// Excel's `sep=;` line, and its length.
fn named_delimiter(head: &[u8]) -> (Option<u8>, usize) {
    match *head {
        [b's', b'e', b'p', b'=', delimiter, b'\r', b'\n', ..] if super::is_delimiter(delimiter) => {
            (Some(delimiter), 7)
        }
        [b's', b'e', b'p', b'=', delimiter, b'\r' | b'\n', ..] if super::is_delimiter(delimiter) => {
            (Some(delimiter), 6)
        }
        _ => (None, 0),
    }
}

/// The first rows that are not blank, under one syntax.
struct FirstRows<'a> {
    bytes: &'a [u8],
    ended: bool,
    syntax: Syntax,
    rows: Vec<RawRow<'a>>,
    fault: Option<Fault>,
}

struct RawRow<'a> {
    start: usize,
    end: usize,
    raw: Vec<&'a [u8]>,
}

/// The usual delimiters, the format's own first.
fn delimiters(format: Format) -> [u8; 4] {
    if format == Format::Tsv { *b"\t,;|" } else { *b",;\t|" }
}

impl<'a> FirstRows<'a> {
    /// The first delimiter that gives all rows one width, or else the one that gives the widest header.
    fn best(bytes: &'a [u8], ended: bool, given: Option<u8>, format: Format, reading: &Reading) -> Self {
        let dialect = reading.dialect.unwrap_or_default();
        let given = given.or(dialect.has_escapes().then_some(b'\t'));
        // Only a header is sure to come first, whatever the order of the rows.
        let telling = if reading.rules.keeps_values_whole() && !reading.no_header { 1 } else { SAMPLE_ROWS };
        let under = |delimiter: u8| {
            let padded = (dialect == Dialect::Csv)
                .then(|| Self::new(bytes, ended, Syntax { dialect, delimiter, padded: true }));
            let padded = padded.filter(|sample| sample.is_padded(telling));
            padded.unwrap_or_else(|| Self::new(bytes, ended, Syntax { dialect, delimiter, padded: false }))
        };
        let score = |sample: &Self| {
            let width = sample.rows.first().map_or(0, |row| row.raw.len());
            if width > 1 && sample.is_even(0) { usize::MAX } else { width }
        };
        let [usual, others @ ..] = delimiters(format);
        let others = others.into_iter().filter(|_| given.is_none()).map(under);
        others.fold(
            under(given.unwrap_or(usual)),
            |best, next| if score(&next) > score(&best) { next } else { best },
        )
    }

    fn new(bytes: &'a [u8], ended: bool, syntax: Syntax) -> Self {
        let mut rows = Vec::new();
        let mut raw = Vec::new();
        let mut row_start = 0;
        let mut start = 0;
        let mut visit = |at: usize| {
            if rows.len() == SAMPLE_ROWS {
                return;
            }
            raw.push(&bytes[std::mem::replace(&mut start, at + 1)..at]);
            if bytes.get(at).is_none_or(|&byte| is_line_end(byte)) {
                let end = bytes.len().min(at + 1 + usize::from(bytes[at..].starts_with(b"\r\n")));
                let row = RawRow {
                    start: std::mem::replace(&mut row_start, at + 1),
                    end,
                    raw: std::mem::take(&mut raw),
                };
                if !row.raw.iter().all(|raw| syntax.is_blank(raw) || syntax.is_end_mark(raw)) {
                    rows.push(row);
                }
            }
        };
        let fault = syntax.each_separator(bytes, &mut visit).err();
        if ended && fault.is_none() {
            visit(bytes.len());
        }
        Self { bytes, ended, syntax, rows, fault }
    }

    /// Whether a space follows a delimiter in the first row, and in so many `rows` each one that no quote follows.
    fn is_padded(&self, rows: usize) -> bool {
        let is_spaced = |raw: &&[u8]| raw.starts_with(b" ");
        let mut later = self.rows.iter().take(rows).flat_map(|row| &row.raw[1..]);
        self.rows.first().is_some_and(|row| row.raw[1..].iter().any(is_spaced))
            && later.all(|raw| matches!(raw, [] | [b' ' | b'"', ..]))
    }

    /// Whether the rows from `first` on have one width.
    fn is_even(&self, first: usize) -> bool {
        self.rows.iter().skip(first).all(|row| row.raw.len() == self.rows[first].raw.len())
    }

    fn names(&self, reading: &Reading, format: Format) -> Result<Vec<String>> {
        let Some(first) = self.rows.first() else { return Ok(Vec::new()) };
        if reading.no_header {
            return Ok((1..=first.raw.len()).map(|number| number.to_string()).collect());
        }
        let name = |(at, raw): (usize, &&[u8])| {
            String::from_utf8(self.syntax.field(raw, at == 0, true).0.into_owned())
        };
        let names: std::result::Result<Vec<_>, _> = first.raw.iter().enumerate().map(name).collect();
        let mut names = names.map_err(|_| super::not_utf_8())?;
        // A delimiter at the end of every line makes no column.
        let is_empty = |at: usize| {
            self.rows.iter().all(|row| row.raw.get(at).is_none_or(|raw| self.syntax.is_blank(raw)))
        };
        while names.len() > 1 && is_empty(names.len() - 1) {
            names.pop();
        }

        let lone = names[1..].iter().all(|name| name.trim().is_empty());
        let table_below = |delimiter: u8| {
            let below = Self::new(self.bytes, self.ended, Syntax { delimiter, padded: false, ..self.syntax });
            below.rows.len() > 2 && below.rows[1].raw.len() > 1 && below.is_even(1)
        };
        if lone
            && (names.len() > 1
                || first.raw.len() == 1
                    && reading.delimiter.is_none()
                    && !self.syntax.dialect.has_escapes()
                    && delimiters(format).into_iter().any(table_below))
        {
            return Err(Error::input(format!(
                "{:?} looks like a title above the header; skip it with --skip-rows, or pass --no-header or \
                 --delimiter if it is none",
                names[0].chars().take(80).collect::<String>()
            )));
        }
        Ok(names)
    }
}
