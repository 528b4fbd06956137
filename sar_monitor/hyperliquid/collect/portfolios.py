"""Polling the accounts of portfolios, within a share of the REST budget."""

import asyncio
import math
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence

import msgspec

from sar_monitor.clock import Clock
from sar_monitor.config import PortfolioSettings
from sar_monitor.hyperliquid.collect import rest
from sar_monitor.hyperliquid.collect.limits import Budget
from sar_monitor.hyperliquid.collect.polling import HEAD_START, Request
from sar_monitor.hyperliquid.ingest import Ingest
from sar_monitor.hyperliquid.ingest.wallets import (
    FOLLOWED,
    NO_REPLY,
    ORDERS,
    POSITIONS,
    SPOT,
    SUB_ACCOUNTS,
    VAULT,
    Poll,
)
from sar_monitor.market.wallets import Wallet, accounts_of

# Weight in a minute. Each kind has its own, so that neither can starve the other.
FOR_POSITIONS, FOR_ORDERS = 360, 240
# The seconds of unused allowance that may be spent at once. Polls that went together fall due together.
POSITIONS_SAVED_UP, ORDERS_SAVED_UP = 3.0, 20.0

# Seconds from one poll to the next.
POSITIONS_EVERY = 48.0
UNWATCHED_EVERY = 600.0  # a dex that is not watched, and where the account had nothing
QUOTING_EVERY, ORDERS_EVERY = 20.0, 60.0  # with resting orders in the portfolio's tokens, and without
MEMBERS_EVERY = 1_800.0
NOTE_EVERY = 60.0
LEAST_GAP = 3.0  # however busily it trades, and after a first failure

LATE_AT = 1.1  # times its period, a poll goes before those that trades call for, unless its dex is not watched
TICK = 0.5

Periods = dict[Poll, float]


class Agenda:
    """Which poll is next. No I/O."""

    def __init__(self) -> None:
        self._asked: dict[Poll, float] = {}  # infinite while it is on its way
        self._failures = Counter[Poll]()  # in a row

    def next_poll(self, periods: Periods, wanted_at: dict[Poll, float], now: float) -> Poll | None:
        """A new poll is due at once. It counts as on its way until `ended`."""
        self._asked = {poll: self._asked.get(poll, now - period) for poll, period in periods.items()}
        places = {poll: self._place(poll, period, wanted_at, now) for poll, period in periods.items()}
        due = {poll: place for poll, place in places.items() if place}
        if not due:
            return None
        poll = min(due, key=due.__getitem__)
        self._asked[poll] = math.inf
        return poll

    def ended(self, poll: Poll, now: float, *, well: bool) -> None:
        self._asked[poll] = now
        if well:
            del self._failures[poll]
        else:
            self._failures[poll] += 1

    def _place(self, poll: Poll, period: float, wanted_at: dict[Poll, float], now: float) -> tuple[int, float] | None:
        """Lower goes first. None if it is not due."""
        asked, failures = self._asked[poll], self._failures[poll]
        if now >= asked + LATE_AT * period:
            return (1 if period == UNWATCHED_EVERY else 0), asked + period
        if now >= max(wanted_at.get(poll, math.inf), asked + LEAST_GAP):
            return 1, asked
        wait = min(period, LEAST_GAP * 2 ** min(failures - 1, 10)) if failures else period
        return (2, period) if now - asked >= wait - 1e-3 else None


