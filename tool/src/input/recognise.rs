//! Telling the format of some parts from the user's word, their magic and their names.

use super::bytes::{Compression, foreign};
use super::reading::{Format, Reading};
use super::source::Part;
use crate::support::job::{Error, Result};
use xorsketch::format::MAGIC;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Recognised {
    pub(super) format: Format,
    /// The typed table is Arrow IPC.
    pub(super) is_ipc: bool,
}

/// What all parts that show a format agree on. A name says JSON Lines only where a table is wanted.
pub(super) fn recognise<'a>(
    parts: impl Iterator<Item = &'a mut Part>,
    reading: &Reading,
    wants_table: bool,
) -> Result<Option<Recognised>> {
    let mut first: Option<(Recognised, &str)> = None;
    for part in parts {
        let name = |Recognised { format, is_ipc }| if is_ipc { "Arrow IPC" } else { format.name() };
        match (first, of_part(part, reading, wants_table)?) {
            (Some((earlier, earlier_part)), Some(own)) if earlier != own => {
                let (earlier, own) = (name(earlier), name(own));
                return Err(Error::input(format!(
                    "{earlier_part} is {earlier}, and {} is {own}; keep to one format",
                    part.name
                )));
            }
            (None, Some(own)) => first = Some((own, &part.name)),
            _ => {}
        }
    }
    Ok(first.map(|(recognised, _)| recognised))
}

/// Also settles the part's compression.
fn of_part(part: &mut Part, reading: &Reading, wants_table: bool) -> Result<Option<Recognised>> {
    let given = reading.format;
    let checks_files = reading.rules.checks_files();
    let is_packed = given.is_some_and(Format::is_packed);
    part.compression = part.magic;
    // Packed keys can start with any bytes, a compressor's magic among them.
    if is_packed && !part.unpacks()
        || !checks_files && matches!(part.magic, Compression::Xz | Compression::Bzip2)
    {
        part.compression = Compression::None;
    }
    let head = part.head(foreign::HEAD_BYTES)?;
    if head.starts_with(&MAGIC) {
        return Err(
            Error::usage("this is a sketch, and data is wanted; join sketches with `merge`").at(&part.name)
        );
    }
    let is_parquet = head.starts_with(b"PAR1\x15") || head.starts_with(b"PAR1") && part.ends_with(b"PAR1");
    let is_ipc = checks_files
        && matches!(
            head[..],
            [b'A', b'R', b'R', b'O', b'W', b'1', 0, 0, ..] | [0xff, 0xff, 0xff, 0xff, _, _, _, 0, ..]
        );
    if (is_parquet || is_ipc) && given.is_none_or(Format::is_table) {
        return Ok(Some(Recognised { format: Format::Parquet, is_ipc }));
    }
    if checks_files
        && given.is_some_and(Format::is_key)
        && (is_parquet && part.ends_with(b"PAR1") || is_ipc && !is_packed)
    {
        let message = "this is a typed table (parquet or arrow), and a list of keys is wanted; name its column with --ids";
        return Err(Error::usage(message).at(&part.name));
    }
    // Packed keys may start with any short magic.
    let is_checked = if is_packed {
        head.starts_with(foreign::NUMPY)
    } else {
        !reading.raw && given != Some(Format::Lines)
    };
    if checks_files && is_checked {
        foreign::check(&part.name, &head).map_err(|error| error.at(&part.name))?;
    }
    let named = by_name(&part.name, checks_files)
        .filter(|&format| format != Format::Jsonl || wants_table && checks_files);
    if wants_table && checks_files && given.or(named).is_none() && reading.dialect.is_none() && is_json(&head)
    {
        if !head.trim_ascii_start().starts_with(b"{\"") {
            let message = "this is a JSON document, and no table; make JSON Lines of it, as with jq -c '.[]'";
            return Err(Error::input(message).at(&part.name));
        }
        return Ok(Some(Recognised { format: Format::Jsonl, is_ipc: false }));
    }
    Ok(given.or(named).map(|format| Recognised { format, is_ipc: false }))
}

/// The table that a part seems to be, although it is read as lines.
pub(super) fn looks_like(part: &Part) -> Option<Format> {
    let head = part.head(4096).ok()?;
    let head = head.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&head);
    let mut lines = head.split(|&byte| byte == b'\n');
    let (first, second) = (lines.next()?, lines.next().unwrap_or_default());
    let count = |line: &[u8], mark: u8| memchr::memchr_iter(mark, line).count();
    let separates = |&mark: &u8| {
        count(first, mark) > 0 && (count(first, mark) == count(second, mark) || second.contains(&b'"'))
    };
    let opens_quote = |line: &[u8]| line.starts_with(b"\"") && count(line, b'"') % 2 == 1;

    if [&b"PAR1\x15"[..], b"ARROW1\0\0"].iter().any(|magic| head.starts_with(magic)) {
        Some(Format::Parquet)
    } else if is_json(head) {
        Some(Format::Jsonl)
    } else if b",;\t|".iter().any(separates) || opens_quote(second) || lines.any(opens_quote) {
        Some(Format::Csv)
    } else {
        None
    }
}

fn is_json(head: &[u8]) -> bool {
    let Some((open, rest)) = head.trim_ascii_start().split_first() else { return false };
    let is_indented = rest.starts_with(b"\n") || rest.starts_with(b"\r\n");
    match (open, rest.trim_ascii_start().first()) {
        (b'{', Some(b'"')) | (b'[', Some(b'{' | b'[')) => true,
        (b'[', _) => is_indented,
        _ => false,
    }
}

fn by_name(name: &str, checks_files: bool) -> Option<Format> {
    let name = name.to_ascii_lowercase();
    let ends = [".gz", ".zst", ".zstd", ".xz", ".bz2"];
    let unpacked = ends[..if checks_files { 5 } else { 3 }].iter().find_map(|end| name.strip_suffix(end));
    match unpacked.unwrap_or(&name).rsplit_once('.')?.1 {
        "csv" => Some(Format::Csv),
        "tsv" | "tab" => Some(Format::Tsv),
        "parquet" => Some(Format::Parquet),
        "jsonl" | "ndjson" => Some(Format::Jsonl),
        _ => None,
    }
}
