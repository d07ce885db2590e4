//! Where the rows and fields of separated text end.
//!
//! A quote opens a field only at its start, and is plain text anywhere else in
//! an unquoted field, as in `5" pipe`.

use std::borrow::Cow;

use super::escapes;
use crate::input::readers::find::{FindFields, Separators};
use crate::input::reading::Dialect;
use crate::support::job::Error;
use crate::support::vectors::Scan;
use xorsketch::Backend;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Syntax {
    pub(super) dialect: Dialect,
    pub(super) delimiter: u8,
    /// A space follows each delimiter, and is no part of the field.
    pub(super) padded: bool,
}

/// A quoted field, by its offset, that does not end as it should.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Fault {
    Unclosed(usize),
    TextAfterQuote(usize),
}

impl Fault {
    pub(super) fn error(&self, line_at: impl FnOnce(usize) -> u64) -> Error {
        let (at, message) = match *self {
            Self::Unclosed(at) => (
                at,
                "a quote opens here and is left unclosed; close it, copy the file again, or pass --dialect plain if quotes are mere text",
            ),
            Self::TextAfterQuote(at) => (
                at,
                "a quote that opens here is unclosed, or has text after its end; close it, double the quotes inside \
                 it, pass --dialect spark if a backslash escapes them or --dialect plain if they are mere text, or use \
                 --format lines",
            ),
        };
        Error::input(message).at_line(line_at(at))
    }
}

pub(super) fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

impl Syntax {
    fn is_separator(self, byte: u8) -> bool {
        // MySQL does not escape a carriage return.
        byte == self.delimiter || is_line_end(byte) && !(byte == b'\r' && self.dialect == Dialect::Mysql)
    }

    /// Whether the bytes split as CSV would.
    fn is_like_csv(self, bytes: &[u8]) -> bool {
        match self.dialect {
            Dialect::Csv => true,
            Dialect::Spark => memchr::memchr(b'\\', bytes).is_none(),
            _ => memchr::memchr3(b'"', b'\\', b'\r', bytes).is_none(),
        }
    }

    #[inline]
    pub(super) fn is_blank(self, raw: &[u8]) -> bool {
        if raw.first().is_some_and(|&first| first > b'"') {
            return false;
        }
        raw.trim_ascii().is_empty() || self.dialect.has_quotes() && raw.trim_ascii() == b"\"\""
    }

    /// PostgreSQL's line for the end of the data.
    pub(super) fn is_end_mark(self, raw: &[u8]) -> bool {
        self.dialect == Dialect::Postgres && raw == b"\\."
    }

    fn starts_field(self, bytes: &[u8], at: usize) -> bool {
        let after_padding = self.padded && bytes[..at].ends_with(&[self.delimiter, b' ']);
        after_padding || bytes[..at].last().is_none_or(|&byte| self.is_separator(byte))
    }

    pub(super) fn separators(self, bytes: &[u8], backend: Backend) -> Result<Separators, Fault> {
        let fast = (!self.padded && self.is_like_csv(bytes))
            .then(|| FindFields { bytes, delimiter: self.delimiter }.run_on(backend));
        if let Some(found) = fast.flatten() {
            return Ok(found);
        }
        let mut found = Separators { positions: Vec::new(), delimiters: 0, doubled: true };
        self.each_separator(bytes, |at| {
            found.positions.push(at as u32);
            found.delimiters += usize::from(bytes[at] == self.delimiter);
        })?;
        Ok(found)
    }

    /// The scalar definition of [`separators`](Self::separators).
    pub(super) fn each_separator(self, bytes: &[u8], mut visit: impl FnMut(usize)) -> Result<(), Fault> {
        let mut at = 0;
        while let Some(&byte) = bytes.get(at) {
            if self.is_separator(byte) {
                visit(at);
            } else if byte == b'\\' && self.dialect.has_escapes() {
                at += 1;
            } else if byte == b'"' && self.dialect.has_quotes() && self.starts_field(bytes, at) {
                at = self.closing_quote(bytes, at)?;
            }
            at += 1;
        }
        Ok(())
    }

    fn closing_quote(self, bytes: &[u8], open: usize) -> Result<usize, Fault> {
        let mut at = open;
        let escape = if self.dialect == Dialect::Spark { b'\\' } else { b'"' };
        loop {
            at += 1 + memchr::memchr2(b'"', escape, &bytes[at + 1..]).ok_or(Fault::Unclosed(open))?;
            match (bytes[at], bytes.get(at + 1)) {
                (first, Some(&next)) if next == b'"' || next == first => at += 1,
                (b'\\', _) => {}
                (_, Some(&next)) if !self.is_separator(next) => return Err(Fault::TextAfterQuote(open)),
                _ => return Ok(at),
            }
        }
    }