class PortfolioPoller:
    def __init__(self, ingest: Ingest, clock: Clock) -> None:
        self.portfolios: Sequence[PortfolioSettings] = ()
        self.has_any = asyncio.Event()
        self.spent = Budget(clock, 1_200, ours=1_200)  # only counts, so that sampling can give way by as much
        self._ingest, self._clock, self._wallets = ingest, clock, ingest.wallets.wallets
        self._noted_at = -math.inf

    def follow(self, portfolios: Sequence[PortfolioSettings]) -> None:
        if portfolios != self.portfolios:
            self.portfolios, self._noted_at = portfolios, -math.inf
        if portfolios:
            self.has_any.set()

    async def run(self, ask: Callable[[Request], Awaitable[bytes | None]]) -> None:
        async with asyncio.TaskGroup() as tasks:

            async def poll_once(agenda: Agenda, poll: Poll) -> None:
                await self.spent.spend(rest.weight(poll.ask))
                body = await ask(poll.request)
                now = self._clock.now()
                agenda.ended(poll, now, well=self._ingest.take(poll.source, body or NO_REPLY, now))

            async def keep_polling(periods: Callable[[], Periods], allowance: float, saved_up: float) -> None:
                agenda, paid_until = Agenda(), -math.inf
                while True:
                    now = self._clock.now()
                    poll = agenda.next_poll(periods(), self._ingest.wallets.wanted_at, now)
                    if poll:
                        tasks.create_task(poll_once(agenda, poll))
                        paid_until = max(paid_until, now - saved_up) + 60 * rest.weight(poll.ask) / allowance
                    await asyncio.sleep(paid_until - now if poll else TICK)

            tasks.create_task(keep_polling(self._positions, FOR_POSITIONS, POSITIONS_SAVED_UP))
            await asyncio.sleep(HEAD_START)
            tasks.create_task(keep_polling(self._members_and_orders, FOR_ORDERS, ORDERS_SAVED_UP))
            while True:
                if self._clock.now() - self._noted_at >= NOTE_EVERY:
                    self._note_addresses()
                if self.portfolios and not self._ingest.dexes.names:
                    await self._name_dexes(ask)
                await asyncio.sleep(TICK)

    async def _name_dexes(self, ask: Callable[[Request], Awaitable[bytes | None]]) -> None:
        request = {"type": "perpDexs"}
        body = await ask(request)
        if body is None or not self._ingest.take(request, body, self._clock.now()):
            await asyncio.sleep(NOTE_EVERY)

    def _note_addresses(self) -> None:
        """Said again and again, so that any stretch of a recording soon shows whose accounts belong together."""
        accounts = accounts_of(self._addresses(), self._wallets)
        members = {address: accounts[address].members for address in self._addresses()}
        self._noted_at = self._clock.now()
        self._ingest.take(FOLLOWED, msgspec.json.encode(members), self._noted_at)

    def _addresses(self) -> list[str]:
        return [address for portfolio in self.portfolios for address in portfolio.addresses]

    def _positions(self) -> Periods:
        """An account's polls stand together, so that money that it moves between dexes is counted once."""
        market, periods = self._ingest.market, {}
        for account, wallet in accounts_of(self._addresses(), self._wallets).items():
            for dex in dict.fromkeys([*market, *self._ingest.dexes.names]):
                matters = dex in market or wallet.tokens(dex)
                periods[Poll(POSITIONS, account, dex)] = POSITIONS_EVERY if matters else UNWATCHED_EVERY
            periods[Poll(SPOT, account)] = POSITIONS_EVERY
        return periods

    def _members_and_orders(self) -> Periods:
        periods = {}
        for address in self._addresses():
            wallet = self._wallets.get(address)
            is_known = wallet is not None and wallet.members is not None
            may_be_vault = self._ingest.wallets.may_be_vault(address)
            periods[Poll(SUB_ACCOUNTS, address)] = MEMBERS_EVERY if is_known or may_be_vault else QUOTING_EVERY
            if may_be_vault:
                periods[Poll(VAULT, address)] = MEMBERS_EVERY if is_known else QUOTING_EVERY
        for portfolio in self.portfolios:
            accounts = accounts_of(portfolio.addresses, self._wallets)
            if all(accounts[address].members is not None for address in portfolio.addresses):
                for poll, period in self._orders(accounts).items():
                    periods[poll] = min(period, periods.get(poll, period))
        return periods

    def _orders(self, accounts: dict[str, Wallet]) -> Periods:
        """Of one portfolio, on the dexes where it has positions."""
        periods = {}
        for dex in self._ingest.market:
            held = {token for wallet in accounts.values() for token in wallet.tokens(dex)}
            for account, wallet in accounts.items() if held else ():
                quotes = wallet.quotes.get(dex)
                is_quoting = quotes is None or any(token in held for token, _ in quotes.orders)
                periods[Poll(ORDERS, account, dex)] = QUOTING_EVERY if is_quoting else ORDERS_EVERY
        return periods
