"""From ids as tables have them, signed or UUIDs, to arrays of keys."""

import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ._errors import BadInputError, MismatchError
from ._keys import Keys, arrays, whole

Ids: TypeAlias = Keys | Iterable[uuid.UUID | str]

UUID_BYTES = 16


@dataclass(frozen=True)
class Column:
    """Arrays of uint32 or uint64, or of the bytes of UUIDs. There is at least one."""

    arrays: list[NDArray[Any]]
    is_signed: bool = False

    def has_top_bit(self) -> bool:
        return any(len(keys) and int(keys.max()) >> 63 for keys in self.arrays)


def column(ids: Ids, key_bytes: int) -> Column:
    """It shares the memory of `ids` wherever those are contiguous, and as wide as the keys."""
    held = _held(ids)
    if key_bytes == UUID_BYTES:
        return Column(_uuids(held) or [np.empty(0, np.uint8)])
    if key_bytes == 4:
        return Column(arrays(held, np.dtype(np.uint32)) or [np.empty(0, np.uint32)])
    if isinstance(held, pa.ChunkedArray) and _holds_uuids(held.type):
        raise TypeError("the keys are UUIDs, and the sketch holds integers; make it with dtype=uuid.UUID")
    if not isinstance(held, np.ndarray | pa.ChunkedArray):
        held = _integers(held)
    if isinstance(held, np.ndarray):
        is_signed = held.dtype.kind == "i" and held.dtype.isnative
        held = held.astype(np.int64, copy=False) if is_signed else held
    else:
        is_signed = pa.types.is_signed_integer(held.type)
        held = held.cast(pa.int64()) if is_signed else held
    found = arrays(held, np.dtype(np.int64 if is_signed else np.uint64))
    return Column([keys.view(np.uint64) for keys in found] or [np.empty(0, np.uint64)], is_signed)


def spelt(packed: NDArray[np.uint8]) -> NDArray[np.str_]:
    return np.array([str(uuid.UUID(bytes=row.tobytes())) for row in packed.reshape(-1, UUID_BYTES)], np.str_)


def _held(ids: Ids) -> Any:
    """A NumPy array, a chunked Arrow array, or the items to go through."""
    if isinstance(ids, np.ndarray) or getattr(ids, "dtype", None).__class__ is np.dtypes.ObjectDType:
        return ids
    if hasattr(ids, "__arrow_c_array__"):
        return pa.chunked_array([pa.array(ids)])
    if hasattr(ids, "__arrow_c_stream__"):
        return pa.chunked_array(ids)
    if isinstance(ids, str | bytes | bytearray) or not isinstance(ids, Iterable):
        raise TypeError(f"the keys are {type(ids).__name__}; give an array, or the keys one by one")
    return ids


def _integers(ids: Iterable[object]) -> NDArray[Any]:
    def checked(key: object) -> int:
        if isinstance(key, uuid.UUID):
            raise TypeError("a key is a UUID, and the sketch holds integers; make it with dtype=uuid.UUID")
        return whole("a key", key, -(2**63))

    integers = list(map(checked, ids))
    is_signed = min(integers, default=0) < 0
    if is_signed and max(integers) >> 63 > 0:
        raise MismatchError("some keys are negative, and some are 2**63 or more; 64 bits cannot hold both")
    return np.array(integers, np.int64 if is_signed else np.uint64)


def _holds_uuids(kind: pa.DataType) -> bool:
    return bool(getattr(kind, "storage_type", kind) == pa.binary(UUID_BYTES))


def _uuids(ids: Any) -> list[NDArray[np.uint8]]:
    if not isinstance(ids, pa.ChunkedArray):
        return [np.frombuffer(b"".join(map(_uuid_bytes, ids)), np.uint8)]
    if ids.null_count or not _holds_uuids(ids.type):
        return _uuids(ids.to_pylist())
    return [
        np.frombuffer(chunk.buffers()[1], np.uint8, UUID_BYTES * len(chunk), UUID_BYTES * chunk.offset)
        for chunk in ids.chunks
        if len(chunk)
    ]


def _uuid_bytes(key: object) -> bytes:
    match key:
        case uuid.UUID():
            return key.bytes
        case bytes() if len(key) == UUID_BYTES:
            return key
        case None:
            raise BadInputError("a key is null; drop those")
        case str():
            try:
                return uuid.UUID(key).bytes
            except ValueError as error:
                raise BadInputError(f"{key!r} is not a UUID; correct it") from error
    raise TypeError(f"a key is {type(key).__name__}, and the sketch holds UUIDs; give those, or their text")
