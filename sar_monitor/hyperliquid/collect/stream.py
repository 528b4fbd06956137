"""A socket to the public API, which keeps its subscriptions in line with the plan and within the limits."""

import asyncio
import json
from abc import abstractmethod
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from websockets.asyncio.client import ClientConnection

from sar_monitor.clock import Clock, at_most
from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect.answers import Answers, Subscription
from sar_monitor.hyperliquid.collect.connection import Connection
from sar_monitor.hyperliquid.collect.dial import Silent
from sar_monitor.hyperliquid.collect.limits import SUBSCRIPTIONS, Budgets
from sar_monitor.hyperliquid.collect.plan import Plan
from sar_monitor.hyperliquid.collect.planner import Planner
from sar_monitor.hyperliquid.collect.suspects import Suspects
from sar_monitor.hyperliquid.ingest import Ingest
from sar_monitor.logs import log

TICK = 1.0
PING_AFTER, DEAD_AFTER = 7.0, 21.0  # seconds without any frame
PING_EVERY = 20.0  # on a busy socket too, since a pong waits behind whatever else is late
FIRST_PATIENCE, MAX_PATIENCE = 12.0, 300.0  # how far a subscription may fall behind the rest of its socket
FATAL_WITHIN = 1.5  # the exchange drops a connection within 0.8 s of a coin that it does not know
QUICK_RETRIES = 10  # with more coins set aside than this, it is the exchange that is failing
BATCH_GROWS = 4  # after a refusal, one subscription a tick looks for room, and ever more follow while there is some


def until_tick(now: float) -> float:
    """At least half a tick. Those who wait for it wake together, which is cheaper than waking apart."""
    return TICK / 2 + (TICK / 2 - now) % TICK


@dataclass
class Sent:
    time: float
    patience: float


@dataclass(frozen=True)
class Shared:
    """What all the public sockets work with."""

    settings: ExchangeSettings
    clock: Clock
    ingest: Ingest
    planner: Planner
    budgets: Budgets


