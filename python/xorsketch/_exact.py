"""The exact sketch."""

import threading
from typing import Any, NamedTuple, Self, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from ._errors import overfull
from ._keys import Keys, arrays, whole
from ._native import Exact
from ._sketch import thread_count


class Settings(NamedTuple):
    """What an empty sketch was made with."""

    is_checked: bool
    bits: int
    capacity: int
    words: int | None = None

    def empty(self) -> Exact:
        if self.is_checked:
            return Exact.checked(self.bits, self.capacity)
        return Exact.minisketch(self.bits, self.capacity, self.words)


class ExactSketch:
    """A set of keys of 2 to 64 bits, none of them 0, that decodes with certainty up to `capacity`.

    Make it with `ExactSketch.checked`, which gives the true difference or an error on ids of any pattern.
    """

    # The bytes do not tell the capacity or the spare words. Those follow from the `_settings` of all the
    # sketches that were merged into this one.
    __slots__ = ("_engine", "_lock", "_settings")

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError(
            "call ExactSketch.checked(bits, capacity); or for minisketch's bytes, which are for hashed keys "
            "only, ExactSketch.minisketch(bits, capacity)"
        )

    @classmethod
    def checked(cls, bits: int, capacity: int) -> Self:
        """An empty sketch whose bytes are a checksum of the set in 8 bytes, and then `capacity` words."""
        return cls._of(Settings(True, whole("bits", bits, 2, 64), whole("capacity", capacity, 1)))

    @classmethod
    def minisketch(cls, bits: int, capacity: int, *, words: int | None = None) -> Self:
        """For hashed keys only: an empty sketch in minisketch's bytes, with no checksum.

        It has enough spare words that, overfull of hashed keys, it decodes wrongly at most once in 2**64, or
        else exactly so many `words`. On plain ids it is often wrong: the ids 1 to 1,023 and 1 to 2,047 show
        no difference at a capacity of 25.
        """
        words = None if words is None else whole("words", words, 1)
        return cls._of(Settings(False, whole("bits", bits, 2, 64), whole("capacity", capacity, 1), words))

    @classmethod
    def _of(cls, settings: Settings) -> Self:
        sketch = cls.__new__(cls)
        sketch._adopt({settings})
        return sketch

    def _adopt(self, settings: set[Settings]) -> None:
        self._engine, *others = (each.empty() for each in settings)
        for other in others:
            self._engine.merge(other)
        self._settings, self._lock = settings, threading.Lock()

    @property
    def is_checked(self) -> bool:
        return self._copy().is_checked()

    @property
    def bits(self) -> int:
        return self._copy().shape()[0]

    @property
    def words(self) -> int:
        return self._copy().shape()[1]

    @property
    def capacity(self) -> int:
        return self._copy().shape()[2]

    def toggle(self, key: SupportsIndex) -> None:
        """Adds `key` if it is absent, and removes it if it is present."""
        self.toggle_all([key])

    def toggle_all(self, keys: Keys, *, threads: int | None = None) -> None:
        """Toggles an array of uint64, or any integers. After an error the sketch is as it was."""
        pieces = arrays(keys, np.dtype(np.uint64))
        joined = pieces[0] if len(pieces) == 1 else np.concatenate([np.empty(0, np.uint64), *pieces])
        with self._lock:
            self._engine.toggle_all(joined, thread_count(threads))

    def merge(self, other: "ExactSketch") -> None:
        """Leaves the keys that are in exactly one of the two, in the shorter one's words.

        Both must be checked, or neither.
        """
        theirs = other._copy()
        with self._lock:
            self._engine.merge(theirs)
            self._settings = self._settings | other._settings

    def merge_bytes(self, data: bytes | bytearray | memoryview) -> None:
        """Merges with what `to_bytes` gave, or with a prefix of it that ends with a word."""
        with self._lock:
            self._engine.merge_bytes(bytes(memoryview(data)))

    def to_bytes(self) -> bytes:
        return self._copy().to_bytes()

    def decode(self) -> NDArray[Any]:
        """The keys in rising order."""
        engine = self._copy()
        keys = engine.decode()
        if keys is None:
            raise overfull(engine.shape()[2])
        return keys

    def __getstate__(self) -> tuple[list[tuple[Any, ...]], bytes]:
        with self._lock:
            return [tuple(each) for each in self._settings], self._engine.to_bytes()

    def __setstate__(self, state: tuple[list[tuple[Any, ...]], bytes]) -> None:
        self._adopt({Settings(*each) for each in state[0]})
        self._engine.merge_bytes(state[1])

    def _copy(self) -> Exact:
        with self._lock:
            return self._engine.copy()
