"""One look at some accounts, and at the books of only the tokens that they hold."""

import asyncio
from collections.abc import Iterable, Sequence

from sar_monitor.clock import Clock
from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect import rest
from sar_monitor.hyperliquid.collect.limits import Budgets
from sar_monitor.hyperliquid.collect.planner import Planner
from sar_monitor.hyperliquid.collect.polling import Request
from sar_monitor.hyperliquid.collect.stream import Shared
from sar_monitor.hyperliquid.collect.streams import BookStream
from sar_monitor.hyperliquid.health import Health
from sar_monitor.hyperliquid.ingest import Ingest
from sar_monitor.hyperliquid.ingest.wallets import ORDERS, POSITIONS, SPOT, SUB_ACCOUNTS, VAULT, Poll
from sar_monitor.market import Market
from sar_monitor.market.books import stitch_books
from sar_monitor.market.wallets import accounts_of

RETRY_WAITS = (0.0, 0.5, 1.5)
AT_ONCE = 8  # requests
ONE_PUSH = 7.0  # first snapshots are each of their own moment, and the next push has all layers of one
BOOKS_WITHIN = 15.0


class Unanswered(Exception):
    """The exchange gave no usable reply to a request that the answer needs."""


async def glance(settings: ExchangeSettings, addresses: Sequence[str], clock: Clock) -> Market:
    """The dexes on which the accounts have positions, with their wallets. Of `settings`, only the URLs matter."""
    urls = ExchangeSettings(ws_url=settings.ws_url, info_url=settings.info_url)
    budgets = Budgets(clock)
    async with rest.open_session() as http:
        asker = _Asker(rest.InfoClient(http, urls.info_url, clock, budgets.rest_weight, Health()), Ingest(urls), clock)
        accounts = await _find_positions(asker, addresses)
        wallets, names = asker.ingest.wallets.wallets.values(), asker.ingest.dexes.names
        tokens = sorted({token for wallet in wallets for dex in names for token in wallet.tokens(dex)})
        if not tokens:
            return asker.ingest.market

        dexes = tuple(dict.fromkeys(map(wire.dex_of, tokens)))
        narrowed = urls.model_copy(update={"dexes": dexes, "include": tuple(tokens)})
        ingest = await asker.start_over(narrowed)
        shared = Shared(narrowed, clock, ingest, Planner(ingest, trades=False), budgets)
        shared.planner.replan(clock.now())
        streaming = asyncio.create_task(BookStream(shared).run())
        try:
            await _until_books_are_in(shared)
            await asker.poll(Poll(ORDERS, account, dex) for account in accounts for dex in dexes)
        finally:
            streaming.cancel()
            await asyncio.wait([streaming])
            if not streaming.cancelled():
                streaming.result()
        ingest.settle()
        return ingest.market


class _Asker:
    def __init__(self, info: rest.InfoClient, ingest: Ingest, clock: Clock) -> None:
        self.ingest, self._info, self._clock = ingest, info, clock
        self._taken: list[tuple[Request, bytes, float]] = []
        self._turns = asyncio.Semaphore(AT_ONCE)

    async def ask(self, request: Request, source: Request | None = None) -> None:
        async with self._turns:
            for wait in RETRY_WAITS:
                await asyncio.sleep(wait)
                reply = await self._info.send(request)
                taken = source or request, reply.body, self._clock.now()
                if not reply.error and self.ingest.take(*taken):
                    self._taken.append(taken)
                    return
        raise Unanswered(f"the exchange did not answer {request['type']}: {reply.error or 'its reply made no sense'}")

    async def poll(self, polls: Iterable[Poll]) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                for poll in polls:
                    tasks.create_task(self.ask(poll.request, poll.source))
        except* Unanswered as failures:
            raise failures.exceptions[0] from None

    async def start_over(self, settings: ExchangeSettings) -> Ingest:
        """Take the replies so far in again, after the token lists, whose margin tables they depend on."""
        taken, self.ingest = list(self._taken), Ingest(settings)
        for dex in settings.dexes:
            await self.ask(wire.on_dex(dex, type="metaAndAssetCtxs"))
        for each in taken:
            self.ingest.take(*each)
        return self.ingest


async def _find_positions(asker: _Asker, addresses: Sequence[str]) -> list[str]:
    """Gives every account: the addresses and their members."""
    replies = asker.ingest.wallets
    await asker.ask({"type": "perpDexs"})
    await asker.poll(Poll(SUB_ACCOUNTS, address) for address in addresses)
    await asker.poll(Poll(VAULT, address) for address in addresses if replies.may_be_vault(address))
    accounts = list(accounts_of(addresses, replies.wallets))
    positions = [Poll(POSITIONS, account, dex) for account in accounts for dex in asker.ingest.dexes.names]
    await asker.poll([*positions, *(Poll(SPOT, account) for account in accounts)])
    return accounts


async def _until_books_are_in(shared: Shared) -> None:
    clock, tokens = shared.clock, list(shared.ingest.tokens.values())
    deadline, is_replanned = clock.now() + BOOKS_WITHIN, False
    while tokens and clock.now() < deadline:
        await asyncio.sleep(0.1)
        books = stitch_books(tokens, fresh_since=0.0)
        if books.missing.any():
            continue
        if not is_replanned:  # with very many tokens, only books show which need their finer layers most
            shared.planner.replan(clock.now())
            deadline, is_replanned = clock.now() + ONE_PUSH, True
        elif not books.drift.any():
            return
