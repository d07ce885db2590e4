"""The Python peer of pairs.py, which says what it does."""

import sys

from xorsketch import Secret, SyncSet


def receive():
    return sys.stdin.buffer.read(int.from_bytes(sys.stdin.buffer.read(4), "little"))


def send(frame):
    sys.stdout.buffer.write(len(frame).to_bytes(4, "little") + frame)
    sys.stdout.buffer.flush()


role, secret, start, stop, limit, count = sys.argv[1:]
items = SyncSet((receive() for _ in range(int(count))), secret=Secret(secret.encode()))
scope = items.range(start.encode(), stop.encode()).with_limit(int(limit))
if role == "offer":
    send(scope.offer())
while message := receive():
    answer = scope.answer(message)
    items.update(answer.theirs)
    send(answer.reply or b"")
for item in items:
    send(item)
