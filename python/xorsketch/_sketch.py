"""The sketch."""

import uuid
from collections.abc import Callable
from typing import Any, Self, SupportsIndex

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _ids, _native
from ._errors import MismatchError, UsageError
from ._ids import UUID_BYTES, Ids
from ._keys import whole
from ._native import Engine

DEFAULT_CAPACITY = 100_000
MAX_THREADS = 1024


def size(capacity: int, seed: int, hashes: int, compact: bool) -> tuple[int, int, int, bool]:
    if compact and hashes != 3:
        raise UsageError("compact=True picks the number of hashes itself; drop hashes")
    return whole("capacity", capacity, 1), whole("seed", seed), whole("hashes", hashes, 3, 7), bool(compact)


def byte_count(scratch: int | None) -> int | None:
    return None if scratch is None else whole("scratch", scratch)


def thread_count(threads: int | None) -> int | None:
    return None if threads is None else whole("threads", threads, 1, MAX_THREADS)


class Sketch:
    """A set of keys, which come back once no more than `capacity` are left.

    A key that is toggled twice is gone, so merging two sketches cancels the keys that they share.
    Keys are int64 or uint64, unless `dtype` is uint32 or `uuid.UUID`. Threads may share a sketch.
    A `compact` sketch is the smallest, and merges only with one of the same capacity.
    """

    __slots__ = ("_engine",)

    def __init__(
        self,
        capacity: int = DEFAULT_CAPACITY,
        seed: int = 0,
        *,
        hashes: int = 3,
        compact: bool = False,
        dtype: DTypeLike = np.uint64,
    ) -> None:
        if dtype is not uuid.UUID and np.dtype(dtype) not in (np.uint32, np.uint64, np.int64):
            raise UsageError(f"dtype is {np.dtype(dtype)}; give uint64, int64, uint32 or uuid.UUID")
        key_bytes = UUID_BYTES if dtype is uuid.UUID else np.dtype(dtype).itemsize
        self._engine = Engine(size(capacity, seed, hashes, compact), key_bytes)

    @classmethod
    def _of(cls, engine: Engine) -> Self:
        sketch = cls.__new__(cls)
        sketch._engine = engine
        return sketch

    @classmethod
    def from_bytes(cls, data: bytes | bytearray | memoryview, *, partial: bool = False) -> Self:
        """Reads what `to_bytes` or the command wrote. With `partial`, its start is a smaller sketch."""
        return cls._of(
            Engine.from_bytes(data if isinstance(data, bytes) else bytes(memoryview(data)), partial)
        )

    def to_bytes(self) -> bytes:
        """The sketch in the command's file format."""
        return self._engine.to_bytes()

    def toggle(self, key: SupportsIndex | uuid.UUID) -> None:
        """Adds `key` if it is absent, and removes it if it is present."""
        keys: list[Any] = [key]
        self.toggle_all(keys)

    def toggle_all(self, keys: Ids, *, threads: int | None = None, scratch: int | None = None) -> None:
        """Toggles each key, without the GIL and by default on all cores.

        A NumPy, Arrow, pandas or Polars column is not copied. After an error or Ctrl-C, nothing has changed.
        A sketch of a gigabyte or more is built faster with more than the usual 128 MiB of `scratch`.
        """
        column = _ids.column(keys, self._engine.shape()[3])
        self._engine.toggle_all(column.arrays, column.is_signed, thread_count(threads), byte_count(scratch))

    def merge(self, other: "Sketch") -> None:
        """Keeps the keys that are in exactly one of the two. The result has the smaller size."""
        self._merge(other, is_minus=False)

    def subtract(self, other: "Sketch") -> None:
        """Takes away the records of `other`, which must be among this sketch's, as `merge --minus` does."""
        self._merge(other, is_minus=True)

    def _merge(self, other: "Sketch", *, is_minus: bool) -> None:
        if not isinstance(other, Sketch):
            raise TypeError(f"a Sketch merges with a Sketch, not with {type(other).__name__}")
        self._engine.merge(other._engine, is_minus)

    def decode(self) -> NDArray[Any]:
        """The keys, sorted, or `TooSmallError`. The sketch stays as it was.

        They are int64 if any id was negative. A sketch of lines or rows gives their fingerprints, and one of
        hex or UUIDs gives strings.
        """
        keys = self._engine.decode()
        return np.array(keys, np.str_) if isinstance(keys, list) else keys

    @property
    def capacity(self) -> int:
        """The most keys that decode in all but one case in 10,000."""
        return self._engine.capacity()

    @property
    def compact(self) -> bool:
        """Whether the layout is the compact one."""
        return self._engine.is_compact()

    @property
    def seed(self) -> int:
        """Only sketches with one seed merge."""
        return self._engine.shape()[2]

    def __xor__(self, other: "Sketch") -> Self:
        if not isinstance(other, Sketch):
            return NotImplemented
        merged = self._of(self._engine.copy())
        merged.merge(other)
        return merged

    def __ixor__(self, other: "Sketch") -> Self:
        self.merge(other)
        return self

    def __eq__(self, other: object) -> bool:
        return self.to_bytes() == other.to_bytes() if isinstance(other, Sketch) else NotImplemented

    def __reduce__(self) -> tuple[Callable[[bytes], Self], tuple[bytes], "_native._Spelling"]:
        return self.from_bytes, (self.to_bytes(),), self._engine.spelling()

    def __setstate__(self, spelling: "_native._Spelling") -> None:
        self._engine.respell(spelling)

    def __repr__(self) -> str:
        buckets, hashes, seed, key_bytes = self._engine.shape()
        return f"<Sketch of {8 * key_bytes}-bit keys: {buckets} buckets, {hashes} hashes, seed {seed}>"


def split(difference: Ids, keys: Ids, *, threads: int | None = None) -> tuple[NDArray[Any], NDArray[Any]]:
    """The keys of a decoded difference that are among our `keys`, and those that are not."""
    dtype = difference.dtype if isinstance(difference, np.ndarray) else np.dtype(np.uint64)
    key_bytes = UUID_BYTES if dtype.kind == "U" else 4 if dtype == np.uint32 else 8
    wanted, own = _ids.column(difference, key_bytes), _ids.column(keys, key_bytes)
    ours, theirs = _native.split([np.concatenate(wanted.arrays), *own.arrays], thread_count(threads))
    if key_bytes == UUID_BYTES:
        return _ids.spelt(ours), _ids.spelt(theirs)
    # Bytes do not say whether their keys are signed, so either array may tell.
    is_negative = wanted.has_top_bit() and (wanted.is_signed or own.is_signed)
    if is_negative and not own.is_signed and own.has_top_bit():
        raise MismatchError(
            "the difference has negative ids, and the keys some of 2**63 or more; view them alike"
        )
    return (ours.view(np.int64), theirs.view(np.int64)) if is_negative else (ours, theirs)
