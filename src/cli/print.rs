//! A difference as text, and fingerprints read back from it.

use std::io::{self, IsTerminal, Write};

use xorsketch::reconcile::{Change, ChangeKind, Difference, Item, Origin, Record};

use crate::terminal;

const RED: u8 = 31;
const GREEN: u8 = 32;
const YELLOW: u8 = 33;

pub struct Printer<'a> {
    out: &'a mut dyn Write,
    escape: bool,
    colour: bool,
    line: Vec<u8>,
}

impl<'a> Printer<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self { out, escape: io::stdout().is_terminal(), colour: terminal::has_colour(), line: Vec::new() }
    }

    /// Without `marked`, only a fingerprint gets a mark, which tells it from a key.
    pub fn difference(&mut self, difference: &Difference, marked: bool) -> io::Result<()> {
        if difference.changes.is_empty() {
            return difference.items.iter().try_for_each(|item| self.item(item, marked));
        }
        difference.changes.iter().try_for_each(|change| self.change(change, &difference.columns))
    }

    fn item(&mut self, item: &Item, marked: bool) -> io::Result<()> {
        let (mark, colour) = match item.origin {
            Origin::A => ('<', RED),
            Origin::B => ('>', GREEN),
            _ => ('?', YELLOW),
        };
        self.line.clear();
        match &item.record {
            Record::Fingerprint(_) => write!(self.line, "{mark}# ")?,
            _ if marked => write!(self.line, "{mark} ")?,
            _ => {}
        }
        match &item.record {
            Record::Fingerprint(hash) => write!(self.line, "{hash:016x}")?,
            Record::Integer(integer) => write!(self.line, "{integer}")?,
            Record::Text(text) => self.line.extend_from_slice(text),
            Record::Row(row) => self.line.extend(row.fields().map(csv).collect::<Vec<_>>().join(",").bytes()),
            other => write!(self.line, "{other:?}")?,
        }
        (0..item.copies).try_for_each(|_| self.emit(marked.then_some(colour)))
    }

    fn change(&mut self, change: &Change, columns: &[String]) -> io::Result<()> {
        let key: Vec<_> = change
            .key
            .iter()
            .map(|(at, field)| format!("{}={}", columns[*at], csv(field.as_deref())))
            .collect();
        let key = key.join(",");
        let heading = match (change.kind, &change.items[..]) {
            (
                ChangeKind::Changed,
                [Item { record: Record::Row(old), .. }, Item { record: Record::Row(new), .. }],
            ) => {
                let (old, new): (Vec<_>, Vec<_>) = old.fields().zip(new.fields()).unzip();
                let shown = |field: Option<&str>| match field {
                    None => "null".to_owned(),
                    Some("null") => "\"null\"".to_owned(),
                    field => csv(field),
                };
                let edit = |&at: &usize| format!("{}: {} -> {}", columns[at], shown(old[at]), shown(new[at]));
                Some(format!("~ {key}: {}", change.columns.iter().map(edit).collect::<Vec<_>>().join("; ")))
            }
            (ChangeKind::Repeated, _) => Some(format!("! {key}: repeated key")),
            _ => None,
        };
        if let Some(heading) = heading {
            self.line = heading.into_bytes();
            self.emit(Some(YELLOW))?;
        }
        change
            .items
            .iter()
            .filter(|_| change.kind != ChangeKind::Changed)
            .try_for_each(|item| self.item(item, true))
    }

    fn emit(&mut self, colour: Option<u8>) -> io::Result<()> {
        match colour.filter(|_| self.colour) {
            Some(colour) => writeln!(self.out, "\x1b[{colour}m{}\x1b[0m", terminal::escaped(&self.line)),
            None if self.escape => writeln!(self.out, "{}", terminal::escaped(&self.line)),
            None => self.out.write_all(&self.line).and_then(|()| self.out.write_all(b"\n")),
        }
    }
}

/// By PostgreSQL's rule: null is bare, and the empty string is quoted.
fn csv(field: Option<&str>) -> String {
    match field {
        Some(text) if text.is_empty() || text.contains([',', '"', '\n', '\r']) => {
            format!("\"{}\"", text.replace('"', "\"\""))
        }
        _ => field.unwrap_or_default().to_owned(),
    }
}

/// The fingerprint in a line of `diff`'s text, or on a line by itself.
pub fn fingerprint(line: &str) -> Option<(Origin, u64)> {
    let marks = [("<#", Origin::A), (">#", Origin::B), ("?#", Origin::Unknown), ("", Origin::Unknown)];
    let (digits, origin) =
        marks.into_iter().find_map(|(mark, origin)| Some((line.strip_prefix(mark)?.trim(), origin)))?;
    Some((origin, u64::from_str_radix(digits, 16).ok().filter(|_| digits.len() == 16)?))
}

pub fn summary(difference: &Difference, [a, b]: [&str; 2]) -> String {
    let changes = |kind| difference.changes.iter().filter(|change| change.kind == kind).count();
    match [Origin::A, Origin::B, Origin::Unknown].map(|origin| difference.count(origin)) {
        [0, 0, 0] => "no differences".to_owned(),
        [0, 0, unknown] => format!("{unknown} in only one of {a} and {b}"),
        [only_a, only_b, _] if difference.changes.is_empty() => {
            format!("{only_a} only in {a}, {only_b} only in {b}")
        }
        _ => {
            let [removed, added, changed] =
                [ChangeKind::Removed, ChangeKind::Added, ChangeKind::Changed].map(changes);
            let repeated = Some(changes(ChangeKind::Repeated)).filter(|&keys| keys > 0);
            let repeated = repeated.map(|keys| format!(", {keys} with a repeated key")).unwrap_or_default();
            format!("{removed} removed, {added} added, {changed} changed{repeated}")
        }
    }
}
