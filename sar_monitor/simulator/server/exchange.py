"""The simulated exchange's server."""

import asyncio
import json
from collections import Counter
from collections.abc import Iterator
from itertools import cycle
from typing import Any, Self

from aiohttp import web

from sar_monitor.clock import Clock
from sar_monitor.simulator import info
from sar_monitor.simulator.market import SimMarket
from sar_monitor.simulator.server import leaderboard
from sar_monitor.simulator.server.node import Node
from sar_monitor.simulator.server.session import Session
from sar_monitor.simulator.server.venue import Venue

DRIFT_EVERY = 5.0
LIGHT_REQUESTS = ("l2Book", "clearinghouseState", "spotClearinghouseState", "exchangeStatus")


class Exchange(Venue):
    """Serves on a free loopback port for the length of an `async with`.

    With `drift`, the market moves by itself. A real-shaped one does unless told not to.
    """

    def __init__(
        self,
        market: SimMarket,
        clock: Clock,
        *,
        push_interval: float = 5.4,
        context_interval: float = 15.0,
        drift: bool | None = None,
    ) -> None:
        drift = market.continuous if drift is None else drift
        super().__init__(market, clock, push_interval, context_interval, drift)
        self.sessions: list[Session] = []
        self.node = Node(market, clock, self.catch_up)
        self.requests = Counter[str]()
        self.connections_opened = 0
        self.sub_accounts: dict[str, list[str]] = {}  # by master
        self._first_states: dict[tuple[str, str], Iterator[dict[str, Any] | None]] = {}

    async def __aenter__(self) -> Self:
        application = web.Application()
        application.add_routes(
            [
                web.post("/info", self._info),
                web.get("/ws", self._socket),
                web.get("/node/ws", self.node.serve),
                web.get("/leaderboard", self._leaderboard),
            ]
        )
        self._runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        address = f"127.0.0.1:{self._runner.addresses[0][1]}"
        self.ws_url, self.info_url = f"ws://{address}/ws", f"http://{address}/info"
        self.node_url = f"ws://{address}/node/ws"
        self.leaderboard_url = f"http://{address}/leaderboard"
        self._drifting = asyncio.create_task(self._drift())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._drifting.cancel()
        self.reset_sockets()
        self.node.reset()
        await self._runner.cleanup()

    async def expire_sockets(self) -> None:
        await asyncio.gather(*(session.expire() for session in self.sessions))

    def reset_sockets(self) -> None:
        for session in self.sessions:
            session.abort()

    def freeze_sockets(self) -> None:
        for session in self.sessions:
            session.frozen = True

    def slow_sockets(self, speed: float) -> None:
        """Make every socket that is now open deliver at this share of real speed."""
        for session in self.sessions:
            session.slow(speed)

    async def push(self, kind: str) -> None:
        """Publish to every subscription of one type now."""
        for session in list(self.sessions):
            await session.publish(kind)

    async def send_raw(self, text: str, figures: int | None = None) -> None:
        """Send anything to the sockets that carry one layer."""
        for session in list(self.sessions):
            if any(each.type == "l2Book" and each.figures == figures for each in session.subscriptions):
                await session.send(text)

    async def _drift(self) -> None:
        while True:
            await asyncio.sleep(DRIFT_EVERY)
            if self.drift:
                self.market.step(self.clock.now())
            await self.push("trades")

    def _failure(self, is_within_limits: bool, fault: int | None) -> int | None:
        """The HTTP status to fail with, or None to answer properly."""
        if self.faults.down:
            return 503
        return fault if is_within_limits else 429

    async def _socket(self, request: web.Request) -> web.StreamResponse:
        allowed = self.limits.spend("new connections")
        status = self._failure(allowed, self.faults.ws_status)
        if status:
            return web.Response(status=status)
        socket = web.WebSocketResponse(compress=False, timeout=1, autoping=False)
        await socket.prepare(request)
        self.connections_opened += 1
        if not self.limits.hold("connections", len(self.sessions) + 1, self.faults.other_connections):
            await socket.close(code=1008, message=b"Cannot open more than 15 connections.")
        elif not self.faults.accept_then_close:
            session = Session(self, socket, request)
            self.sessions.append(session)
            try:
                await session.run()
            finally:
                self.sessions.remove(session)
        return socket

    async def _leaderboard(self, request: web.Request) -> web.StreamResponse:
        self.requests["leaderboard"] += 1
        return await leaderboard.serve(self, request)

    async def _info(self, request: web.Request) -> web.Response:
        asked = await request.json()
        kind = asked.get("type")
        self.requests[kind] += 1
        allowed = self.limits.spend("REST weight", 2 if kind in LIGHT_REQUESTS else 20)
        if self.faults.rest_hangs:
            await asyncio.sleep(60)
        status = 500 if kind in self.faults.failing_requests else self._failure(allowed, self.faults.rest_status)
        if status in (200, 429):
            return web.json_response(None, status=status)
        if status:
            return web.Response(status=status, text="<html><body>Bad gateway</body></html>", content_type="text/html")
        dex = asked.get("dex") or "main"
        if dex not in self.market.universes or (kind == "metaAndAssetCtxs" and dex in self.faults.failing_dexes):
            return web.json_response(None, status=500)
        return web.json_response(self._reply(asked, dex))

    def _maybe_late(self, dex: str, user: str, state: dict[str, Any]) -> dict[str, Any]:
        """As if one of two servers had stopped following the chain."""
        if not self.faults.late_accounts:
            self._first_states.clear()
            return state
        return next(self._first_states.setdefault((dex, user), cycle([None, state]))) or state

    def _reply(self, asked: dict[str, Any], dex: str) -> Any:
        market, now = self.market, self.catch_up()
        match asked:
            case {"type": "metaAndAssetCtxs"}:
                return info.meta_and_contexts(market, dex)
            case {"type": "exchangeStatus"}:
                return {"specialStatuses": self.faults.special_statuses, "time": int(1000 * now)}
            case {"type": "perpDexs"}:
                return info.perp_dexes(market)
            case {"type": "vaultDetails", "vaultAddress": address}:
                return info.vault(market, now) if address == info.HLP and not self.faults.no_vault else None
            case {"type": "subAccounts", "user": user}:
                return info.sub_accounts(market, user, self.sub_accounts.get(user, []), now)
            case {"type": "openOrders", "user": user}:
                return info.open_orders(market, dex, user)
            case {"type": "clearinghouseState", "user": user}:
                return self._maybe_late(dex, user, info.account_state(market, dex, user, now))
            case {"type": "spotClearinghouseState", "user": user}:
                return info.spot_state(market, user)
            case {"type": "l2Book", "coin": coin}:
                book = self.book(coin, asked.get("nSigFigs"), now)
                return json.loads(book) if self.knows(coin) else None
        raise web.HTTPUnprocessableEntity(text="Failed to deserialize the JSON body into the target type")
