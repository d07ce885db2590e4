"""Sketches of whole records, and secrets."""

import threading
from collections.abc import Iterable
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import BadInputError, UsageError, overfull
from ._keys import whole
from ._sketch import DEFAULT_CAPACITY, size, thread_count

Bytes: TypeAlias = bytes | bytearray | memoryview


class Secret:
    """16 random bytes that two peers share, under which nobody else can aim records at a sketch."""

    __slots__ = ("_bytes",)

    def __init__(self, data: Bytes) -> None:
        self._bytes = bytes(memoryview(data))
        if len(self._bytes) != 16:
            raise UsageError(f"a secret has 16 bytes, not {len(self._bytes)}; use secrets.token_bytes(16)")

    def fingerprint(self, data: Bytes) -> int:
        """SipHash-2-4 of `data`."""
        return _native.fingerprint(self._bytes, bytes(memoryview(data)))

    def __repr__(self) -> str:
        return "Secret(...)"


class RecordSketch:
    """A set of records of `width` bytes, which come back whole once no more than `capacity` are left.

    A copy or a pickle has the secret too. `to_bytes` has not.
    """

    __slots__ = ("_engine", "_lock", "_secret")

    def __init__(
        self,
        width: int,
        capacity: int = DEFAULT_CAPACITY,
        seed: int = 0,
        *,
        hashes: int = 3,
        compact: bool = False,
        secret: Secret | None = None,
    ) -> None:
        shape = size(capacity, seed, hashes, compact)
        self._adopt(_native.Records(shape, whole("width", width), secret._bytes if secret else None), secret)

    def _adopt(self, engine: _native.Records, secret: Secret | None) -> Self:
        self._engine, self._secret, self._lock = engine, secret, threading.Lock()
        return self

    @classmethod
    def from_bytes(cls, data: Bytes, *, secret: Secret | None = None) -> Self:
        """Without the secret that it was built under, the sketch can only be merged and folded."""
        sketch = cls.__new__(cls)
        sketch.__setstate__((bytes(memoryview(data)), secret))
        return sketch

    def to_bytes(self) -> bytes:
        with self._lock:
            return self._engine.to_bytes()

    @property
    def width(self) -> int:
        with self._lock:
            return self._engine.shape()[0]

    @property
    def buckets(self) -> int:
        with self._lock:
            return self._engine.shape()[1]

    def toggle(self, record: Bytes) -> None:
        """Adds `record` if it is absent, and removes it if it is present."""
        self.toggle_all([record])

    def toggle_all(self, records: NDArray[Any] | Iterable[Bytes], *, threads: int | None = None) -> None:
        """Toggles records, or each row of a NumPy array. After an error the sketch is as it was."""
        if isinstance(records, np.ndarray) and not records.dtype.hasobject:
            widths = {records.nbytes // len(records)} if len(records) else set()
            packed = np.ascontiguousarray(records).reshape(-1).view(np.uint8)
        else:
            # Each record is copied as it comes, since an iterator may refill one buffer.
            copies = [record if type(record) is bytes else bytes(memoryview(record)) for record in records]
            widths = set(map(len, copies))
            packed = np.frombuffer(b"".join(copies), np.uint8)
        if others := widths - {self.width}:
            raise BadInputError(f"a record has {min(others)} bytes, not {self.width}; pad all to one width")
        with self._lock:
            self._engine.toggle_packed(packed, thread_count(threads))

    def fold(self, buckets: int) -> Self:
        """The sketch of the same records in fewer cells."""
        with self._lock:
            folded = self._engine.fold(whole("buckets", buckets))
            return type(self).__new__(type(self))._adopt(folded, self._secret)

    def merge(self, other: "RecordSketch") -> None:
        """Leaves the records that are in exactly one of the two, in the smaller one's size."""
        theirs = other.fold(other.buckets)
        with self._lock:
            self._engine.merge(theirs._engine)
            self._secret = self._secret or theirs._secret

    def decode(self) -> list[bytes]:
        """The records in rising order."""
        with self._lock:
            records = self._engine.decode()
            if records is None:
                raise overfull(self._engine.shape()[2])
        return sorted(records)

    def __getstate__(self) -> tuple[bytes, Secret | None]:
        return self.to_bytes(), self._secret

    def __setstate__(self, state: tuple[bytes, Secret | None]) -> None:
        data, secret = state
        self._adopt(_native.Records.from_bytes(data, secret._bytes if secret else None), secret)
