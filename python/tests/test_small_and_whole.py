import numpy as np
import pyarrow as pa
import pytest
import xorsketch


def test_an_exact_sketch_decodes_up_to_its_capacity():
    ours, theirs = xorsketch.ExactSketch(32, 25), xorsketch.ExactSketch(32, 25)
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
