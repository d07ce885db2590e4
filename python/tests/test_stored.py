import sqlite3
from contextlib import closing

import pytest
import xorsketch
from test_sync import SECRET, exchange, numbered
from xorsketch import StoredSyncSet, SyncSet


@pytest.fixture
def connection(tmp_path):
    with closing(sqlite3.connect(tmp_path / "replica.db")) as connection:
        yield connection


def test_it_sends_the_same_bytes_as_a_set_in_memory(connection):
    connection.row_factory = lambda cursor, row: {"row": row}
    stored, peer = StoredSyncSet(connection, 'a "name"; --'), SyncSet(numbered(100, 5100))
    stored.update(numbered(5000))
    stored.discard(b"item 000200")
    assert len(stored) == 4999 and b"item 000201" in stored and b"item 000200" not in stored
    messages, found = exchange(stored.all(), peer.all())
    assert found == [[b"item 000200", *numbered(5000, 5100)], numbered(100)]
    assert messages == exchange(SyncSet(stored).all(), peer.all())[0]
    assert list(stored.range(b"item 000010", b"item 000013")) == numbered(10, 13)
    steps = []
    stored.verify(lambda *step: steps.append(step))
    assert len(steps) > 1 and steps[-1] == (4999, 4999)


def test_it_commits_and_rolls_back_with_the_connection(connection, tmp_path):
    stored = StoredSyncSet(connection, "items")
    with closing(sqlite3.connect(tmp_path / "replica.db")) as other:
        seen = StoredSyncSet(other, "items")
        stored.update(numbered(500))
        assert connection.in_transaction and len(seen) == 0
        connection.commit()
        stored.add(b"doomed")
        connection.rollback()
        assert list(stored) == list(seen) == numbered(500) and not connection.in_transaction
        connection.isolation_level = None
        stored.add(b"at once")
        assert b"at once" in seen


def test_a_write_that_fails_midway_changes_nothing(connection):
    stored = StoredSyncSet(connection, "items")
    stored.update(numbered(500))
    refuse = "WHEN new.key > x'6c' BEGIN SELECT RAISE(ABORT, 'no room'); END"
    connection.execute(f"CREATE TRIGGER refuse BEFORE INSERT ON items {refuse}")
    with pytest.raises(sqlite3.IntegrityError, match="no room"):
        stored.add(b"new")
    stored.verify()
    assert list(stored) == numbered(500)


def test_each_failure_has_its_class(connection):
    stored = StoredSyncSet(connection, "items", secret=SECRET)
    stored.update(numbered(10))
    with pytest.raises(xorsketch.MismatchError, match="another secret"):
        StoredSyncSet(connection, "items")
    connection.execute("UPDATE items SET value = 'text' WHERE key > x'6c'")
    with pytest.raises(xorsketch.BadSketchError, match="leaf 0 is damaged"):
        stored.all().offer()
    stored.clear()
    assert len(stored) == 0
