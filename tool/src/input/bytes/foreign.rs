//! Files that have no reader here. Taken for lines, they would give an answer that means nothing.

use super::compression::Compression;
use crate::support::job::{Error, Result};

/// How much of the content [`check`] wants.
pub(crate) const HEAD_BYTES: u64 = 512;

pub(crate) const NUMPY: &[u8] = b"\x93NUMPY";

const WORKBOOK: (&str, &str) = ("a spreadsheet workbook", "save its sheet as CSV");
const EXPORT: &str = "convert it to Parquet or CSV";
const UNPACK: &str = "unpack it, or pipe it in unpacked";
const EXTRACT: &str = "extract it, and name the file or folder";

/// The offset and bytes of each magic, what it stands for, and the way out.
const MAGICS: &[(usize, &[u8], (&str, &str))] = &[
    (0, b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", WORKBOOK),
    (0, b"PK\x03\x04", ("a zip archive", EXTRACT)),
    (0, b"PK\x05\x06", ("a zip archive", EXTRACT)),
    (0, b"7z\xbc\xaf\x27\x1c", ("a 7z archive", EXTRACT)),
    (0, b"Rar!\x1a\x07", ("a RAR archive", EXTRACT)),
    (257, b"ustar", ("a tar archive", EXTRACT)),
    (0, b"ORC", ("an ORC file", EXPORT)),
    (0, b"Obj\x01", ("an Avro file", EXPORT)),
    (0, b"FEA1", ("a Feather file of version 1", EXPORT)),
    (0, b"\x89HDF", ("an HDF5 file", EXPORT)),
    (0, NUMPY, ("an array that numpy has saved", "write it with its method tofile, and pass --format u64le")),
    (0, b"PARE", ("encrypted Parquet", "write it again without encryption")),
    (
        0,
        b"SQLite format 3\0",
        ("an SQLite database", "export a table, as in --a-command 'sqlite3 -csv -header DB QUERY'"),
    ),
    (8, b"DUCK", ("a DuckDB database", "export a table as Parquet")),
    (0, b"PGDMP", ("a PostgreSQL dump", "restore it, and export a table with COPY")),
    (0, b"\x04\x22\x4d\x18", ("compressed with lz4", UNPACK)),
    (0, b"\x02\x21\x4c\x18", ("compressed with lz4", UNPACK)),
    (0, b"\xff\x06\0\0sNaPpY", ("compressed with Snappy", UNPACK)),
    (0, b"\x1f\x9d", ("compressed with compress", UNPACK)),
    (0, b"LZIP\x01", ("compressed with lzip", UNPACK)),
    (0, b"\x89LZO", ("compressed with lzop", UNPACK)),
    (0, b"\x5d\0\0", ("compressed with lzma", UNPACK)),
];

/// Kinds of compression that have no magic, by their extensions.
const EXTENSIONS: &[(&str, &str)] =
    &[(".br", "Brotli"), (".snappy", "Snappy"), (".deflate", "deflate"), (".zz", "zlib"), (".lz4", "lz4")];

/// Refuses content that is known to be no text, and no table that can be read.
pub(crate) fn check(name: &str, head: &[u8]) -> Result<()> {
    let is_binary = str::from_utf8(head).is_err_and(|error| error.error_len().is_some())
        || head.iter().any(|&byte| byte < b' ' && !byte.is_ascii_whitespace());
    if !is_binary {
        return Ok(());
    }
    let has = |text: &[u8]| memchr::memmem::find(head, text).is_some();
    let is_workbook =
        [".xlsx", ".xlsm", ".xlsb", ".ods"].iter().any(|end| name.to_ascii_lowercase().ends_with(end))
            || has(b"[Content_Types].xml")
            || has(b"docProps/")
            || has(b"xl/work")
            || has(b"opendocument.spreadsheet");
    let by_magic =
        MAGICS.iter().find(|(at, magic, _)| head.get(*at..).is_some_and(|rest| rest.starts_with(magic)));
    let (what, remedy) = match (by_magic, EXTENSIONS.iter().find(|(end, _)| name.ends_with(end))) {
        (Some(_), _) if head.starts_with(b"PK") && is_workbook => (WORKBOOK.0.to_owned(), WORKBOOK.1),
        (Some(&(.., (what, remedy))), _) => (what.to_owned(), remedy),
        (None, Some((_, method))) => (format!("compressed with {method}"), UNPACK),
        _ if Compression::of(head) != Compression::None => ("compressed twice".to_owned(), UNPACK),
        _ => return Ok(()),
    };
    Err(Error::input(format!("this is {what}, which xorsketch does not read; {remedy}")))
}
