"""Comparing and sketching files and tables."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict, Unpack

import pyarrow as pa

from . import _native
from ._errors import UsageError
from ._keys import ArrowStream, whole
from ._sketch import DEFAULT_CAPACITY, Sketch, size, thread_count

Data: TypeAlias = str | os.PathLike[str] | ArrowStream


class Reading(TypedDict, total=False):
    """The command's options of the same names. `nulls` is its --null, and `types` its --as."""

    format: str | None
    duplicates: Literal["count", "ignore"] | None
    raw: bool
    encoding: str | None
    skip_rows: int | None
    delimiter: str | None
    no_header: bool
    columns: Sequence[str]
    ignore_columns: Sequence[str]
    nulls: Sequence[str]
    strict_nulls: bool
    types: Mapping[str, str]
    threads: int | None


_DEFAULTS: Mapping[str, object] = {
    **dict.fromkeys(Reading.__annotations__),
    **dict.fromkeys(["raw", "no_header", "strict_nulls"], False),
    **dict.fromkeys(["columns", "ignore_columns", "nulls"], ()),
    "types": {},
}


@dataclass(frozen=True)
class Difference:
    """What two inputs differ in, with a row for each surplus copy. It is true if there is any.

    Typed rows keep their types, and rows of text are strings. Lines and keys come in a column `line`
    or `key`, and records that only a sketch has in a column `fingerprint`.
    """

    only_a: pa.Table
    only_b: pa.Table
    unknown: pa.Table
    """Between two sketches, no record has a known side."""
    notes: tuple[str, ...]
    """Likely causes, such as a column that differs only in spelling."""

    def __len__(self) -> int:
        return len(self.only_a) + len(self.only_b) + len(self.unknown)


def diff(a: Data | Sketch, b: Data | Sketch, **reading: Unpack[Reading]) -> Difference:
    """Compares two paths, sketches or Arrow streams, in any mix.

    Files are read in constant memory. A stream is needed twice, and so is held in memory.
    """
    keywords = _keywords(reading)
    sources = [_source(a), _source(b)]
    batches, notes = _native.diff(sources[0], sources[1], keywords)
    only_a, only_b, unknown = map(_table, batches, [*sources, None])
    return Difference(only_a, only_b, unknown, tuple(notes))


def build(
    data: Data,
    capacity: int = DEFAULT_CAPACITY,
    seed: int = 0,
    *,
    hashes: int = 3,
    **reading: Unpack[Reading],
) -> Sketch:
    """Sketches a path or an Arrow stream, as `xorsketch build` does."""
    return Sketch._of(_native.build(_source(data), size(capacity, seed, hashes), _keywords(reading)))


def _keywords(reading: Reading) -> dict[str, object]:
    if unknown := reading.keys() - _DEFAULTS.keys():
        raise TypeError(f"{min(unknown)} is no option; use one of: {', '.join(_DEFAULTS)}")
    keywords = {**_DEFAULTS, **reading, "types": dict(reading.get("types", {}))}
    keywords["threads"] = thread_count(reading.get("threads"))
    if (delimiter := reading.get("delimiter")) is not None:
        if len(delimiter) != 1 or not delimiter.isascii():
            raise UsageError(f"delimiter is {delimiter!r}; give one ASCII character")
        keywords["delimiter"] = ord(delimiter)
    if reading.get("skip_rows") is not None:
        keywords["skip_rows"] = whole("skip_rows", reading["skip_rows"])
    for name in ("columns", "ignore_columns", "nulls"):
        if isinstance(keywords[name], str):
            keywords[name] = [keywords[name]]
    return keywords


def _source(data: Data | Sketch) -> Any:
    if isinstance(data, Sketch):
        return data.to_bytes()
    if isinstance(data, str | os.PathLike):
        return os.fsdecode(data)
    if not hasattr(data, "__arrow_c_stream__"):
        raise TypeError(f"{type(data).__name__} is no path, Sketch or Arrow stream; give one of those")
    reader = pa.RecordBatchReader.from_stream(data)
    # pandas exports even an unnamed index, which is only the order of the rows.
    kept = [
        at for at, name in enumerate(reader.schema.names) if not re.fullmatch(r"__index_level_\d+__", name)
    ]
    return pa.schema(reader.schema.field(at) for at in kept), [batch.select(kept) for batch in reader]


def _table(batch: pa.RecordBatch, source: Any) -> pa.Table:
    table = pa.Table.from_batches([batch]).replace_schema_metadata()
    if not isinstance(source, tuple):
        # Only the reader makes views of a file's strings.
        fields = [
            field.with_type(pa.string()) if field.type == pa.string_view() else field
            for field in table.schema
        ]
        return table.cast(pa.schema(fields))
    if len(table):
        return table
    # With no row to show them, the types come from the input.
    own = {field.name.strip().lower(): field for field in source[0]}
    return pa.Table.from_batches(
        [], pa.schema(own.get(field.name.strip().lower(), field) for field in table.schema)
    )
