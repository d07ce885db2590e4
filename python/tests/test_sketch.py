import multiprocessing
import pickle
import signal
import threading
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xorsketch
from xorsketch import Sketch


def sketch_of(keys, **options):
    sketch = Sketch(**options)
    sketch.toggle_all(keys)
    return sketch


def keys(*span):
    return np.arange(*span, dtype=np.uint64)


@pytest.mark.parametrize("dtype", [np.uint64, np.uint32])
def test_merging_leaves_the_difference(dtype):
    a = sketch_of(np.arange(0, 2_000_000, dtype=dtype), capacity=100, seed=3, dtype=dtype)
    b = sketch_of(np.arange(2, 2_000_000, dtype=dtype), capacity=10, seed=3, dtype=dtype)
    b.toggle(np.iinfo(dtype).max)
    before = a.to_bytes()
    found = (a ^ b).decode()
    assert (found.dtype, found.tolist()) == (dtype, [0, 1, np.iinfo(dtype).max])
    assert a.to_bytes() == before
    a.merge(a)
    assert a.decode().tolist() == []


def test_every_container_gives_the_same_sketch():
    expected = sketch_of(keys(1, 7))
    for container in [
        [1, 2, 3, 4, 5, 6],
        keys(1, 7)[::-1],
        np.frombuffer(b"\0" + keys(1, 7).tobytes(), np.uint64, offset=1),
        pa.array(keys(0, 9)).slice(1, 6),
        pa.chunked_array([keys(1, 3), keys(0), keys(3, 7)]),
        pl.Series(keys(1, 7)),
        pd.Series(keys(1, 7)),
    ]:
        assert sketch_of(container) == expected


@pytest.mark.parametrize("wrap", [np.asarray, pa.array])
def test_arrays_are_not_copied(wrap):
    array, sketch = wrap(keys(2_000_000)), Sketch()
    allocated = pa.default_memory_pool().total_bytes_allocated()
    tracemalloc.start()
    sketch.toggle_all(array)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak + pa.default_memory_pool().total_bytes_allocated() - allocated < 1_000_000


@pytest.mark.parametrize(
    ("bad", "error", "name"),
    [
        (np.ones(3, bool), TypeError, "bool"),
        (np.zeros(3), TypeError, "float64"),
        (keys(3).astype(">u8"), TypeError, ">u8"),
        (pa.array(["1"]), TypeError, "string"),
        (pa.chunked_array([[1], [None]], pa.uint64()), xorsketch.BadInputError, "null"),
        (np.ma.array(keys(2), mask=[0, 1]), xorsketch.BadInputError, "null"),
        (keys(4).reshape(2, 2), xorsketch.UsageError, "dimensions"),
        ([1, None], xorsketch.BadInputError, "null"),
        ([1, 2.0], TypeError, "float"),
        ([True], TypeError, "bool"),
        ([1, 2**64], xorsketch.UsageError, str(2**64)),
        (b"12345678", TypeError, "bytes"),
    ],
)
def test_bad_keys_are_refused_by_name_and_change_nothing(bad, error, name):
    sketch = Sketch(10)
    with pytest.raises(error, match=name):
        sketch.toggle_all(bad)
    assert sketch == Sketch(10)


def test_errors_are_specific():
    with pytest.raises(xorsketch.TooSmallError, match="capacity=") as caught:
        sketch_of(keys(100_000), capacity=100).decode()
    error = pickle.loads(pickle.dumps(caught.value))
    assert 70_000 < error.estimate < 130_000
    assert len(sketch_of(keys(100_000), capacity=error.capacity).decode()) == 100_000
    with pytest.raises(xorsketch.MismatchError, match="seed"):
        Sketch(seed=1).merge(Sketch(seed=2))
    with pytest.raises(xorsketch.MismatchError, match="key type"):
        Sketch().merge(Sketch(dtype="uint32"))
    with pytest.raises(xorsketch.UsageError, match="limit"):
        Sketch(10**12)
    good = sketch_of([5]).to_bytes()
    for bad in [b"", b"text", good[:5000], good[:99] + b"\1" + good[100:]]:
        with pytest.raises(xorsketch.BadSketchError):
            Sketch.from_bytes(bad)
    assert Sketch.from_bytes(good[:5000], partial=True).decode().tolist() == [5]


def test_the_bytes_are_the_command_s(command, tmp_path):
    (tmp_path / "ours").write_bytes(sketch_of([1, 2, 3], seed=7).to_bytes())
    (tmp_path / "data").write_text("2\n3\n4\n")
    assert command("diff", tmp_path / "ours", tmp_path / "data", status=1) == "< 1\n> 4\n"

    command("build", tmp_path / "data", "-o", tmp_path / "theirs", "--format", "int", "--seed", 7)
    theirs = Sketch.from_bytes((tmp_path / "theirs").read_bytes())
    assert pickle.loads(pickle.dumps(theirs)).to_bytes() == (tmp_path / "theirs").read_bytes()
    assert theirs == xorsketch.build(tmp_path / "data", seed=7, format="int")
    assert (theirs ^ sketch_of([1, 2, 3], seed=7)).decode().tolist() == [1, 4]
    theirs.toggle_all([1, 4])
    assert theirs.to_bytes() == (tmp_path / "ours").read_bytes()
    with pytest.raises(xorsketch.UsageError, match="integers"):
        xorsketch.build(tmp_path / "data").toggle(1)


def test_other_threads_run_and_ctrl_c_undoes_the_call():
    # These 10**11 keys would take minutes, and the timer needs the GIL to send its signal.
    endless, sketch = pa.chunked_array([pa.array(keys(10_000_000))] * 10_001), sketch_of([7])
    threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        sketch.toggle_all(endless)
    assert sketch.decode().tolist() == [7]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_has_threads_of_its_own():
    expected = sketch_of(keys(2_000_000))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(sketch_of, [keys(2_000_000)]).get(120) == expected


def test_the_manual(run_examples):
    run_examples("Keys")
