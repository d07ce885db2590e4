//! Accounting for the bytes that a file's own index passes over, where a second file could hide.

use std::io::{self, Read};
use std::ops::Range;

use parquet::file::metadata::ParquetMetaData;

use crate::input::source::Part;

const PIECE_BYTES: u64 = 1 << 20;

/// How an Arrow stream ends.
#[derive(PartialEq, Eq)]
pub(super) enum StreamEnd {
    AtMark,
    WithoutMark,
    /// More follows the mark.
    Early,
}

/// Whether one Parquet file ends, and another starts, outside the row groups that `metadata` lists.
pub(super) fn is_joined_parquet(part: &Part, metadata: &ParquetMetaData) -> io::Result<bool> {
    let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
    let range = |chunk: &parquet::file::metadata::ColumnChunkMetaData| {
        let start = chunk.dictionary_page_offset().filter(|&at| at > 0).unwrap_or(chunk.data_page_offset());
        start as u64..(start as u64).saturating_add(chunk.compressed_size() as u64)
    };
    let footer = footer(part, 4)?;
    has_seam(part, chunks.map(range).chain([footer]).collect(), b"PAR1PAR1")
}

/// The same for Arrow IPC files.
pub(super) fn is_joined_arrow(part: &Part) -> io::Result<bool> {
    let place = footer(part, 6)?;
    let bytes = read(part, place.clone())?;
    let footer = arrow_ipc::root_as_footer(&bytes).map_err(|_| io::ErrorKind::InvalidData)?;
    let range = |block: &arrow_ipc::Block| {
        let len = (block.metaDataLength() as u64).saturating_add(block.bodyLength() as u64);
        block.offset() as u64..(block.offset() as u64).saturating_add(len)
    };
    let blocks = [footer.dictionaries(), footer.recordBatches()].into_iter().flatten().flatten();
    has_seam(part, blocks.map(range).chain([place]).collect(), b"ARROW1ARROW1")
}

/// Follows a stream from message to message.
pub(super) fn stream_end(part: &Part) -> io::Result<StreamEnd> {
    let len = part.len();
    let mut at = 0_u64;
    loop {
        let head = read(part, at..at.saturating_add(8))?;
        let [0xff, 0xff, 0xff, 0xff, a, b, c, d] = head[..] else { return Ok(StreamEnd::WithoutMark) };
        let body = at + 8 + u64::from(u32::from_le_bytes([a, b, c, d]));
        if body == at + 8 {
            return Ok(if body == len { StreamEnd::AtMark } else { StreamEnd::Early });
        }
        let message = read(part, at + 8..body)?;
        let Ok(message) = arrow_ipc::root_as_message(&message) else { return Ok(StreamEnd::WithoutMark) };
        at = body.saturating_add(message.bodyLength() as u64).min(len);
    }
}

/// Both formats end in a footer, its length in four bytes, and their magic.
fn footer(part: &Part, magic_bytes: u64) -> io::Result<Range<u64>> {
    let end = part.len().saturating_sub(4 + magic_bytes);
    let len = read(part, end..end + 4)?.try_into().map_err(|_| io::ErrorKind::UnexpectedEof)?;
    Ok(end.saturating_sub(u32::from_le_bytes(len).into())..end)
}

/// Whether `seam` occurs between the `known` ranges.
fn has_seam(part: &Part, mut known: Vec<Range<u64>>, seam: &[u8]) -> io::Result<bool> {
    known.sort_unstable_by_key(|range| range.start);
    let len = part.len();
    let mut at = 0;
    for range in known {
        let end = range.start.min(len);
        while end.saturating_sub(at) >= seam.len() as u64 {
            let piece = read(part, at..end.min(at + PIECE_BYTES + seam.len() as u64))?;
            if memchr::memmem::find(&piece, seam).is_some() {
                return Ok(true);
            }
            at = end.min(at + PIECE_BYTES);
        }
        at = at.max(range.end);
    }
    Ok(false)
}

/// As much of `range` as the part has.
fn read(part: &Part, range: Range<u64>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    part.file()?.at(range.start).take(range.end - range.start).read_to_end(&mut bytes)?;
    Ok(bytes)
}
