"""Three clients and a server keep one set in step over loopback, with asyncio."""

import asyncio
from functools import partial

from xorsketch import Scope, SyncSet

LIMIT_BYTES = 1 << 16
TIMEOUT_SECONDS = 30


async def send(writer: asyncio.StreamWriter, message: bytes) -> None:
    writer.write(len(message).to_bytes(4, "little") + message)
    await writer.drain()


async def receive(reader: asyncio.StreamReader) -> bytes:
    size = int.from_bytes(await reader.readexactly(4), "little")
    if size > LIMIT_BYTES:
        raise ConnectionError("the peer has passed the limit")
    return await reader.readexactly(size)


def scope(items: SyncSet) -> Scope:
    return items.all().with_limit(LIMIT_BYTES)


async def answer_all(items: SyncSet, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Answers until one side has no reply, which it says with an empty message."""
    try:
        async with asyncio.timeout(TIMEOUT_SECONDS):
            while message := await receive(reader):
                # These calls release the GIL, so on a thread they leave the event loop free.
                answer = await asyncio.to_thread(scope(items).answer, message)
                await asyncio.to_thread(items.update, answer.theirs)
                await send(writer, answer.reply or b"")
                if answer.reply is None:
                    break
    finally:
        writer.close()


async def sync_with(port: int, items: SyncSet) -> None:
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    await send(writer, scope(items).offer())
    await answer_all(items, reader, writer)


async def main() -> None:
    hub = SyncSet(b"from the server %d" % number for number in range(10_000))
    clients = [SyncSet(b"from client %d: %d" % (name, number) for number in range(1000)) for name in range(3)]
    async with await asyncio.start_server(partial(answer_all, hub), "127.0.0.1", 0) as server:
        port = server.sockets[0].getsockname()[1]
        # The first round brings each client's items to the server, and the second hands them on.
        for _ in range(2):
            await asyncio.gather(*(sync_with(port, client) for client in clients))
    assert all(client == hub for client in clients)
    print(f"all four replicas have the same {len(hub)} items")


if __name__ == "__main__":
    asyncio.run(main())
