import copy
import os
import pickle
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest
import xorsketch


def test_an_exact_sketch_decodes_up_to_its_capacity():
    ours, theirs = xorsketch.ExactSketch.minisketch(32, 25), xorsketch.ExactSketch.minisketch(32, 25)
    ours.toggle_all(np.arange(1, 500_000, dtype=np.uint64))
    theirs.toggle_all(pa.chunked_array([range(3, 9), range(9, 500_001)], pa.uint64()))
    with pytest.raises(xorsketch.TooSmallError):
        ours.decode()
    for bad in (0, 2**32):
        with pytest.raises(xorsketch.BadInputError):
            ours.toggle_all([5, bad])
    ours.merge_bytes(theirs.to_bytes()[:40])
    assert (ours.decode().tolist(), ours.words) == ([1, 2, 500_000], 10)
    ours.merge(ours)
    assert ours.to_bytes() == bytes(40)


def test_a_checked_sketch_is_safe_on_plain_ids():
    ours, theirs = xorsketch.ExactSketch.checked(32, 25), xorsketch.ExactSketch.checked(32, 25)
    ours.toggle_all(range(1, 1024))
    theirs.toggle_all(range(1, 2048))
    with pytest.raises(xorsketch.MismatchError, match="checked"):
        ours.merge(xorsketch.ExactSketch.minisketch(32, 25))
    with pytest.raises(xorsketch.BadSketchError, match="at least 12"):
        ours.merge_bytes(theirs.to_bytes()[:8])
    ours.merge_bytes(theirs.to_bytes())
    with pytest.raises(xorsketch.TooSmallError):
        ours.decode()
    ours.toggle_all(range(1024, 2046))
    assert (ours.decode().tolist(), ours.is_checked, len(ours.to_bytes())) == ([2046, 2047], True, 108)


def test_the_plain_call_names_both_constructors():
    with pytest.raises(TypeError, match=r"ExactSketch\.checked.*ExactSketch\.minisketch"):
        xorsketch.ExactSketch(32, 25)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_is_whole_and_its_own(duplicate):
    exact = xorsketch.ExactSketch
    merged = exact.minisketch(32, 9, words=9)
    merged.merge(exact.minisketch(32, 7))
    for original in (exact.checked(32, 9), exact.minisketch(13, 3), exact.minisketch(7, 4, words=6), merged):
        original.toggle_all([1, 2])
        twin = duplicate(original)
        twin.toggle(3)
        assert (original.decode().tolist(), twin.decode().tolist()) == ([1, 2], [1, 2, 3])
        for name in ("is_checked", "bits", "words", "capacity"):
            assert getattr(twin, name) == getattr(original, name)

    records = xorsketch.RecordSketch(8, 10, secret=xorsketch.Secret(bytes(range(16))))
    records.toggle(b"original")
    unlocked = xorsketch.RecordSketch.from_bytes(records.to_bytes())
    unlocked.merge(records)
    twin = duplicate(records)
    twin.toggle(b"the twin")
    assert (records.decode(), twin.decode()) == ([b"original"], [b"original", b"the twin"])
    assert duplicate(unlocked).decode() == []


@pytest.mark.parametrize("view", [lambda buffer: buffer, memoryview])
def test_a_generator_may_refill_one_buffer(view):
    items = [b"record %d" % number for number in range(4)]

    def refilled():
        buffer = bytearray(8)
        for item in items:
            buffer[:] = item
            yield view(buffer)

    records = xorsketch.RecordSketch(8, 10)
    records.toggle_all(refilled())
    assert records.decode() == list(xorsketch.SyncSet(refilled())) == items


PROCESS = """
import os, numpy as np, xorsketch

def difference():
    sketch = xorsketch.Sketch(capacity=10)
    sketch.toggle_all(np.arange(3_000_000, dtype=np.uint64))
    sketch.toggle_all(np.arange(1, 3_000_000, dtype=np.uint64))
    return sketch.decode().tolist()

assert difference() == [0]
if os.fork() == 0:
    os._exit(difference() != [0])
assert os.wait()[1] == 0
"""


# No thread can have a stack of 2**60 bytes.
@pytest.mark.parametrize("stack", [2**21, 2**60])
def test_bulk_work_survives_a_fork_and_a_lack_of_threads(stack):
    environment = os.environ | {"RUST_MIN_STACK": str(stack)}
    assert subprocess.run([sys.executable, "-c", PROCESS], env=environment, timeout=60).returncode == 0


def test_records_come_back_under_a_secret():
    secret = xorsketch.Secret(bytes(range(16)))
    assert secret.fingerprint(bytes(range(15))) == 0xA129CA6149BE45E5
    ours, theirs = (xorsketch.RecordSketch(12, 10, secret=secret) for _ in range(2))
    rows = np.arange(3000, dtype=np.uint32).reshape(-1, 3)
    ours.toggle_all(rows)
    theirs.toggle_all(row.tobytes() for row in rows[1:])
    with pytest.raises(xorsketch.BadInputError):
        ours.toggle_all([bytes(11), bytes(13)])
    with pytest.raises(xorsketch.MismatchError):
        ours.merge(xorsketch.RecordSketch(12, 10))
    with pytest.raises(xorsketch.TooSmallError):
        ours.decode()
    ours.merge(xorsketch.RecordSketch.from_bytes(theirs.to_bytes()))
    assert xorsketch.RecordSketch.from_bytes(ours.to_bytes(), secret=secret).decode() == [rows[0].tobytes()]


def test_a_verdict_has_its_basis_and_can_be_strict():
    a, b = pa.table({"zip": ["01234"], "at": [1]}), pa.table({"zip": [1234]})
    difference = xorsketch.diff(a, b, ignore_columns="at")
    assert (difference.basis.compared, difference.basis.left_out) == (("zip",), ("at",))
    assert [side.records for side in difference.basis.sides] == [1, 1]
    assert not difference and "01234" in " ".join(difference.notes)
    with pytest.raises(xorsketch.MismatchError, match="strict"):
        xorsketch.diff(a, b, ignore_columns="at", strict=True)
