"""Reading all that a socket has received, against a plain server."""

import pytest
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from sar_monitor.hyperliquid.collect.dial import dial


async def test_messages_are_read_together_whole_and_in_order_up_to_the_close():
    async def talk(client):
        await client.recv()
        await client.send("one")
        await client.ping()
        await client.send(["t", "w", "o"])

        async def slowly():
            yield "th"
            await client.recv()
            yield "ree"

        await client.send(slowly())
        await client.send(b"four")

    async with serve(talk, "127.0.0.1", 0) as server:
        socket = await dial(f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}", max_frame=100)
        await socket.send("begin")
        assert await socket.recv_all() == [b"one", b"two"]
        await socket.send("go on")
        await socket.wait_closed()
        assert await socket.recv_all() == [b"three", b"four"]
        with pytest.raises(ConnectionClosed):
            await socket.recv_all()
