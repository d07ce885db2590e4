"""As timer.rs."""

import os
import sys
from pathlib import Path
from time import perf_counter

from xorsketch import SyncSet

ITEM_BYTES, ONE_SIDED, OFFSETS, REPEATS = 32, 50, 20, 200
OWN = 2 * ONE_SIDED * OFFSETS


def exchange(sets: list[SyncSet]) -> int:
    message: bytes | None = sets[0].all().offer()
    found, side = 0, 1
    while message:
        answer = sets[side].all().answer(message)
        found += len(answer.theirs)
        message, side = answer.reply, 1 - side
    return found


def measure(own_items: list[bytes], shared: list[bytes]) -> None:
    start = perf_counter()
    sets = [SyncSet(shared), SyncSet(shared)]
    loading, syncing, found = (perf_counter() - start) / 2, 0.0, 0
    for first in range(0, OWN, 2 * ONE_SIDED):
        own = own_items[first : first + 2 * ONE_SIDED]
        sets[0].update(own[:ONE_SIDED])
        sets[1].update(own[ONE_SIDED:])
        start = perf_counter()
        found += sum(exchange(sets) for _ in range(REPEATS))
        syncing += perf_counter() - start
        for side in sets:
            side.update(own)
    print(loading, syncing / (OFFSETS * REPEATS), found // (OFFSETS * REPEATS), flush=True)


if __name__ == "__main__":
    data = Path(os.environ["ITEMS"]).read_bytes()
    items = [data[at : at + ITEM_BYTES] for at in range(0, len(data), ITEM_BYTES)]
    for _ in sys.stdin:
        measure(items[:OWN], items[OWN:])
