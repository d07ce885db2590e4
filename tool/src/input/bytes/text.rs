//! From a file's bytes to UTF-8 text without a byte-order mark.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::reader::{Reader, fill};
use crate::input::reading::Reading;
use crate::support::job::{Error, Result};

/// How much is looked at to tell an encoding or a line end.
const SAMPLE_BYTES: usize = 64 << 10;

pub(crate) struct Text {
    pub(crate) reader: Reader,
    /// Line feed, or carriage return in a file that has only those.
    pub(crate) newline: u8,
    /// The number of the line that `reader` starts at.
    pub(crate) line: u64,
    /// `reader` gives the last bytes of the content as they are.
    pub(crate) verbatim: bool,
}

impl Text {
    pub(crate) fn open(bytes: Reader, reading: &Reading) -> Result<Self> {
        let encoding = reading.encoding.as_deref().map(encoding).transpose()?;
        Self::open_as(bytes, encoding, reading).map_err(Error::reading)
    }

    fn open_as(
        mut reader: Reader,
        encoding: Option<&'static Encoding>,
        reading: &Reading,
    ) -> io::Result<Self> {
        let (mut newline, mut verbatim) = (b'\n', true);
        if !reading.raw {
            (reader, verbatim) = decode(reader, encoding)?;
            let head = sample(&mut reader)?;
            if !head.contains(&b'\n') && head[..head.len().min(SAMPLE_BYTES - 1)].contains(&b'\r') {
                newline = b'\r';
            }
            reader = Box::new(Cursor::new(head).chain(reader));
        }
        let skip = reading.skip_rows.unwrap_or(0);
        if skip > 0 {
            let (mut lines, mut left) = (BufReader::new(reader), skip);
            while left > 0 && lines.skip_until(newline)? > 0 {
                left -= 1;
            }
            reader = Box::new(lines);
        }
        Ok(Self { reader, newline, line: skip.min(u64::MAX / 2) + 1, verbatim })
    }
}

fn encoding(label: &str) -> Result<&'static Encoding> {
    let spellings = [label.to_owned(), label.replace(['-', '_'], ""), label.replace('_', "-")];
    spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())).ok_or_else(|| {
        Error::usage(format!(
            "{label:?} is no known encoding; use a name like windows-1252, shift_jis or utf-16le"
        ))
    })
}

fn sample(reader: &mut Reader) -> io::Result<Vec<u8>> {
    let mut head = vec![0; SAMPLE_BYTES];
    let len = fill(reader, &mut head)?;
    head.truncate(len);
    Ok(head)
}

/// The text, and whether it is the bytes as they were.
fn decode(mut reader: Reader, named: Option<&'static Encoding>) -> io::Result<(Reader, bool)> {
    let head = sample(&mut reader)?;
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err(io::Error::new(io::ErrorKind::InvalidData, "this is UTF-32 text; save it as UTF-8"));
    }
    let (shown, mark) =
        Encoding::for_bom(&head).map_or((unmarked_utf_16(&head), 0), |(bom, len)| (Some(bom), len));
    let mut head = Cursor::new(head);
    head.set_position(mark as u64);
    let reader = Box::new(head.chain(reader));
    Ok(match shown.or(named) {
        Some(encoding) if encoding != UTF_8 => (
            Box::new(Transcoder {
                reader,
                decoder: encoding.new_decoder_without_bom_handling(),
                state: if encoding.is_ascii_compatible() {
                    Transcoding::Undecided
                } else {
                    Transcoding::Decoding
                },
                output: Cursor::default(),
            }),
            false,
        ),
        _ => (reader, true),
    })
}

/// UTF-16 shows as a zero in most bytes of one parity, and in none of the other.
fn unmarked_utf_16(head: &[u8]) -> Option<&'static Encoding> {
    let units = head.as_chunks::<2>().0;
    let zeros = |at: usize| units.iter().filter(|unit| unit[at] == 0).count();
    let mostly =
        |at: usize| units.len() >= 2 && 2 * zeros(at) > units.len() && 50 * zeros(1 - at) < units.len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(at, _)| mostly(at)).map(|(_, encoding)| encoding)
}

/// One `--encoding` serves both sides, so a file that turns out to be UTF-8 is left alone.
#[derive(PartialEq)]
enum Transcoding {
    Undecided,
    Utf8,
    Decoding,
    Ended,
}

struct Transcoder {
    reader: Reader,
    decoder: Decoder,
    state: Transcoding,
    output: Cursor<Vec<u8>>,
}

impl Transcoder {
    fn refill(&mut self) -> io::Result<Vec<u8>> {
        let mut input = sample(&mut self.reader)?;
        let mut ended = input.len() < SAMPLE_BYTES;
        if self.state == Transcoding::Undecided && !input.is_ascii() {
            input.extend(sample(&mut self.reader)?);
            ended = input.len() < 2 * SAMPLE_BYTES;
            let broken = str::from_utf8(&input).is_err_and(|error| ended || error.error_len().is_some());
            self.state = if broken { Transcoding::Decoding } else { Transcoding::Utf8 };
        }
        if self.state == Transcoding::Decoding {
            let mut output = vec![0; 3 * input.len() + 16];
            let (result, _, len) =
                self.decoder.decode_to_utf8_without_replacement(&input, &mut output, ended);
            if result != DecoderResult::InputEmpty {
                let name = self.decoder.encoding().name();
                let message = format!("the text is not valid {name}; name its encoding with --encoding");
                return Err(io::Error::new(io::ErrorKind::InvalidData, message));
            }
            output.truncate(len);
            input = output;
        }
        if ended {
            self.state = Transcoding::Ended;
        }
        Ok(input)
    }
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.output.fill_buf()?.is_empty() && self.state != Transcoding::Ended {
            self.output = Cursor::new(self.refill()?);
        }
        self.output.read(buffer)
    }
}
