//! A difference as a table that a database can load.

use std::io;

use xorsketch_tool::{Item, Origin, Record};

use super::formulas::defused;
use super::{Lines, Printer, distinct, origin, side};

pub(super) struct CsvPrinter {
    /// The cells for a record, and whether one for a fingerprint follows.
    width: usize,
    has_fingerprints: bool,
    is_safe: bool,
    instants: Vec<usize>,
    defused_cells: u64,
}

impl CsvPrinter {
    /// Writes the header.
    pub(super) fn start(
        columns: &[String],
        instants: &[usize],
        has_fingerprints: bool,
        is_safe: bool,
        lines: &mut Lines<'_>,
    ) -> io::Result<Self> {
        let last = Vec::from_iter(has_fingerprints.then_some("fingerprint"));
        let mut names = distinct(columns, &[&["side"], &last[..]].concat(), str::to_lowercase);
        names.extend(names.is_empty().then(|| "record".to_owned()));
        let (width, instants) = (names.len(), instants.to_vec());
        let mut csv = Self { width, has_fingerprints, is_safe, instants, defused_cells: 0 };
        lines.line.extend_from_slice(b"side");
        for name in names.iter().map(String::as_str).chain(last) {
            csv.cell(Some(name.as_bytes()), 1, &mut lines.line);
        }
        lines.emit(1, None).map(|()| csv)
    }

    /// Adds a cell to a line that is printed so many times.
    fn cell(&mut self, text: Option<&[u8]>, copies: u64, line: &mut Vec<u8>) {
        line.push(b',');
        let safe = text.filter(|_| self.is_safe).and_then(defused);
        if safe.is_some() {
            self.defused_cells = self.defused_cells.saturating_add(copies);
        }
        field(safe.as_deref().or(text), line);
    }
}

impl Printer for CsvPrinter {
    fn defused_cells(&self) -> u64 {
        self.defused_cells
    }

    fn item(&mut self, item: &Item, lines: &mut Lines<'_>) -> io::Result<()> {
        let line = &mut lines.line;
        line.extend_from_slice(side(item.origin).unwrap_or_default().as_bytes());
        match &item.record {
            Record::Row(row) => {
                for (at, text) in row.fields().enumerate() {
                    self.cell(text.map(str::as_bytes), item.copies, line);
                    // A database would load a time without a zone in that of its session.
                    if self.instants.contains(&at) && text.is_some_and(is_time_without_zone) {
                        line.extend_from_slice(b"+00:00");
                    }
                }
            }
            Record::Text(text) => self.cell(Some(text), item.copies, line),
            Record::Integer(integer) => self.cell(Some(integer.to_string().as_bytes()), item.copies, line),
            Record::Negative(integer) => self.cell(Some(integer.to_string().as_bytes()), item.copies, line),
            _ => line.extend(std::iter::repeat_n(b',', self.width)),
        }
        match item.record {
            Record::Fingerprint(hash) => {
                self.cell(Some(format!("{hash:016x}").as_bytes()), item.copies, line)
            }
            _ => line.extend(self.has_fingerprints.then_some(b',')),
        }
        lines.emit(item.copies, None)
    }
}

/// By PostgreSQL's rule: null is bare, and the empty string is quoted.
#[inline]
pub(super) fn field(text: Option<&[u8]>, line: &mut Vec<u8>) {
    let Some(text) = text else { return };
    if !text.is_empty()
        && !text.iter().fold(false, |any, byte| any | matches!(byte, b',' | b'"' | b'\n' | b'\r'))
    {
        return line.extend_from_slice(text);
    }
    line.push(b'"');
    for piece in text.split_inclusive(|&byte| byte == b'"') {
        line.extend_from_slice(piece);
        line.extend(piece.ends_with(b"\"").then_some(b'"'));
    }
    line.push(b'"');
}

fn is_time_without_zone(text: &str) -> bool {
    let Some((date, time)) = text.split_once([' ', 'T']) else { return false };
    let holds_only =
        |text: &str, marks: &[u8]| text.bytes().all(|byte| byte.is_ascii_digit() || marks.contains(&byte));
    holds_only(date, b"-") && time.contains(':') && holds_only(time, b":.")
}

pub(super) fn fingerprint(line: &str) -> Option<(Origin, u64)> {
    let (side, rest) = line.split_once(",,").filter(|(side, _)| side.len() <= 1)?;
    let digits = Some(rest.trim_start_matches(',')).filter(|digits| digits.len() == 16)?;
    Some((origin(side), u64::from_str_radix(digits, 16).ok()?))
}
