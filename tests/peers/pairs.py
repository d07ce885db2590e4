"""Syncs every pair of languages through pipes, and checks that all pairs send the very same messages.

    python3 tests/peers/pairs.py RUST_PEER C_PEER

A peer takes the arguments `offer|answer SECRET FROM TO LIMIT COUNT`. All that it reads and writes is in
frames, each after its length in 4 bytes. It reads COUNT items, and then answers each message, with an empty
frame for no reply. It inserts what it gets. After an empty frame it writes all its items, and ends.
"""

import random
import sys
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from subprocess import PIPE, Popen

HERE = Path(__file__).resolve().parent
SECRET = "16 random bytes!"
# The two scopes meet in the items from "c" up to "t".
RANGES = [("a", "t"), ("c", "z")]


def send(peer, frame):
    peer.stdin.write(len(frame).to_bytes(4, "little") + frame)
    peer.stdin.flush()


def receive(peer):
    head = peer.stdout.read(4)
    return peer.stdout.read(int.from_bytes(head, "little")) if head else None


def exchange(commands, sets, limit):
    """The messages, and the items that each side has in the end."""
    with ExitStack() as stack:
        peers = []
        for command, role, ends, items in zip(commands, ("offer", "answer"), RANGES, sets, strict=True):
            arguments = [role, SECRET, *ends, str(limit), str(len(items))]
            peers.append(stack.enter_context(Popen([*command, *arguments], stdin=PIPE, stdout=PIPE)))
            for item in items:
                send(peers[-1], item)
        messages = []
        while message := receive(peers[len(messages) % 2]):
            messages.append(message)
            send(peers[len(messages) % 2], message)
        final = []
        for peer in peers:
            send(peer, b"")
            final.append(list(iter(lambda peer=peer: receive(peer), None)))
    assert [peer.returncode for peer in peers] == [0, 0], commands
    return messages, final


def main():
    commands = {
        "Rust": [sys.argv[1]],
        "C": [sys.argv[2]],
        "Python": [sys.executable, HERE / "peer.py"],
        "JavaScript": ["node", HERE / "peer.mjs"],
    }
    rng = random.Random(1)
    items = [
        b"",
        *(bytes([rng.randrange(96, 124)]) + rng.randbytes(rng.randrange(3, 80)) for _ in range(8000)),
    ]
    sets = [items[:7000], items[900:]]
    shared = {item for item in items if b"c" <= item < b"t"}
    expected = [sorted({*own, *shared}) for own in sets]
    for limit in (1000, 1 << 16):
        transcripts = {}
        for pair in product(commands, repeat=2):
            transcripts[pair], final = exchange([commands[name] for name in pair], sets, limit)
            assert final == expected, f"{pair} have not converged"
            assert transcripts[pair] == transcripts["Rust", "Rust"], f"{pair} send other messages than Rust"
        messages = transcripts["Rust", "Rust"]
        assert len(messages) > 4 and max(map(len, messages)) <= limit
        print(f"under {limit} bytes, all {len(transcripts)} pairs send the same {len(messages)} messages")


if __name__ == "__main__":
    main()
