"""A set that syncs, in a table of SQLite."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ._native import Stored, Terms
from ._records import Bytes, Secret
from ._sync import Scope, as_bytes, range_of, secret_bytes

if TYPE_CHECKING:
    from sqlite3 import Connection, Cursor


class Pages:
    """The table, which is the same as that of the Rust adapter."""

    def __init__(self, connection: "Connection", table: str) -> None:
        self._connection, self._name = connection, table
        self._table = '"' + table.replace('"', '""') + '"'

    def get(self, key: bytes) -> bytes | None:
        rows = self._run(f"SELECT CAST(value AS BLOB) FROM {self._table} WHERE key = ?", key).fetchall()
        return rows[0][0] if rows else None

    def put(self, key: bytes, value: bytes) -> None:
        self._run(f"REPLACE INTO {self._table} VALUES (?, ?)", key, value)

    def delete(self, key: bytes) -> None:
        self._run(f"DELETE FROM {self._table} WHERE key = ?", key)

    def clear(self) -> None:
        self._run(f"DELETE FROM {self._table}")

    @contextmanager
    def step(self, *, writes: bool = False) -> Iterator[None]:
        """One call of the set. It sees one state of the table, and changes nothing if it fails."""
        connection = self._connection
        autocommits = connection.isolation_level is None or getattr(connection, "autocommit", None) is True
        if writes and not autocommits and not connection.in_transaction:
            # The connection would do so before any other write, and leave the commit to its user.
            self._run("BEGIN IMMEDIATE")
        self._run("SAVEPOINT xorsketch")
        try:
            self._make_table()
            yield
        except BaseException:
            # After some errors, SQLite has rolled all back by itself.
            if connection.in_transaction:
                self._run("ROLLBACK TO xorsketch")
            raise
        finally:
            if connection.in_transaction:
                self._run("RELEASE xorsketch")

    def _make_table(self) -> None:
        # Even where the table is there, a statement that would make it can take the writer's lock.
        if not self._run("SELECT 1 FROM sqlite_master WHERE name = ? COLLATE NOCASE", self._name).fetchall():
            self._run(f"CREATE TABLE {self._table} (key BLOB PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID")

    def _run(self, statement: str, *values: bytes | str) -> "Cursor":
        cursor = self._connection.cursor()
        cursor.row_factory = None
        return cursor.execute(statement, values)


class Exchanging:
    """The calls of a scope, each as one step."""

    def __init__(self, pages: Pages, stored: Stored) -> None:
        self._pages, self._stored = pages, stored

    def page(self, terms: Terms, count: int) -> list[bytes]:
        with self._pages.step():
            return self._stored.page(terms, count)

    def offer(self, terms: Terms) -> bytes:
        with self._pages.step():
            return self._stored.offer(terms)

    def answer(self, terms: Terms, message: bytes) -> tuple[bytes | None, list[bytes], list[bytes]]:
        with self._pages.step():
            return self._stored.answer(terms, message)


class StoredSyncSet:
    """A `SyncSet` in a table of its own, which is made if it is not there.

    Its writes join the connection's transaction as any statement's do, so they commit together with your
    rows or not at all. A missing, damaged or foreign page raises `BadSketchError`, and another secret
    `MismatchError`.
    """

    def __init__(self, connection: "Connection", table: str, *, secret: Secret | None = None) -> None:
        self._pages = Pages(connection, table)
        self._stored = Stored(self._pages, secret_bytes(secret))
        # This checks the format and the secret.
        len(self)

    def all(self) -> Scope:
        """All items, as a scope to sync."""
        return self.range()

    def range(self, start: Bytes | None = None, stop: Bytes | None = None) -> Scope:
        """The items from `start` up to `stop`, which is left out."""
        return range_of(Exchanging(self._pages, self._stored), start, stop)

    def add(self, value: Bytes) -> None:
        self.update([value])

    def update(self, items: Iterable[Bytes]) -> None:
        """Adds each item, much faster than one by one."""
        batch = [as_bytes("an item", item) for item in items]
        with self._pages.step(writes=True):
            self._stored.insert_all(batch)

    def discard(self, value: Bytes) -> None:
        item = as_bytes("an item", value)
        with self._pages.step(writes=True):
            self._stored.remove(item)

    def clear(self) -> None:
        with self._pages.step(writes=True):
            self._pages.clear()

    def verify(self, progress: Callable[[int, int], object] | None = None) -> None:
        """Checks every page against the items. `progress` gets the items checked and the items in all."""
        with self._pages.step():
            self._stored.verify(progress)

    def __contains__(self, value: object) -> bool:
        with self._pages.step():
            return isinstance(value, Bytes) and self._stored.contains(bytes(value))

    def __iter__(self) -> Iterator[bytes]:
        return iter(self.all())

    def __len__(self) -> int:
        with self._pages.step():
            return self._stored.len()
