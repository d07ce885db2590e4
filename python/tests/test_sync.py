import contextlib
import copy
import pickle
import random
import runpy
import sys
import threading
from collections.abc import MutableSet
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import xorsketch
from xorsketch import Secret, SyncSet

SECRET = Secret(b"16 random bytes!")


def numbered(*bounds):
    return [b"item %06d" % number for number in range(*bounds)]


def exchange(*scopes):
    """The messages, and each side's `theirs`."""
    messages, theirs = [scopes[0].offer()], [[], []]
    while True:
        side = len(messages) % 2
        answer = scopes[side].answer(messages[-1])
        theirs[side] = sorted(theirs[side] + answer.theirs)
        if answer.reply is None:
            return messages, theirs
        messages.append(answer.reply)


def test_it_behaves_as_a_set_of_bytes():
    rng, ours, model = random.Random(1), SyncSet(), set()
    assert isinstance(ours, MutableSet)
    for _ in range(300):
        other = {rng.randbytes(rng.randrange(2)) for _ in range(rng.randrange(200))}
        method = rng.choice(["__ior__", "__iand__", "__isub__", "__ixor__", "update"])
        getattr(ours, method)(other)
        getattr(model, method)(other)
        assert ours == model and list(ours) == sorted(model) and len(ours) == len(model)
        assert (ours | other, ours & other, other - ours) == (model | other, model & other, other - model)
    ours.update([bytearray(b"ab"), memoryview(b"cd")])
    assert b"ab" in ours and memoryview(b"cd") in ours and "ab" not in ours and None not in ours
    ours.remove(b"ab")
    with pytest.raises(KeyError):
        ours.remove(b"ab")
    ours.clear()
    ours.add(b"")
    assert ours.pop() == b"" and not ours


@pytest.mark.parametrize("items", [[b"new", "text"], [b"new", 7], b"bytes", [b"new", None]])
def test_other_items_are_refused_and_change_nothing(items):
    ours = SyncSet([b"old"])
    with pytest.raises(TypeError, match="give bytes"):
        ours.update(items)
    assert ours == {b"old"}


def test_copies_and_results_keep_the_secret():
    ours = SyncSet(numbered(100), secret=SECRET)
    empty = SyncSet(secret=SECRET)
    twins = [
        ours.copy(),
        copy.copy(ours),
        copy.deepcopy(ours),
        pickle.loads(pickle.dumps(ours)),
        ours | set(),
    ]
    for twin in twins:
        assert twin.all().offer() == ours.all().offer()
        twin.clear()
    assert len(ours) == 100 and copy.copy(empty).all().offer() == empty.all().offer()


def test_scopes_limits_hints_and_pulls():
    ours, theirs = SyncSet(numbered(5000)), SyncSet(numbered(300, 5400))
    assert exchange(ours.all(), theirs.all())[1] == [numbered(5000, 5400), numbered(300)]
    assert exchange(ours.range(b"item 000200"), theirs.range(None, b"item 005100"))[1] == [
        numbered(5000, 5100),
        numbered(200, 300),
    ]
    messages, found = exchange(ours.all().with_limit(1200).pull_only(), theirs.all())
    assert max(map(len, messages)) <= 1200 and set(found[0]) == set(numbered(5000, 5400)) and not found[1]
    assert len(exchange(ours.all().expecting(700), theirs.all())[0]) == 3
    assert list(ours.range(b"item 000010", b"item 000013")) == numbered(10, 13)


def test_each_failure_has_its_class():
    ours = SyncSet([b"x" * 2000])
    with pytest.raises(xorsketch.BadSketchError, match="cut short"):
        ours.all().answer(ours.all().offer()[:-1])
    with pytest.raises(xorsketch.MismatchError, match="secret"):
        ours.all().answer(SyncSet(secret=SECRET).all().offer())
    with pytest.raises(xorsketch.UsageError, match="cannot fit"):
        ours.all().answer(SyncSet().all().with_limit(1200).offer())
    with pytest.raises(xorsketch.UsageError, match="1000"):
        ours.all().with_limit(999)
    with pytest.raises(xorsketch.UsageError, match="Secret"):
        SyncSet(secret=b"16 random bytes!")


def test_an_iterator_outlasts_changes():
    ours, seen = SyncSet(numbered(10_000)), []
    for item in ours:
        seen.append(item)
        ours.discard(item)
    assert seen == numbered(10_000) and not ours


@pytest.mark.parametrize("call", ["update", "answer"])
def test_long_calls_release_the_gil(call):
    items = numbered(200_000)
    ours = SyncSet(items)
    work = {"update": lambda: ours.update(items), "answer": lambda: ours.all().answer(offer)}[call]
    offer, events = SyncSet().all().offer(), []
    thread = threading.Thread(target=lambda: events.append(("worker", work())[0]))
    # With no forced switch, this thread runs again before the worker ends only if that lets go of the GIL.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        thread.start()
        events.append("main")
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert events == ["main", "worker"]


def test_the_asyncio_example_converges(capsys):
    runpy.run_path(str(Path(__file__).parent.parent / "examples/asyncio_replicas.py"), run_name="__main__")
    assert "the same 13000 items" in capsys.readouterr().out


def test_the_manual(run_examples):
    run_examples("Replicas")


def test_each_item_is_popped_or_removed_by_one_thread():
    items = [b"%04d" % number for number in range(2000)]

    def pop_all(shared):
        taken = []
        with contextlib.suppress(KeyError):
            while True:
                taken.append(shared.pop())
        return taken

    def remove_all(shared):
        taken = []
        for item in items:
            with contextlib.suppress(KeyError):
                shared.remove(item)
                taken.append(item)
        return taken

    for take in (pop_all, remove_all):
        with ThreadPoolExecutor(4) as pool:
            taken = list(pool.map(take, [xorsketch.SyncSet(items)] * 4))
        assert sorted(item for own in taken for item in own) == items

    shared = xorsketch.SyncSet(items[:1])
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(shared.__ixor__, [set(items)] * 5))
    assert list(shared) == items[1:]
