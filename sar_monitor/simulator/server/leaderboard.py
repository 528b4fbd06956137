"""The leaderboard. The real one is on another host, so it shares neither the exchange's limits nor its outages."""

import asyncio
from contextlib import suppress

import msgspec
from aiohttp import web

from sar_monitor.simulator import info, statements
from sar_monitor.simulator.server.venue import Venue

PIECES = 20  # in which a reply is sent
_FILLER_ROW = msgspec.json.encode(statements.leaderboard_row("0x" + "0" * 40, 0.0)) + b","
_FILLER = _FILLER_ROW * 1_000


async def serve(venue: Venue, request: web.Request) -> web.StreamResponse:
    """It states no length, so a client learns the size only by reading."""
    faults = venue.faults
    if faults.leaderboard_status:
        return web.Response(status=faults.leaderboard_status, text="<Error>No</Error>", content_type="text/xml")
    venue.catch_up()
    body = faults.leaderboard_body
    if body is None:
        body = msgspec.json.encode(info.leaderboard(venue.market))

    response = web.StreamResponse(headers={"Content-Type": "application/json"})
    await response.prepare(request)
    with suppress(ConnectionError):  # the client gave up
        rows_start = body.find(b"[") + 1
        await response.write(body[:rows_start])
        for _ in range(0, faults.leaderboard_padding, len(_FILLER)):
            await response.write(_FILLER)
            await asyncio.sleep(0)
        await _send_over(faults.leaderboard_takes, body[rows_start:], response)
    return response


async def _send_over(seconds: float, body: bytes, response: web.StreamResponse) -> None:
    size = len(body) // PIECES + 1
    for start in range(0, len(body), size):
        await asyncio.sleep(seconds / PIECES)
        await response.write(body[start : start + size])
