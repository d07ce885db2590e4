"""A set that keeps in step with its replicas."""

from collections.abc import Iterable, Iterator, MutableSet
from collections.abc import Set as AbstractSet
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, Self

from ._errors import UsageError
from ._keys import whole
from ._native import Items, Terms
from ._records import Bytes, Secret

MIN_LIMIT = 1000

# An iterator fetches one item at first, and then more at a time up to this.
MAX_PAGE_ITEMS = 4096


def as_bytes(name: str, value: object) -> bytes:
    if isinstance(value, bytes):
        return value
    if isinstance(value, bytearray | memoryview):
        return bytes(value)
    raise TypeError(f"{name} is {type(value).__name__}; give bytes, and encode text first")


def secret_bytes(secret: Secret | None) -> bytes | None:
    if not isinstance(secret, Secret | None):
        raise UsageError(f"the secret is {type(secret).__name__}; give an xorsketch.Secret")
    return secret._bytes if secret else None


class Syncing(Protocol):
    """What a scope asks of its set, in memory or stored."""

    def page(self, terms: Terms, count: int) -> list[bytes]: ...
    def offer(self, terms: Terms) -> bytes: ...
    def answer(self, terms: Terms, message: bytes) -> tuple[bytes | None, list[bytes], list[bytes]]: ...


class Answer(NamedTuple):
    """What one side makes of a message. With no `reply`, the exchange is over for both.

    `ours` are items that the peer lacks. `theirs` are items that this side lacks, and are not inserted yet.
    """

    reply: bytes | None
    ours: list[bytes]
    theirs: list[bytes]


@dataclass(frozen=True, eq=False)
class Scope:
    """The items that one side syncs, and how. It sees its set as that is at each call.

    An exchange is about the items in both sides' scopes. A side sends and reports nothing outside its own.
    """

    _items: Syncing = field(repr=False)
    _start: bytes = b""
    _stop: bytes | None = None
    _limit: int | None = None
    _expecting: int = 0
    _pull_only: bool = False

    def with_limit(self, size: int) -> Self:
        """Keeps each message of both sides to so many bytes, which are at least 1,000."""
        return replace(self, _limit=whole("the limit", size, MIN_LIMIT))

    def expecting(self, differences: int) -> Self:
        """A hint that saves a round trip, if more than a dozen items differ."""
        return replace(self, _expecting=whole("differences", differences))

    def pull_only(self) -> Self:
        """Sends no items."""
        return replace(self, _pull_only=True)

    def offer(self) -> bytes:
        """The message that starts an exchange."""
        return self._items.offer(self._terms(self._start))

    def answer(self, message: Bytes) -> Answer:
        """Takes the peer's offer or reply.

        Raises `BadSketchError` for bytes that are no whole message, `MismatchError` for another secret, and
        `UsageError` for an item that cannot fit under the limit.
        """
        return Answer(*self._items.answer(self._terms(self._start), as_bytes("the message", message)))

    def __iter__(self) -> Iterator[bytes]:
        """The items in order. The set may change meanwhile, and those that stay in it come once each."""
        start, count = self._start, 1
        while page := self._items.page(self._terms(start), count):
            yield from page
            start, count = page[-1] + b"\0", min(4 * count, MAX_PAGE_ITEMS)

    def _terms(self, start: bytes) -> Terms:
        return Terms(start, self._stop, self._limit, self._expecting, self._pull_only)


def range_of(items: Syncing, start: Bytes | None, stop: Bytes | None) -> Scope:
    least = b"" if start is None else as_bytes("start", start)
    return Scope(items, least, None if stop is None else as_bytes("stop", stop))


class SyncSet(MutableSet[bytes]):
    """A set of byte strings in their order, which finds its difference from a replica.

    One side makes an offer, and each side answers the other's last message until there is no reply. Threads
    may share a set, and its calls release the GIL. Under a `secret`, nobody who lacks that can craft items
    that cost an exchange more bytes.
    """

    __slots__ = ("_all", "_items", "_secret")

    def __init__(self, items: Iterable[Bytes] = (), *, secret: Secret | None = None) -> None:
        self._adopt(Items(secret_bytes(secret)), secret)
        self.update(items)

    def _adopt(self, items: Items, secret: Secret | None) -> None:
        self._items, self._secret, self._all = items, secret, Scope(items)

    def all(self) -> Scope:
        """All items, as a scope to sync."""
        return self._all

    def range(self, start: Bytes | None = None, stop: Bytes | None = None) -> Scope:
        """The items from `start` up to `stop`, which is left out."""
        return range_of(self._items, start, stop)

    def add(self, value: Bytes) -> None:
        self._items.insert(as_bytes("an item", value))

    def discard(self, value: object) -> None:
        if isinstance(value, Bytes):
            self._items.remove(bytes(value))

    def remove(self, value: object) -> None:
        if not (isinstance(value, Bytes) and self._items.remove(bytes(value))):
            raise KeyError(value)

    def pop(self) -> bytes:
        """Takes out the least item."""
        least = self._items.pop()
        if least is None:
            raise KeyError("pop from an empty SyncSet")
        return least

    def update(self, items: Iterable[Bytes]) -> None:
        """Adds each item, faster than one by one. After an error the set is as it was."""
        if isinstance(items, list | tuple):
            with suppress(TypeError):
                return self._items.insert_all(items)
        # Each item is copied as it comes, since an iterator may refill one buffer.
        self._items.insert_all([item if type(item) is bytes else as_bytes("an item", item) for item in items])

    def clear(self) -> None:
        self._items.clear()

    def copy(self) -> Self:
        """Another set of the same items, under the same secret."""
        twin = type(self).__new__(type(self))
        twin._adopt(self._items.copy(), self._secret)
        return twin

    def __contains__(self, value: object) -> bool:
        return isinstance(value, Bytes) and self._items.contains(bytes(value))

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._all)

    def __len__(self) -> int:
        return self._items.len()

    def __ior__(self, items: AbstractSet[bytes]) -> Self:  # type: ignore[override,misc]
        self.update(items)
        return self

    def __ixor__(self, items: AbstractSet[bytes]) -> Self:  # type: ignore[override,misc]
        self._items.toggle_all(list({as_bytes("an item", item) for item in items}))
        return self

    # The operators of a set make their results with this.
    def _from_iterable(self, items: Iterable[Bytes]) -> Self:  # type: ignore[override]
        return type(self)(items, secret=self._secret)

    def __getstate__(self) -> tuple[list[bytes], Secret | None]:
        return list(self), self._secret

    def __setstate__(self, state: tuple[list[Any], Secret | None]) -> None:
        SyncSet.__init__(self, state[0], secret=state[1])

    def __repr__(self) -> str:
        return f"<SyncSet of {len(self)} items>"
