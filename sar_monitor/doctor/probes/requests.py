"""One of each request that the daemon makes."""

import aiohttp

from sar_monitor.doctor.evidence import Answer, Evidence
from sar_monitor.doctor.probes.reader import Reader
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts import backstop
from sar_monitor.hyperliquid.collect.limits import Budgets
from sar_monitor.hyperliquid.collect.rest import InfoClient

ACCOUNT_DEXES = 2  # enough to ask both with and without a `dex`


class Requests:
    """Each method makes its requests, and puts the answers into the evidence."""

    def __init__(self, http: aiohttp.ClientSession, reader: Reader, found: Evidence) -> None:
        budget = Budgets(reader.clock).rest_weight
        self._info = InfoClient(http, found.settings.info_url, reader.clock, budget, reader.ingest.health)
        self._reader, self._found = reader, found

    async def token_lists(self) -> None:
        found = self._found
        dexes = list(found.ingest.market)
        if found.settings.every_dex:
            found.dex_names = await self._ask({"type": "perpDexs"})
            dexes = list(dict.fromkeys(dexes + found.ingest.dexes.names))
        for dex in dexes:
            found.token_lists[dex] = await self._ask(wire.on_dex(dex, type="metaAndAssetCtxs"))
        # An unknown dex and a failing one get the same reply.
        in_doubt = any(answer.problem and dex != wire.MAIN for dex, answer in found.token_lists.items())
        if in_doubt and found.dex_names is None:
            found.dex_names = await self._ask({"type": "perpDexs"})

    async def status(self) -> None:
        self._found.status = await self._ask({"type": "exchangeStatus"})

    async def backstops(self) -> None:
        """Each account of each dex that has tokens. A HIP-3 dex's address comes from its place in `perpDexs`."""
        found = self._found
        dexes = [name for name, dex in found.ingest.market.items() if dex.tokens]
        if found.dex_names is None and any(dex != wire.MAIN for dex in dexes):
            found.dex_names = await self._ask({"type": "perpDexs"})
        for dex in dexes:
            found.backstops[dex] = [await self._ask(each) for each in backstop.requests(dex, found.ingest.dexes.names)]

    async def vault(self) -> None:
        if wire.MAIN in self._found.ingest.market:
            self._found.vault = await self._ask({"type": "vaultDetails", "vaultAddress": wire.HLP})

    async def impact_prices(self) -> None:
        if wire.MAIN in map(wire.dex_of, self._found.coins):
            reply = await self._info.send({"type": "metaAndAssetCtxs"})
            self._found.impact_prices = Answer(reply.body, reply.error)

    async def accounts(self, dexes: list[str]) -> None:
        """One account's orders and positions on each of the first dexes, and one account's spot balances."""
        found = self._found
        for dex in dexes[:ACCOUNT_DEXES]:
            user = self._likely_maker(dex)
            found.open_orders[dex] = await self._ask(wire.on_dex(dex, type="openOrders", user=user))
            found.positions[dex] = await self._ask(wire.on_dex(dex, type="clearinghouseState", user=user))
        # Spot balances belong to no dex, so one request shows their shape.
        found.spot = await self._ask({"type": "spotClearinghouseState", "user": self._likely_maker(dexes[0])})

    def _likely_maker(self, dex: str) -> str:
        """An account with orders and positions, if one is known: an empty reply shows little of their shape."""
        trades = self._found.trades.trades() if self._found.trades else []
        on_dex = [trade for trade in trades if wire.dex_of(trade.coin) == dex]
        if on_dex:
            return max(on_dex, key=lambda trade: trade.time).maker.lower()
        return next(iter(self._found.settings.sampling.makers), wire.HLP)

    async def _ask(self, request: dict[str, str]) -> Answer:
        reply = await self._info.send(request)
        problems = [reply.error] if reply.error else self._reader.take(request, reply.body)
        return Answer(reply.body, next(iter(problems), ""))
