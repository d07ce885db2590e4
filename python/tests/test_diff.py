import datetime
import decimal
import os
import signal
import threading

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xorsketch

A = pa.table({"id": [1, 2, 2, 3], "name": ["x", None, None, ""]})
B = pa.table({"NAME": ["", "x", "new"], "id": pa.array([3, 1, 4], pa.int16())})


@pytest.mark.parametrize(
    "convert",
    [pa.table, pa.Table.to_reader, pl.from_arrow, duckdb.from_arrow, lambda t: t.to_pandas().iloc[[2, 0, 1]]],
)
def test_any_arrow_stream_gives_typed_rows(convert):
    difference = xorsketch.diff(A, convert(B))
    assert difference.only_a.equals(A.slice(1, 2))
    assert difference.only_b.to_pylist() == [{"id": 4, "NAME": "new"}]
    assert len(difference) == 3


def test_equal_tables_give_empty_ones_of_their_types():
    difference = xorsketch.diff(A, A.take([3, 2, 1, 0]))
    assert not difference
    assert difference.only_a.schema == difference.only_b.schema == A.schema


def test_every_arrow_type_meets_its_parquet_form(tmp_path):
    columns = {
        "half": pa.array([0.5, None], pa.float32()).cast(pa.float16()),
        "decimal": pa.array([decimal.Decimal("1e50"), None], pa.decimal256(60, 2)),
        "date": pa.array([datetime.date(1, 1, 1), None], pa.date64()),
        "duration": [datetime.timedelta(days=-2), None],
        "uuid": pa.array([bytes(range(16)), None], pa.uuid()),
        "pairs": pa.array([[1, 2], [3, 4]], pa.list_(pa.int8(), 2)),
        "struct": [{"a": [{"b": 1.5}], "c": None}, None],
        "map": pa.array([[(1, "x")], []], pa.map_(pa.int32(), pa.string())),
        "category": pa.array(["x", None]).dictionary_encode(),
    }
    table = pa.concat_tables([pa.table(columns)] * 2).combine_chunks().slice(1)
    pq.write_table(table.slice(0, 2), tmp_path / "t", store_schema=True)
    difference = xorsketch.diff(table, tmp_path / "t")
    assert (difference.only_a.to_pylist(), len(difference)) == (table.slice(2).to_pylist(), 1)
    encoded = pa.table({"n": pa.RunEndEncodedArray.from_arrays([2, 3], [7, None])})
    assert not xorsketch.diff(encoded, pa.table({"n": [7, None, 7]}))


def test_paths_and_sketches(tmp_path):
    pq.write_table(A, tmp_path / "a.parquet")
    (tmp_path / "b.csv").write_text('id;name\n1.0;x\n3;""\n5;z\n')
    difference = xorsketch.diff(str(tmp_path / "a.parquet"), tmp_path / "b.csv")
    assert difference.only_a.equals(A.slice(1, 2))
    assert difference.only_b.to_pylist() == [{"id": "5", "name": "z"}]

    difference = xorsketch.diff(xorsketch.build(A, duplicates="count"), B)
    assert (difference.only_a.column_names, len(difference.only_a), len(difference.only_b)) == (
        ["fingerprint"],
        2,
        1,
    )
    one = xorsketch.Sketch()
    one.toggle(9)
    assert xorsketch.diff(one, xorsketch.Sketch()).unknown.to_pylist() == [{"key": 9}]
    assert xorsketch.diff(tmp_path / "b.csv", os.devnull, format="lines", skip_rows=3).only_a[
        "line"
    ].to_pylist() == ["5;z"]


def test_options_and_errors(tmp_path):
    upper = pd.DataFrame({"id": [1], "name": ["X"], "extra": [0]})
    assert not xorsketch.diff(A.slice(0, 1), upper, ignore_columns=["extra"], types={"name": "ignore-case"})
    assert "name=ignore-case" in xorsketch.diff(A.slice(0, 1), upper, ignore_columns="extra").notes[0]
    for other, options, error, word in [
        (upper, {}, xorsketch.MismatchError, "extra"),
        (xorsketch.build(B), {}, xorsketch.RepeatsError, "duplicates"),
        (tmp_path / "missing", {}, FileNotFoundError, "missing"),
        ([1, 2], {}, TypeError, "list"),
        (B, {"colums": []}, TypeError, "colums"),
        (B, {"types": {"id": "money"}}, xorsketch.UsageError, "money"),
    ]:
        with pytest.raises(error, match=word):
            xorsketch.diff(A, other, **options)


def test_ctrl_c_ends_a_diff_that_waits_for_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        xorsketch.diff(A, tmp_path / "pipe")


def test_the_manual(run_examples):
    run_examples("Tables")
