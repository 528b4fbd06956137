"""The real exchange is behind TLS, whose transport pauses and aborts differently from a plain one."""

import asyncio
import ssl
from contextlib import closing, suppress
from urllib.parse import urlsplit

import trustme

from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import running


async def pipe(reader, writer):
    with closing(writer), suppress(OSError):
        while data := await reader.read(2**16):
            writer.write(data)


async def test_books_come_over_wss_and_return_after_a_reset(clock, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path("authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", "authority.pem")

    async def relay(reader, writer):
        inner_reader, inner_writer = await asyncio.open_connection("127.0.0.1", urlsplit(exchange.ws_url).port)
        await asyncio.gather(pipe(reader, inner_writer), pipe(inner_reader, writer))

    async with Exchange(SimMarket.paper(60), clock) as exchange:
        with closing(await asyncio.start_server(relay, "127.0.0.1", 0, ssl=context)) as front:
            url = f"wss://127.0.0.1:{front.sockets[0].getsockname()[1]}/ws"
            async with running(exchange, clock, exchange={"ws_url": url}) as daemon:
                for resets in (0, 1):
                    await asyncio.sleep(45)
                    metrics = await daemon.metrics()
                    assert daemon.dex.complete
                    assert {each.value for each in metrics.all("sar_feed_reconnects_total")} == {resets}
                    assert 0 <= metrics("sar_feed_lag_seconds") < 1
                    exchange.reset_sockets()
