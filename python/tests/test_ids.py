import pickle
import tempfile
import tracemalloc
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xorsketch

IDS = [-(2**63), -7, 0, 5, 2**63 - 1]
UUIDS = [uuid.UUID(int=number * 0x9E3779B97F4A7C15F39CC0605CEDC835 % 2**128) for number in range(1, 6)]
PACKED = pa.array([key.bytes for key in [UUIDS[0], *UUIDS]], pa.binary(16))[1:]


@pytest.mark.parametrize(
    "column",
    [IDS, np.array(IDS), pa.chunked_array([IDS[:2], IDS[2:]]), pd.Series(IDS), pl.Series(IDS)],
    ids=type,
)
def test_signed_ids_come_back_signed(column):
    sketch = xorsketch.Sketch(10)
    sketch.toggle_all(column)
    assert sketch.decode().tolist() == pickle.loads(pickle.dumps(sketch)).decode().tolist() == IDS
    sketch.toggle_all([0, -8])
    ours, theirs = xorsketch.split(xorsketch.Sketch.from_bytes(sketch.to_bytes()).decode(), column)
    assert (sorted(ours), theirs.tolist()) == ([-(2**63), -7, 5, 2**63 - 1], [-8])


@pytest.mark.parametrize(
    "column",
    [UUIDS, PACKED, PACKED.cast(pa.uuid()), pd.Series(UUIDS), pl.Series([str(key).upper() for key in UUIDS])],
    ids=type,
)
def test_uuids_meet_those_of_a_table(column):
    sketch = xorsketch.Sketch(10, dtype=uuid.UUID)
    sketch.toggle_all(column)
    other = xorsketch.build(pa.table({"id": [*map(str, UUIDS[1:]), str(uuid.UUID(int=1))]}), 10, ids="id")
    ours, theirs = xorsketch.split((sketch ^ other).decode(), column)
    assert (ours.tolist(), theirs.tolist()) == ([str(UUIDS[0])], [str(uuid.UUID(int=1))])
    with pytest.raises(TypeError, match=r"uuid\.UUID|uint64"):
        xorsketch.Sketch(10).toggle_all(column)


@pytest.mark.parametrize("count", [1, 2_000_000])
def test_minus_one_is_not_the_largest_unsigned_id(count):
    sketch = xorsketch.Sketch(10)
    sketch.toggle(2**64 - 1)
    with pytest.raises(xorsketch.MismatchError, match="negative"):
        sketch.toggle_all(np.arange(-1, count - 1))
    with pytest.raises(xorsketch.MismatchError, match="negative"):
        sketch.merge(xorsketch.build(pa.table({"id": [-1]}), 10, ids="id"))
    assert sketch.decode().tolist() == [2**64 - 1]


def test_a_signed_column_is_not_copied():
    column = pd.Series(np.arange(-1, 2_000_000))
    tracemalloc.start()
    before = pa.total_allocated_bytes()
    xorsketch.Sketch(10).toggle_all(column)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak + pa.total_allocated_bytes() - before < 1_000_000


def test_the_command_a_path_a_stream_and_bare_keys_all_meet(command, tmp_path, monkeypatch):
    table = pa.table({"note": ["x"] * 50_000, "id": np.arange(-25_000, 25_000)})
    pq.write_table(table, tmp_path / "t.parquet")
    command("build", tmp_path / "t.parquet", "--ids=id", "--capacity=100", "-o", tmp_path / "t.sketch")
    assert (
        xorsketch.build(tmp_path / "t.parquet", 100, ids="id").to_bytes()
        == (tmp_path / "t.sketch").read_bytes()
    )

    bare = xorsketch.Sketch(100)
    bare.toggle_all(table["id"][1:])
    assert xorsketch.diff(tmp_path / "t.sketch", bare).unknown["key"].to_pylist() == [-25_000]
    difference = xorsketch.diff(table.to_reader(), table.slice(2), ids="id")
    assert difference.only_a["key"].to_pylist() == [-25_000, -24_999]

    # No temporary file can be made now.
    monkeypatch.setenv("TMPDIR", str(tmp_path / "absent"))
    monkeypatch.setattr(tempfile, "tempdir", None)
    assert (
        xorsketch.build(table.to_reader(1000), 100, ids="id").to_bytes()
        == (tmp_path / "t.sketch").read_bytes()
    )


def test_a_stream_that_fails_or_has_a_null_gives_no_sketch():
    def stream(last):
        batches = (pa.record_batch({"id": pa.array([ids()], pa.int64())}) for ids in [lambda: 1, last])
        return pa.RecordBatchReader.from_batches(pa.schema({"id": pa.int64()}), batches)

    with pytest.raises(Exception, match="division"):
        xorsketch.build(stream(lambda: 1 // 0), ids="id")
    with pytest.raises(xorsketch.BadInputError, match="row 2: the id is null"):
        xorsketch.build(stream(lambda: None), ids="id")


@pytest.mark.parametrize("options", [{}, {"ids": "id"}])
def test_deletes_are_taken_away(options):
    old, deletes, new = (pa.table({"id": ids}) for ids in ([1, 2, 3], [2], [1, 3]))
    sketch = xorsketch.build(old, 10, **options)
    sketch.subtract(xorsketch.build(deletes, 10, **options))
    assert not xorsketch.diff(sketch, new)
