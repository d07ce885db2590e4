//! Where the rows and fields of separated text end.
//!
//! A quote opens a field only at its start, and is plain text anywhere else in
//! an unquoted field, as in `5" pipe`.

use std::borrow::Cow;

use crate::job::Error;
use crate::kernels::{Backend, FindFields};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Dialect {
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
            Self::Unclosed(at) => {
                (at, "a quote opens here and is left unclosed; close it, or copy the file again")
            }
            Self::TextAfterQuote(at) => (
                at,
                "a quote that opens here is unclosed, or has text after its end; close it, double the quotes inside \
                 it, or use --format lines",
            ),
        };
        Error::input(message).at_line(line_at(at))
    }
}

pub(super) fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

impl Dialect {
    fn is_separator(self, byte: u8) -> bool {
        byte == self.delimiter || is_line_end(byte)
    }

    fn starts_field(self, bytes: &[u8], at: usize) -> bool {
        let after_padding = self.padded && bytes[..at].ends_with(&[self.delimiter, b' ']);
        after_padding || bytes[..at].last().is_none_or(|&byte| self.is_separator(byte))
    }

    /// The positions of the separators outside quotes, and whether a quote may be doubled.
    pub(super) fn separators(self, bytes: &[u8], backend: Backend) -> Result<(Vec<u32>, bool), Fault> {
        let fast = (!self.padded).then(|| backend.run(FindFields { bytes, delimiter: self.delimiter }));
        if let Some(found) = fast.flatten() {
            return Ok(found);
        }
        let mut found = Vec::new();
        self.each_separator(bytes, |at| found.push(at as u32)).map(|()| (found, true))
    }

    /// The scalar definition of [`separators`](Self::separators).
    pub(super) fn each_separator(self, bytes: &[u8], mut visit: impl FnMut(usize)) -> Result<(), Fault> {
        let mut at = 0;
        while let Some(&byte) = bytes.get(at) {
            if self.is_separator(byte) {
                visit(at);
            } else if byte == b'"' && self.starts_field(bytes, at) {
                let open = at;
                loop {
                    at += 1 + memchr::memchr(b'"', &bytes[at + 1..]).ok_or(Fault::Unclosed(open))?;
                    match bytes.get(at + 1) {
                        Some(b'"') => at += 1,
                        Some(&next) if !self.is_separator(next) => return Err(Fault::TextAfterQuote(open)),
                        _ => break,
                    }
                }
            }
            at += 1;
        }
        Ok(())
    }

    /// The length of the whole rows that `bytes` starts with. It looks back from
    /// the end, so the one thread that cuts blocks seldom reads more than a row.
    pub(super) fn cut(self, bytes: &[u8], newline: u8) -> usize {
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
            [b'"', inner @ .., b'"'] if doubled && memchr::memchr(b'"', inner).is_some() => {
                (undouble(inner).into(), true)
            }
            [b'"', inner @ .., b'"'] => (inner.into(), true),
            _ => (raw.into(), false),
        }
    }
}

fn undouble(mut quoted: &[u8]) -> Vec<u8> {
    let mut text = Vec::with_capacity(quoted.len());
    while let Some(at) = memchr::memchr(b'"', quoted) {
        text.extend_from_slice(&quoted[..=at]);
        quoted = quoted.get(at + 2..).unwrap_or_default();
    }
    text.extend_from_slice(quoted);
    text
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
            "long enough to cross chunks",
        ];
        for round in 0..20_000 {
            let dialect = Dialect { delimiter: b',', padded: round % 4 == 0 };
            let field =
                |_| [pieces[rng.usize(..pieces.len())], [",", ",", "\n", "\r\n"][rng.usize(..4)]].concat();
            let mut bytes = (0..round % 20).map(field).collect::<String>().into_bytes();
            bytes.truncate(bytes.len().saturating_sub(rng.usize(..6)));

            let mut expected = Vec::new();
            let fault = dialect.each_separator(&bytes, |at| expected.push(at as u32)).err();
            if !matches!(fault, Some(Fault::TextAfterQuote(_))) {
                let last_row = expected.iter().rfind(|&&at| bytes[at as usize] == b'\n');
                assert_eq!(
                    dialect.cut(&bytes, b'\n'),
                    last_row.map_or(0, |&at| at as usize + 1),
                    "{bytes:?}"
                );
            }
            for backend in Backend::available() {
                let found = dialect.separators(&bytes, backend).map(|(found, _)| found);
                assert_eq!(found.as_ref(), fault.as_ref().map_or(Ok(&expected), Err), "{backend} {bytes:?}");
            }
        }
    }
}
