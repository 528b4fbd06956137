"""One client's WebSocket."""

import asyncio
import json
from collections import Counter
from collections.abc import Coroutine
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from sar_monitor.simulator import info
from sar_monitor.simulator.server.link import Link
from sar_monitor.simulator.server.venue import Subscription, Venue

IDLE_AFTER = 60.0
LIFETIME_MINUTES = (167.0, 181.0)  # then the exchange closes the socket
FIGURES = (None, 5, 4, 3, 2)
SNAPSHOT_AFTER = (0.1, 0.3)  # seconds from subscribing
DROP_AFTER = (0.1, 0.8)  # seconds from a fatal subscription
LAYER_GAP = 0.02  # seconds between the times of a coin's layers, when they are apart


class Session:
    def __init__(self, venue: Venue, socket: web.WebSocketResponse, request: web.Request) -> None:
        self.subscriptions: dict[Subscription, None] = {}
        self.frozen = False  # as if the network dropped everything
        self._venue, self._socket, self._request = venue, socket, request
        self._link = Link(socket, venue.clock, venue.faults.socket_speed)
        self._last_trade: dict[str, int] = {}
        self._opened = self._sent = venue.clock.now()
        self._tasks: set[asyncio.Task[None]] = set()

    async def run(self) -> None:
        self._venue.held[self] = self.subscriptions
        self._start(self._link.run())
        self._start(self._push("l2Book"))
        self._start(self._push("allDexsAssetCtxs"))
        try:
            await self.send("Websocket connection established.")
            async for message in self._socket:
                if message.type is WSMsgType.PING and not self.frozen:
                    await self._link.send(bytes(message.data))
                elif message.type is WSMsgType.TEXT and self._venue.limits.spend("messages") and not self.frozen:
                    await self._answer(message.data)
        finally:
            self._release(politely=self._socket.close_code == WSCloseCode.OK and not self.frozen)
            del self._venue.held[self]
            for task in self._tasks:
                task.cancel()

    async def send(self, text: str, delay: float = 0.0) -> None:
        if self.frozen:
            return
        tamper = self._venue.faults.tamper
        self._sent = self._venue.clock.now()
        await self._link.send(tamper(text) if tamper else text, delay)

    async def publish(self, kind: str) -> None:
        """One burst. It is rendered whole before any of it is sent, so it shows one instant."""
        chosen = [each for each in self.subscriptions if each.type == kind]
        pause = self._venue.faults.burst_pause if kind == "l2Book" else 0.0
        frames = self._render(_layer_by_layer(chosen) if pause else chosen)
        for place, frame in enumerate(frames):
            await self.send(frame, pause if place >= len(frames) / 2 else 0.0)

    def slow(self, speed: float) -> None:
        """Deliver at this share of real speed: at 0.2, what is sent in one second takes five to arrive."""
        self._link.set_speed(speed)

    async def expire(self) -> None:
        self._release(politely=True)
        await self._socket.close(message=b"Expired")

    def abort(self) -> None:
        self._release(politely=False)
        if self._request.transport:
            self._request.transport.abort()

    def _release(self, *, politely: bool) -> None:
        venue = self._venue
        if not politely or venue.faults.linger_after_close:
            venue.lingering += [venue.clock.now() + venue.faults.linger] * len(self.subscriptions)
        self.subscriptions.clear()

    async def _answer(self, text: str) -> None:
        try:
            request = json.loads(text)
            if request["method"] == "ping":
                return await self.send('{"channel":"pong"}')
            asked = request["subscription"]
            subscription = Subscription(asked["type"], asked.get("coin"), asked.get("nSigFigs"))
            act = {"subscribe": self._subscribe, "unsubscribe": self._unsubscribe}[request["method"]]
        except (ValueError, KeyError, TypeError):
            return await self._error(f"Error parsing JSON into valid websocket request: {text}")
        return await act(subscription, request)

    async def _subscribe(self, subscription: Subscription, request: dict[str, Any]) -> None:
        venue, faults = self._venue, self._venue.faults
        held = sum(map(len, venue.held.values()))
        if faults.lose_subscriptions:
            faults.lose_subscriptions -= 1
        elif subscription.coin is not None and not venue.knows(subscription.coin):
            venue.unknown_coins.append(subscription.coin)
            self._start(self._drop_soon())
        elif subscription.coin in faults.fatal_coins or subscription.figures not in FIGURES:
            self._start(self._drop_soon())
        elif subscription.type in faults.refused_subscriptions:
            await self._error(f"Invalid subscription {json.dumps(request['subscription'])}")
        elif subscription in self.subscriptions:
            await self._error(f"Already subscribed: {json.dumps(request['subscription'])}")
        elif faults.one_view and (view := self._other_view(subscription)):
            await self._second_view(view, subscription, request)
        elif not venue.limits.hold("subscriptions", held + 1, venue.crowd()):
            await self._error("Cannot subscribe to more than 1000 subscriptions.")
        else:
            await self._accept(subscription, request)

    def _other_view(self, subscription: Subscription) -> Subscription | None:
        views = (subscription._replace(figures=figures) for figures in FIGURES)
        return next((view for view in views if view in self.subscriptions), None)

    async def _second_view(self, held: Subscription, asked: Subscription, request: dict[str, Any]) -> None:
        if self._venue.faults.one_view == "refuses":
            await self._error(f"Already subscribed: {json.dumps(request['subscription'])}")
        elif self._venue.faults.one_view == "replaces":
            del self.subscriptions[held]
            await self._accept(asked, request)

    async def _accept(self, subscription: Subscription, request: dict[str, Any]) -> None:
        self.subscriptions[subscription] = None
        self._last_trade.pop(subscription.coin or "", None)
        if self._venue.faults.lose_acks:
            self._venue.faults.lose_acks -= 1
        else:
            await self._acknowledge(request)
        if self._venue.market.continuous:
            self._start(self._snapshot_soon(subscription))
        else:
            await self._snapshot(subscription)

    async def _snapshot_soon(self, subscription: Subscription) -> None:
        """Each snapshot has an instant of its own, so prices move between the layers of a coin."""
        await asyncio.sleep(self._venue.rng.uniform(*SNAPSHOT_AFTER))
        if subscription in self.subscriptions:
            await self._snapshot(subscription)

    async def _snapshot(self, subscription: Subscription) -> None:
        for frame in self._render([subscription]):
            await self.send(frame)

    async def _drop_soon(self) -> None:
        """The real exchange goes on answering for a moment, and then hangs up without a word."""
        await asyncio.sleep(self._venue.rng.uniform(*DROP_AFTER))
        self.abort()

    def _start(self, work: Coroutine[None, None, None]) -> None:
        """Run `work` in the background, for no longer than the socket lasts."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _unsubscribe(self, subscription: Subscription, request: dict[str, Any]) -> None:
        if subscription in self.subscriptions:
            del self.subscriptions[subscription]
            await self._acknowledge(request)
        else:
            await self._error(f"Already unsubscribed: {json.dumps(request['subscription'])}")

    async def _acknowledge(self, request: dict[str, Any]) -> None:
        await self.send(json.dumps({"channel": "subscriptionResponse", "data": request}))

    async def _error(self, text: str) -> None:
        await self.send(json.dumps({"channel": "error", "data": text}))

    async def _push(self, kind: str) -> None:
        """Every socket has its own push clock, so two sockets never show the same moment."""
        venue = self._venue
        lifetime = venue.rng.uniform(*LIFETIME_MINUTES) * 60
        phase = venue.rng.uniform(0.1, 1)
        while True:
            interval = venue.push_interval if kind == "l2Book" else venue.context_interval
            await asyncio.sleep(phase * interval)
            phase = 1
            await self.publish(kind)
            if venue.clock.now() - self._sent > IDLE_AFTER:
                self.abort()
            elif venue.clock.now() - self._opened > lifetime:
                await asyncio.shield(self.expire())

    def _render(self, subscriptions: list[Subscription]) -> list[str]:
        now = self._venue.catch_up()
        frames = (self._frame(subscription, now) for subscription in subscriptions)
        return [frame for frame in frames if frame]

    def _frame(self, subscription: Subscription, now: float) -> str | None:
        kind, coin, figures = subscription
        if kind == "l2Book" and coin:
            return self._book_frame(coin, figures, now)
        if kind == "trades" and coin:
            return self._trades_frame(coin)
        if kind == "allDexsAssetCtxs" and not self._venue.faults.silent_contexts:
            return info.contexts_frame(self._venue.market)
        return None

    def _book_frame(self, coin: str, figures: int | None, now: float) -> str | None:
        faults = self._venue.faults
        if figures in faults.silent_layers or coin in faults.stalled_tokens:
            return None
        time = now + LAYER_GAP * FIGURES.index(figures) if faults.layers_apart else now
        return info.book_frame(self._venue.book(coin, figures, time))

    def _trades_frame(self, coin: str) -> str | None:
        token = self._venue.market.tokens.get(coin)
        if token is None:
            return None
        trades = [trade for trade in token.trades if trade.tid > self._last_trade.get(coin, 0)]
        if not trades:
            return None
        self._last_trade[coin] = trades[-1].tid
        data = [info.trade(token, trade, self._venue.started) for trade in trades]
        return json.dumps({"channel": "trades", "data": data})


def _layer_by_layer(subscriptions: list[Subscription]) -> list[Subscription]:
    """Every coin's first layer, then every coin's second, so that a pause half way splits the coins' books."""
    seen = Counter[str | None]()
    turns = {}
    for subscription in subscriptions:
        turns[subscription] = seen[subscription.coin]
        seen[subscription.coin] += 1
    return sorted(subscriptions, key=turns.__getitem__)