    /// The length of the whole rows that `bytes` starts with.
    pub(super) fn cut(self, bytes: &[u8], newline: u8) -> usize {
        if !self.dialect.has_quotes() {
            let backslashes = |at: usize| bytes[..at].iter().rev().take_while(|&&byte| byte == b'\\').count();
            let ends_row = |&at: &usize| !self.dialect.has_escapes() || backslashes(at) % 2 == 0;
            return memchr::memrchr_iter(newline, bytes).find(ends_row).map_or(0, |at| at + 1);
        }
        if self.is_like_csv(bytes) {
            return self.cut_csv(bytes, newline);
        }
        let mut whole = 0;
        match self.each_separator(bytes, |at| whole = if bytes[at] == newline { at + 1 } else { whole }) {
            // The parser is to find the fault.
            Err(Fault::TextAfterQuote(_)) => memchr::memrchr(newline, bytes).map_or(0, |at| at + 1),
            _ => whole,
        }
    }

    /// Looks back from the end, so a thread whose turn it is to cut seldom reads more than a row.
    fn cut_csv(self, bytes: &[u8], newline: u8) -> usize {
        let mut quoted_at = None;
        for at in memchr::memrchr_iter(newline, bytes) {
            let quoted = match quoted_at.map(|later| self.flips(bytes, at..later)) {
                Some((flipped, false)) => !flipped,
                _ => self.flips(bytes, 0..at).0,
            };
            if !quoted {
                return at + 1;
            }
            quoted_at = Some(at);
        }
        0
    }

    /// An even run of quotes changes nothing. An odd run at what may be a field's
    /// start flips between quoted and not, and any other leaves the text unquoted.
    /// Returns the parity of the flips since the last such other, and whether there is one.
    fn flips(self, bytes: &[u8], mut range: std::ops::Range<usize>) -> (bool, bool) {
        let mut flipped = false;
        while let Some(last) = memchr::memrchr(b'"', &bytes[range.clone()]) {
            let run = bytes[range.start..=range.start + last]
                .iter()
                .rev()
                .take_while(|&&byte| byte == b'"')
                .count();
            range.end = range.start + last + 1 - run;
            if run % 2 == 1 {
                if !self.starts_field(bytes, range.end) {
                    return (flipped, true);
                }
                flipped = !flipped;
            }
        }
        (flipped, false)
    }

    /// The text between two separators, and whether it was quoted.
    #[inline(always)]
    pub(super) fn field(self, mut raw: &[u8], first: bool, doubled: bool) -> (Cow<'_, [u8]>, bool) {
        if self.padded && !first {
            raw = raw.strip_prefix(b" ").unwrap_or(raw);
        }
        match raw {
            _ if self.dialect.has_escapes() => (escapes::unescape(raw, self.dialect), false),
            [b'"', inner @ .., b'"'] if self.dialect.has_quotes() => {
                (if doubled { escapes::unquote(inner, self.dialect) } else { inner.into() }, true)
            }
            _ => (raw.into(), false),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_back_end_and_the_cut_agree_with_the_scalar_parser() {
        let mut rng = fastrand::Rng::with_seed(1);
        let pieces = [
            "a",
            "5\"",
            "\"x\"",
            "\"\"",
            "\"\n\"",
            "\",\"\"\n,\"",
            "\"\"\"\"",
            "",
            " \"b\n\"",
            "\\\n",
            "\"\\\"\n\\\\\"",
            "long enough to cross chunks",
        ];
        for round in 0..20_000 {
            let dialect = Dialect::ALL[round / 20 % Dialect::ALL.len()];
            let syntax =
                Syntax { dialect, delimiter: b',', padded: round % 4 == 0 && dialect == Dialect::Csv };
            let field =
                |_| [pieces[rng.usize(..pieces.len())], [",", ",", "\n", "\r\n"][rng.usize(..4)]].concat();
            let mut bytes = (0..round % 20).map(field).collect::<String>().into_bytes();
            bytes.truncate(bytes.len().saturating_sub(rng.usize(..6)));

            let mut expected = Vec::new();
            let fault = syntax.each_separator(&bytes, |at| expected.push(at as u32)).err();
            if !matches!(fault, Some(Fault::TextAfterQuote(_))) {
                let last_row = expected.iter().rfind(|&&at| bytes[at as usize] == b'\n');
                assert_eq!(syntax.cut(&bytes, b'\n'), last_row.map_or(0, |&at| at as usize + 1), "{bytes:?}");
            }
            for backend in Backend::available() {
                let delimiters = expected.iter().filter(|&&at| bytes[at as usize] == b',').count();
                let found = syntax.separators(&bytes, backend);
                let found = found.inspect(|found| assert_eq!(found.delimiters, delimiters));
                let found = found.map(|found| found.positions);
                assert_eq!(found.as_ref(), fault.as_ref().map_or(Ok(&expected), Err), "{backend} {bytes:?}");
            }
        }
    }
}
