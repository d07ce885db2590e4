//! A difference as a table that a database can load.

use std::io;

use xorsketch::reconcile::{Item, Origin, Record};

use super::{Lines, Printer, distinct, origin, side};

pub(super) struct CsvPrinter {
    /// The cells for a record, and whether one for a fingerprint follows.
    width: usize,
    has_fingerprints: bool,
    is_safe: bool,
    instants: Vec<usize>,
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
        let csv = Self { width: names.len(), has_fingerprints, is_safe, instants: instants.to_vec() };
        lines.line.extend_from_slice(b"side");
        names
            .iter()
            .map(String::as_str)
            .chain(last)
            .for_each(|name| csv.cell(Some(name.as_bytes()), &mut lines.line));
        lines.emit(1, None).map(|()| csv)
    }

    fn cell(&self, text: Option<&[u8]>, line: &mut Vec<u8>) {
        line.push(b',');
        match text.filter(|_| self.is_safe).map(defused) {
            Some(text) => field(Some(&text), line),
            None => field(text, line),
        }
    }
}

impl Printer for CsvPrinter {
    fn item(&mut self, item: &Item, lines: &mut Lines<'_>) -> io::Result<()> {
        let line = &mut lines.line;
        line.extend_from_slice(side(item.origin).unwrap_or_default().as_bytes());
        match &item.record {
            Record::Row(row) => {
                for (at, text) in row.fields().enumerate() {
                    self.cell(text.map(str::as_bytes), line);
                    // A database would load a time without a zone in that of its session.
                    if self.instants.contains(&at) && text.is_some_and(is_time_without_zone) {
                        line.extend_from_slice(b"+00:00");
                    }
                }
            }
            Record::Text(text) => self.cell(Some(text), line),
            Record::Integer(integer) => self.cell(Some(integer.to_string().as_bytes()), line),
            _ => line.extend(std::iter::repeat_n(b',', self.width)),
        }
        match item.record {
            Record::Fingerprint(hash) => self.cell(Some(format!("{hash:016x}").as_bytes()), line),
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

/// Puts an apostrophe before each piece that could start a formula. A spreadsheet may split at any of the usual
/// separators, and then takes no notice of the quotes around a field.
fn defused(text: &[u8]) -> Vec<u8> {
    const STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let whole = String::from_utf8_lossy(text);
    if whole.ends_with(|last: char| last.is_ascii_digit()) && whole.parse::<f64>().is_ok() {
        return text.to_vec();
    }
    let mut safe = Vec::new();
    for piece in text.split_inclusive(|byte| b",;\t|\r\n".contains(byte)) {
        let shown = String::from_utf8_lossy(piece);
        let content = shown.trim_start_matches(|first: char| first.is_whitespace() || first == '"');
        let is_live = content.starts_with(STARTS) || safe.is_empty() && shown.starts_with(['\t', '\r']);
        if is_live {
            safe.push(b'\'');
        }
        for (at, &byte) in piece.iter().enumerate() {
            // A spreadsheet that can split at spaces takes only this sign for a formula.
            if byte == b'=' && piece[..at].iter().rfind(|&&before| before != b'"') == Some(&b' ') {
                safe.push(b'\'');
            }
            safe.push(byte);
        }
    }
    safe
}

pub(super) fn fingerprint(line: &str) -> Option<(Origin, u64)> {
    let (side, rest) = line.split_once(",,").filter(|(side, _)| side.len() <= 1)?;
    let digits = Some(rest.trim_start_matches(',')).filter(|digits| digits.len() == 16)?;
    Some((origin(side), u64::from_str_radix(digits, 16).ok()?))
}
