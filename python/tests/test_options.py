import subprocess
import sys

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xorsketch


def test_a_key_a_tolerance_and_a_new_name():
    old = pa.table({"no": [1, 2, 3, 4], "price": [1.0, 2.0, None, 4.0]})
    new = pa.table({"id": [1, 2, 3, 5], "price": [1.01, 2.5, 0.0, 5.0]})
    difference = xorsketch.diff(old, new, key="id", tolerance={"price": 0.01}, rename={"no": "id"})
    assert difference.summary == xorsketch.Summary(1, 1, 2, 0, 1, {"price": 2})
    assert difference.only_b.to_pydict() == {"id": [2, 3, 5], "price": [2.5, 0.0, 5.0]}
    with pytest.raises(xorsketch.UsageError, match="--key"):
        xorsketch.diff(new, new, tolerance={"price": "1%"})


def test_a_command_takes_the_place_of_a_side():
    table = pa.table({"id": [1, 2], "name": ["a\tb ", None]})
    export = r"printf '1\ta\\tb\n2\t\\N\n'"
    assert not xorsketch.diff(table, a_command=export, a_dialect="postgres", a_no_header=True, trim=True)
    assert len(xorsketch.diff(table, b_command=export, b_dialect="postgres", b_no_header=True)) == 2
    assert len(xorsketch.build(command="seq 5", format="int").decode()) == 5
    with pytest.raises(xorsketch.Error, match=r"status: 3.*no such table"):
        xorsketch.diff(table, b_command="echo id,name; echo no such table >&2; exit 3")


def test_what_pandas_keeps_in_metadata_is_compared():
    def frame(start, name):
        return pd.DataFrame({"v": ["x", "y"]}, index=pd.RangeIndex(start, start + 6, 3, name=name))

    assert xorsketch.diff(frame(5, "id"), frame(8, "id")).only_a.to_pydict() == {
        "v": ["x", "y"],
        "id": [5, 8],
    }
    assert not xorsketch.diff(frame(5, "id"), pa.table({"id": [5, 8], "v": ["x", "y"]}))
    assert not xorsketch.diff(frame(5, None), frame(8, None))
    quarters, years = (pd.DataFrame({"p": pd.PeriodIndex.from_ordinals([9], freq=freq)}) for freq in "QY")
    assert xorsketch.diff(quarters, years).only_a.to_pydict() == {"p": ["1972Q2"]}


def test_a_category_of_periods_is_read_as_its_periods(tmp_path):
    months = pd.Series(pd.period_range("2020-01", periods=2, freq="M"), dtype="category")
    pd.DataFrame({"p": months}).to_feather(tmp_path / "a.arrow")
    difference = xorsketch.diff(tmp_path / "a.arrow", pa.table({"p": ["2020-01"]}))
    assert (difference.only_a.to_pydict(), len(difference)) == ({"p": ["2020-02"]}, 1)


def test_a_time_with_a_zone_against_one_without_gets_a_note(tmp_path):
    for name, time in [("a", "TIMETZ '12:00:00+02'"), ("b", "TIME '10:00:00'")]:
        duckdb.execute(f"COPY (SELECT {time} AS t) TO '{tmp_path / name}' (FORMAT parquet)")
    assert "time of day with a zone" in " ".join(xorsketch.diff(tmp_path / "a", tmp_path / "b").notes)


def test_a_type_that_cannot_be_read_is_not_called_damage(tmp_path):
    pl.DataFrame({"x": pl.Series([2**100], dtype=pl.Int128)}).write_parquet(tmp_path / "a")
    with pytest.raises(xorsketch.Error, match=r"cannot be read.*128") as refusal:
        xorsketch.diff(tmp_path / "a", tmp_path / "a")
    assert "damaged" not in str(refusal.value)


def test_two_streams_may_share_a_connection():
    connection = duckdb.connect()
    a, b = (connection.sql(f"SELECT range AS n FROM range({first}, 3000000)") for first in (0, 1))
    assert xorsketch.diff(a, b).only_a.to_pydict() == {"n": [0]}


def test_a_stream_s_own_error_is_raised():
    def batches():
        yield pa.record_batch({"n": [1]})
        raise LookupError("the cursor is gone")

    stream = pa.RecordBatchReader.from_batches(pa.schema({"n": pa.int64()}), batches())
    with pytest.raises(Exception, match="the cursor is gone"):
        xorsketch.diff(stream, pa.table({"n": [1]}))


def test_a_stream_is_not_held_in_memory():
    program = """
import numpy as np, pyarrow as pa, xorsketch
def stream(count):
    text = pa.array(["x" * 1000] * 4000)
    rows = np.arange(4000)
    batches = (pa.record_batch({"n": rows + 4000 * at, "s": text.take(rows)}) for at in range(count))
    return pa.RecordBatchReader.from_batches(pa.schema({"n": pa.int64(), "s": pa.string()}), batches)
for count in (2, 100):
    assert len(xorsketch.diff(stream(count), stream(count - 1))) == 4000
    print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""
    small, large = map(int, subprocess.check_output([sys.executable, "-c", program]).split())
    assert large - small < 200_000, "the streams hold 800 MB"


@pytest.mark.parametrize("dtype", [np.uint32, np.uint64])
def test_a_compact_difference_is_split_by_side(dtype):
    ours, theirs = np.arange(0, 200_000, dtype=dtype), np.arange(3, 200_002, dtype=dtype)
    sketch = xorsketch.Sketch(100, compact=True, dtype=dtype)
    sketch.toggle_all(ours, scratch=1 << 20)
    sketch.toggle_all(theirs)
    sides = xorsketch.split(xorsketch.Sketch.from_bytes(sketch.to_bytes()).decode(), ours)
    assert [side.tolist() for side in sides] == [[0, 1, 2], [200_000, 200_001]]
    with pytest.raises(xorsketch.MismatchError, match="layout"):
        sketch.merge(xorsketch.Sketch(100, dtype=dtype))