class Stream(Connection):
    """Data shows that a subscription works. Acknowledgements get lost, so they only show which were not refused."""

    silent_after: float  # seconds of nothing but pongs

    def __init__(self, name: str, shared: Shared) -> None:
        super().__init__(name, shared.settings.ws_url, shared.clock, shared.ingest)
        self.settings, self.planner, self.budgets = shared.settings, shared.planner, shared.budgets
        self.active: dict[Subscription, Sent] = {}
        self.suspects = Suspects()
        self.answered = asyncio.Event()  # this connection has sent more than a greeting
        self._answers = Answers()
        self._batch = SUBSCRIPTIONS  # how many to ask for before waiting for the answers
        self._held = 0  # of the address's subscriptions
        self._subscribed_at = self._pinged_at = 0.0
        self._pings: deque[float] = deque(maxlen=100)  # when each unanswered one was sent
        self._has_ponged = False

    @abstractmethod
    def wanted(self) -> list[Subscription]:
        """What the plan gives this socket."""

    def is_essential(self, subscription: Subscription) -> bool:
        """No other is asked for until all of these have been granted."""
        return True

    def should_give_way(self) -> bool:
        """Whether a more important socket needs this one's place."""
        return False

    def latest(self) -> float:
        """When the socket last had good data."""
        return self.ingest.health.last_data.get(self.name, 0.0)

    def data_at(self, subscription: Subscription) -> float:
        return self.latest()

    def has_answered(self, coin: str) -> bool:
        """Whether a coin's latest subscriptions have brought data."""
        return True

    def reconciled(self) -> None:
        """Everything wanted has been asked for, and none of it refused."""

    async def refused(self, socket: ClientConnection) -> None:
        """The address has no room for some subscriptions. They are asked for again every tick."""

    def heard(self, frames: list[bytes]) -> None:
        if any(data != wire.GREETING for data in frames):
            self.answered.set()
        self._answers.heard(frames)
        for data in frames:
            if self._pings and wire.PONG.match(data):
                self._pings.popleft()
                self._has_ponged = True

    def closed(self, *, abruptly: bool) -> None:
        self._blame(self._just_unanswered() if abruptly else [])
        self.active, self._has_ponged = {}, False
        self._answers, self._batch = Answers(), SUBSCRIPTIONS
        self.answered.clear()
        self._pings.clear()
        self._hold(0)

    async def tend(self, socket: ClientConnection) -> None:
        # A server that accepts and then closes must not cost a message for every subscription.
        await self._send(socket, "ping")
        await at_most(TICK, self.answered.wait())
        self._subscribed_at = self.clock.now()
        followed: Plan | None = None
        checked = all_worked_at = 0.0
        while not self.should_give_way():
            if await self._forget_refused(socket):
                followed = None
            self._hold(len(self.active))  # a tick after an unsubscribe, the exchange has surely seen it
            if followed is not self.planner.plan or self.suspects.any_due(self.clock.now()):
                if not self.active and not self.wanted():
                    return
                followed = await self._reconcile(socket)
            latest = self.latest()
            await asyncio.sleep(until_tick(self.clock.now()))  # by then, the rest of that burst is in
            await self.check_alive(socket)
            if latest != checked and latest - all_worked_at > FIRST_PATIENCE:  # none can have stalled sooner
                checked = latest
                all_worked_at = await self._renew_stalled(socket, latest)
        if self.budgets.books.crowded:  # those of a closed socket may go on counting
            await self.unsubscribe(socket, list(self.active))
        event = "socket closed, to leave the books room at the address's limits"
        self.ingest.health.log.warning((self.name, event), self.clock.now(), event, socket=self.name)

    async def check_alive(self, socket: ClientConnection) -> None:
        now, last_data = self.clock.now(), self.ingest.health.last_data.get(self.name, 0.0)
        if now - self.heard_at > DEAD_AFTER:
            raise Silent("no frames")
        if self.active and now - max(last_data, self._subscribed_at) > self.silent_after:
            raise Silent("no data")
        if self._has_ponged and self._pings and now - self._pings[0] > max(self.settings.stale_after, DEAD_AFTER):
            raise Silent("frames come late")
        if now - max(self.heard_at, self._pinged_at) > PING_AFTER or now - self._pinged_at > PING_EVERY:
            await self._send(socket, "ping")

    async def subscribe(self, socket: ClientConnection, subscription: Subscription, patience: float) -> None:
        await self._send(socket, "subscribe", subscription)
        self._subscribed_at = self.clock.now()
        self.active[subscription] = Sent(self._subscribed_at, patience)
        self._answers.asked(subscription, self._subscribed_at)

    async def unsubscribe(self, socket: ClientConnection, subscriptions: Iterable[Subscription]) -> None:
        for subscription in subscriptions:
            del self.active[subscription]
            await self._send(socket, "unsubscribe", subscription)

    async def _reconcile(self, socket: ClientConnection) -> Plan | None:
        """Bring the subscriptions into line with the plan. Gives that plan, if they now are."""
        plan, wanted = self.planner.plan, self.wanted()
        await self.unsubscribe(socket, self.active.keys() - wanted)
        # Suspects go first, so that a connection that one of them drops has cost few messages.
        while coins := self.suspects.next_trial({each.coin for each in wanted}, self.clock.now()):
            await self._add(socket, [each for each in wanted if each.coin in coins], plan)
            await at_most(FATAL_WITHIN, self._answers_from(coins))
            for coin in self.suspects.passed():
                log.info("a token that was set aside works again", socket=self.name, token=coin)
        cleared = [each for each in wanted if each.coin not in self.suspects]
        for wave in (list(filter(self.is_essential, cleared)), cleared):
            if not await self._add_while_granted(socket, wave, plan):
                return None
        self.reconciled()
        return plan

    async def _add_while_granted(self, socket: ClientConnection, subscriptions: list[Subscription], plan: Plan) -> bool:
        """Whether all were sent, and none was refused."""
        while batch := [each for each in subscriptions if each not in self.active][: self._batch]:
            if not await self._add(socket, batch, plan):
                return False
            await at_most(TICK, self._all_answers())
            if await self._forget_refused(socket):
                return False
            self._batch = min(BATCH_GROWS * self._batch, SUBSCRIPTIONS)
        return True

    async def _add(self, socket: ClientConnection, subscriptions: list[Subscription], plan: Plan) -> bool:
        """False if the room ran out, or the plan changed, before all were sent."""
        for subscription in subscriptions:
            if subscription in self.active:
                continue
            if self.budgets.subscriptions >= SUBSCRIPTIONS or plan is not self.planner.plan:
                return False
            self._hold(self._held + 1)
            await self.subscribe(socket, subscription, FIRST_PATIENCE)
        return True

    async def _forget_refused(self, socket: ClientConnection) -> bool:
        """Whether any were refused."""
        refused = self._answers.take_refused(self.clock.now())
        if refused:
            self.active = {each: sent for each, sent in self.active.items() if each not in refused}
            self._batch = 1
            await self.refused(socket)
        return bool(refused)

    async def _all_answers(self) -> None:
        while not self._answers.are_all_in():
            await asyncio.sleep(0.02)

    async def _answers_from(self, coins: list[str]) -> None:
        while not all(map(self.has_answered, coins)):
            await asyncio.sleep(0.05)

    def _just_unanswered(self) -> list[str]:
        since = self.clock.now() - 2 * FATAL_WITHIN
        coins = dict.fromkeys(each.coin for each, sent in self.active.items() if sent.time >= since)
        return [coin for coin in coins if not self.has_answered(coin)]

    def _blame(self, unanswered: list[str]) -> None:
        for dex in {wire.dex_of(coin) for coin in unanswered} & self.ingest.listings.keys():
            self.ingest.listings[dex].doubted = True  # the exchange may have forgotten one of them
        culprit = self.suspects.dropped(unanswered, self.clock.now())
        if culprit is None:
            return
        event = "subscribing to a token drops the connection; it is set aside"
        log.warning(event, socket=self.name, token=culprit, retry_in_seconds=self.suspects.aside[culprit].wait)
        if len(self.suspects.aside) <= QUICK_RETRIES:
            self.backoff.reset()

    async def _renew_stalled(self, socket: ClientConnection, latest: float) -> float:
        """Gives a time since which every subscription has either brought data or been asked for."""
        plan, all_worked_at = self.planner.plan, latest
        for subscription, sent in list(self.active.items()):
            data_at = self.data_at(subscription)
            if data_at > sent.time + FIRST_PATIENCE:
                sent.patience = FIRST_PATIENCE
            worked_at = max(data_at, sent.time)
            all_worked_at = min(all_worked_at, worked_at)
            if latest - worked_at <= sent.patience or plan is not self.planner.plan:
                continue
            event = "subscription stalled; renewing it"
            self.ingest.health.log.warning((self.name, event), latest, event, socket=self.name, token=subscription.coin)
            await self._send(socket, "unsubscribe", subscription)
            await self.subscribe(socket, subscription, min(2 * sent.patience, MAX_PATIENCE))
        return all_worked_at

    async def _send(self, socket: ClientConnection, method: str, subscription: Subscription | None = None) -> None:
        await self.budgets.messages.spend()
        message: dict[str, object] = {"method": method}
        if subscription:
            message["subscription"] = subscription.message()
        else:
            self._pinged_at = self.clock.now()
            self._pings.append(self._pinged_at)
        async with asyncio.timeout(DEAD_AFTER):
            await socket.send(json.dumps(message))

    def _hold(self, count: int) -> None:
        self.budgets.subscriptions += count - self._held
        self._held = count
