"""Comparing and sketching files and tables."""

import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias, Unpack

import pyarrow as pa

from . import _native, _options
from ._errors import UsageError
from ._keys import ArrowStream
from ._options import Comparing, Reading, loose
from ._sketch import DEFAULT_CAPACITY, Sketch, size

Data: TypeAlias = str | os.PathLike[str] | ArrowStream


@dataclass(frozen=True)
class Summary:
    """The counts of rows. Only with a `key` are any changed, repeated or tolerated."""

    removed: int = 0
    added: int = 0
    changed: int = 0
    repeated: int = 0
    tolerated: int = 0
    columns: Mapping[str, int] = field(default_factory=dict)
    """The number of changes in each column that has any."""


@dataclass(frozen=True)
class SideBasis:
    """How one side was read. A count is None where a sketch cannot tell."""

    name: str
    format: str
    is_sketch: bool
    files: int | None
    records: int | None


@dataclass(frozen=True)
class Basis:
    """What was compared: both sides, and the columns of a table."""

    sides: tuple[SideBasis, ...] = ()
    compared: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    strict_nulls: bool = False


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
    """Likely causes, such as a column that differs only in spelling, and what was left out."""
    summary: Summary = field(default_factory=Summary)
    basis: Basis = field(default_factory=Basis)

    def __len__(self) -> int:
        return len(self.only_a) + len(self.only_b) + len(self.unknown)


@dataclass(frozen=True)
class _Source:
    native: Any
    schema: pa.Schema | None = None


def diff(
    a: Data | Sketch | None = None, b: Data | Sketch | None = None, **options: Unpack[Comparing]
) -> Difference:
    """Compares two paths, sketches, Arrow streams or commands, in any mix.

    `a_command` and `b_command` take the place of that side. A stream is copied to a temporary file, so only
    the difference is held in memory.
    """
    _options.check_known(options, Comparing.__annotations__)
    keywords, comparing = _options.keywords(options), _options.comparing(options)
    own = {side: _options.of_side(side, options) for side in "ab"}
    operands = [data for data in (a, b) if data is not None]
    if len(operands) != sum(side.get("command") is None for side in own.values()):
        raise TypeError("diff takes two sides; give each as an argument, or with a_command or b_command")
    if lone := [name for name, side in own.items() if side.get("host") and side.get("command") is None]:
        raise UsageError(f"{lone[0]}_host runs {lone[0]}_command; give that too")
    # One stream is read to its end before the other is opened, since they may share a connection.
    sources = [
        _source(name, operands.pop(0))
        if side.get("command") is None
        else _command(side["command"], side.get("host"))
        for name, side in own.items()
    ]
    batches, notes, (counts, columns), (sides, compared, left_out, strict_nulls) = _native.diff(
        sources[0].native, sources[1].native, keywords, comparing
    )
    only_a, only_b, unknown = map(_table, batches, [sources[0].schema, sources[1].schema, None])
    if any(isinstance(data, Sketch) and data._engine.spelling()[0][0] for data in (a, b)):
        only_a, only_b, unknown = map(_signed, (only_a, only_b, unknown))
    removed, added, changed, repeated, tolerated = counts
    summary = Summary(removed, added, changed, repeated, tolerated, dict(columns))
    basis = Basis(tuple(SideBasis(*side) for side in sides), tuple(compared), tuple(left_out), strict_nulls)
    return Difference(only_a, only_b, unknown, tuple(notes), summary, basis)


def build(
    data: Data | None = None,
    capacity: int = DEFAULT_CAPACITY,
    seed: int = 0,
    *,
    hashes: int = 3,
    compact: bool = False,
    command: str | None = None,
    **reading: Unpack[Reading],
) -> Sketch:
    """Sketches a path, an Arrow stream or a command's output. The command's notes become warnings.

    With `ids`, a stream is sketched as it comes. Without, it is copied to a temporary file first.
    """
    _options.check_known(reading, Reading.__annotations__)
    shape, keywords = size(capacity, seed, hashes, compact), _options.keywords(reading)
    if data is None and command is not None:
        engine, notes = _native.build(_command(command, None).native, shape, keywords)
    elif data is None or command is not None:
        raise TypeError("build takes either data or a command; give one of them")
    elif reading.get("ids") and hasattr(data, "__arrow_c_stream__") and not _is_in_memory(data):
        reader = pa.RecordBatchReader.from_stream(data)
        engine, notes = _native.build_stream(reader.schema, iter(reader), shape, keywords)
    else:
        engine, notes = _native.build(_source("the data", data).native, shape, keywords)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return Sketch._of(engine)


def _command(command: str, host: str | None) -> _Source:
    return _Source({"command": command, "host": host})


def _source(name: str, data: Data | Sketch) -> _Source:
    if isinstance(data, Sketch):
        return _Source(data.to_bytes())
    if isinstance(data, str | os.PathLike):
        return _Source(os.fsdecode(data))
    if not hasattr(data, "__arrow_c_stream__"):
        raise TypeError(f"{type(data).__name__} is no path, Sketch or Arrow stream; give one of those")
    reader = pa.RecordBatchReader.from_stream(data)
    # pandas exports even an unnamed index, which is only the order of the rows.
    kept = [
        at for at, name in enumerate(reader.schema.names) if not re.fullmatch(r"__index_level_\d+__", name)
    ]
    schema = pa.schema(map(reader.schema.field, kept), reader.schema.metadata)
    batches = (batch.select(kept) for batch in reader)
    if _is_in_memory(data):
        return _Source((schema, list(batches)), schema)
    return _Source(_native.Spooled(name, schema, batches), schema)


def _is_in_memory(data: object) -> bool:
    is_frame = type(data).__name__ == "DataFrame" and type(data).__module__.startswith(("pandas", "polars"))
    return is_frame or isinstance(data, pa.Table | pa.RecordBatch)


def _signed(table: pa.Table) -> pa.Table:
    """The bytes of a sketch of bare keys do not say that they are signed."""
    return pa.table({"key": table["key"].to_numpy().view("int64")})


def _table(batch: pa.RecordBatch, schema: pa.Schema | None) -> pa.Table:
    table = pa.Table.from_batches([batch]).replace_schema_metadata()
    if schema is None:
        # Only the reader makes views of a file's strings and bytes.
        plain = {pa.string_view(): pa.string(), pa.binary_view(): pa.binary()}
        fields = [column.with_type(plain.get(column.type, column.type)) for column in table.schema]
        return table.cast(pa.schema(fields))
    if len(table):
        return table
    # With no row to show them, the types come from the input.
    own = {loose(column.name): column for column in schema}
    return pa.Table.from_batches(
        [], pa.schema(own.get(loose(column.name), column) for column in table.schema)
    )
