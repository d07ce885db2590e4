//! A difference as text for people.

use std::io::{self, Write};

use xorsketch_tool::{Change, ChangeKind, Format, Item, Origin, Record};

use super::{Lines, Printer, csv, field};
use crate::terminal;

const RED: u8 = 31;
const GREEN: u8 = 32;
const YELLOW: u8 = 33;

pub(super) struct TextPrinter<'a> {
    format: Format,
    columns: &'a [String],
    marked: bool,
    has_colour: bool,
    /// The last change was a piece of a repeated key.
    continues: bool,
}

impl<'a> TextPrinter<'a> {
    pub(super) fn new(format: Format, columns: &'a [String], marked: bool) -> Self {
        Self { format, columns, marked, has_colour: marked && terminal::has_colour(), continues: false }
    }
}

impl Printer for TextPrinter<'_> {
    fn item(&mut self, item: &Item, lines: &mut Lines<'_>) -> io::Result<()> {
        let (mark, colour) = match item.origin {
            Origin::A => (b'<', RED),
            Origin::B => (b'>', GREEN),
            _ => (b'?', YELLOW),
        };
        let line = &mut lines.line;
        match &item.record {
            Record::Fingerprint(_) => line.extend([mark, b'#', b' ']),
            _ if self.marked => line.extend([mark, b' ']),
            _ => {}
        }
        match &item.record {
            Record::Fingerprint(hash) => write!(line, "{hash:016x}")?,
            Record::Integer(integer) => write!(line, "{integer}")?,
            Record::Negative(integer) => write!(line, "{integer}")?,
            Record::Text(name) if self.format == Format::Files => path(name, line),
            Record::Text(text) => line.extend_from_slice(text),
            Record::Row(row) => {
                for (at, field) in row.fields().enumerate() {
                    line.extend((at > 0).then_some(b','));
                    csv::field(field.map(str::as_bytes), line);
                }
            }
            other => write!(line, "{other:?}")?,
        }
        lines.emit(item.copies, self.has_colour.then_some(colour))
    }

    fn change(&mut self, change: &Change, lines: &mut Lines<'_>) -> io::Result<()> {
        let line = &mut lines.line;
        let colour = self.has_colour.then_some(YELLOW);
        if change.kind == ChangeKind::Changed {
            line.extend(b"~ ");
            key(change, self.columns, line);
            for (place, &at) in change.columns.iter().enumerate() {
                line.extend(
                    [if place == 0 { ": " } else { "; " }, &self.columns[at], ": "]
                        .map(str::bytes)
                        .into_iter()
                        .flatten(),
                );
                edit(change, at, line);
            }
            line.extend_from_slice(if change.columns.is_empty() { b": " } else { b"" });
            return lines.emit(1, colour);
        }
        if change.kind == ChangeKind::Repeated && !self.continues {
            line.extend(b"! ");
            key(change, self.columns, line);
            line.extend(b": repeated key");
            lines.emit(1, colour)?;
        }
        self.continues = change.more;
        change.items.iter().try_for_each(|item| self.item(item, lines))
    }
}

/// A path that could pass for several lines is in quotes, with escapes. So is one that could pass for such a path.
fn path(name: &[u8], line: &mut Vec<u8>) {
    let breaks_lines =
        |character: char| character.is_control() || matches!(character, '\u{2028}' | '\u{2029}');
    if name.starts_with(b"\"") || String::from_utf8_lossy(name).contains(breaks_lines) {
        line.extend(format!("\"{}\"", name.escape_ascii()).bytes());
    } else {
        line.extend_from_slice(name);
    }
}

/// As in `id=7,day=2`.
pub(super) fn key(change: &Change, columns: &[String], line: &mut Vec<u8>) {
    for (place, (at, field)) in change.key.iter().enumerate() {
        line.extend((place > 0).then_some(b','));
        line.extend_from_slice(columns[*at].as_bytes());
        line.push(b'=');
        csv::field(field.as_deref().map(str::as_bytes), line);
    }
}

/// One column of a changed row, as in `12.50 -> null`.
pub(super) fn edit(change: &Change, at: usize, line: &mut Vec<u8>) {
    for (item, after) in change.items.iter().zip([" -> ", ""]) {
        match field(item, at) {
            None => line.extend(b"null"),
            Some("null") => line.extend(b"\"null\""),
            field => csv::field(field.map(str::as_bytes), line),
        }
        line.extend_from_slice(after.as_bytes());
    }
}

/// The fingerprint in a line of `diff`'s text, or on a line by itself.
pub(super) fn fingerprint(line: &str) -> Option<(Origin, u64)> {
    let marks = [("<#", Origin::A), (">#", Origin::B), ("?#", Origin::Unknown), ("", Origin::Unknown)];
    let (digits, origin) =
        marks.into_iter().find_map(|(mark, origin)| Some((line.strip_prefix(mark)?.trim(), origin)))?;
    Some((origin, u64::from_str_radix(digits, 16).ok().filter(|_| digits.len() == 16)?))
}
