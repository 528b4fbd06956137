"""The only writer of the market's state: bytes and a time go in. It does no I/O and reads no clock."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter

import msgspec

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts.makers import Makers, Remembered
from sar_monitor.hyperliquid.accounts.traders import Traders
from sar_monitor.hyperliquid.collect.plan import make_plan
from sar_monitor.hyperliquid.health import Health
from sar_monitor.hyperliquid.ingest.listing import Listing
from sar_monitor.hyperliquid.ingest.node_books import NODE, NodeBooks
from sar_monitor.hyperliquid.ingest.public_books import PublicBooks
from sar_monitor.hyperliquid.wire import Dropped
from sar_monitor.logs import log
from sar_monitor.market import Dex, Fund, Layer, Market, Token

CONTEXTS, TRADES = "contexts", "trades"  # the public book sockets are named after their layers
NODE_CLOSED = "node closed"  # with a coin, only that subscription
REMEMBERED = "remembered makers"

Source = str | dict[str, str]

_LAYERS = {layer.value: layer for layer in Layer}
_REMEMBERED = wire.decoder(dict[str, Remembered])
_OLD_TRADE = 6 * 3_600  # each subscription replays about 30 trades, which can be years old


class Ingest:
    def __init__(self, settings: ExchangeSettings, band: float = 0.01) -> None:
        self.market: Market = {name: Dex(name) for name in settings.dexes}
        self.health = Health()
        self.tap: Callable[[Source, bytes, float], None] | None = None
        dropped = partial(self.health.dropped, CONTEXTS)
        self.listings = {name: Listing(dex, settings, dropped) for name, dex in self.market.items()}
        self.tokens: dict[str, Token] = {}  # of every dex
        self.plan = make_plan([])
        self.makers = {n: Makers(dex, settings.sampling, band, settings.stale_after) for n, dex in self.market.items()}
        self.traders = {name: Traders(dex) for name, dex in self.market.items()}
        self.books = PublicBooks(self.tokens, settings.stale_after, self._doubt)
        self.node = NodeBooks(self.market, self.tokens, self.health, max_lag=settings.stale_after)
        self.trades_at: dict[str, float] = {}  # when each token's last frame of trades came
        self._last_trades: dict[str, tuple[int, set[int]]] = {}  # the latest time seen, and the ids at that time

    def take(self, source: Source, data: bytes, now: float) -> bool:
        """A frame from the socket of that name, or the reply to that request, and whether a reply was good.

        Everything that changes the state comes through here, so a recording of it can be replayed exactly.
        """
        if self.tap:
            self.tap(source, data, now)
        if isinstance(source, dict):
            return self.reply(source, data, now)
        if source == NODE_CLOSED:
            self.node.closed(data.decode(errors="replace"))
        elif source == REMEMBERED:
            self._recall(data, now)
        else:
            self.frame(source, data, now)
        return True

    def remember(self) -> bytes:
        """The makers found so far, for a later run to take in as `REMEMBERED`."""
        return msgspec.json.encode({dex: makers.remember() for dex, makers in self.makers.items()})

    def _recall(self, data: bytes, now: float) -> None:
        try:
            for dex, remembered in wire.decode(_REMEMBERED, data).items():
                if dex in self.makers:
                    self.makers[dex].recall(remembered, now)
        except Dropped as why:
            self.health.dropped(REMEMBERED, why, now)

    def frame(self, socket: str, data: bytes, now: float) -> None:
        self.health.frames[socket] += 1
        try:
            if socket == NODE:
                self.node.frame(data, now, self.books.time)
                return
            frame = wire.decode(wire.FRAME, data)
            if isinstance(frame, wire.BookFrame) and socket in _LAYERS:
                self.books.take(frame.data, _LAYERS[socket], now)
            elif isinstance(frame, wire.ContextsFrame):
                self._contexts(frame.data, now)
            elif isinstance(frame, wire.TradesFrame):
                self._trades(frame.data, now)
            elif isinstance(frame, wire.ErrorFrame) and not frame.data.startswith("Already "):
                raise Dropped("error", frame.data)
            else:
                return
            self.health.last_data[socket] = now
        except Dropped as why:
            if data != wire.GREETING:
                self.health.dropped(socket, why, now)

    def reply(self, request: dict[str, str], body: bytes, now: float) -> bool:
        """Take in the body of a 200 reply, and say whether it was good."""
        kind, dex = request["type"], request.get("dex", wire.MAIN)
        if dex not in self.market:
            return False
        try:
            if kind == "metaAndAssetCtxs":
                self._listed(self.listings[dex], body, now)
            elif kind == "openOrders":
                self.makers[dex].sampled(request["user"], wire.decode(wire.ORDERS, body), now)
            elif kind == "clearinghouseState":
                self.traders[dex].sampled(request["user"], wire.decode(wire.ACCOUNT, body), now)
            elif kind == "vaultDetails":
                self._vault(wire.decode(wire.VAULT, body), now)
        except Dropped as why:
            self.health.dropped(kind, why, now)
            return False
        self.health.last_data[kind] = now
        return True

    def _listed(self, listing: Listing, body: bytes, now: float) -> None:
        listing.named(body, now)
        self.makers[listing.dex.name].listed()
        self.books.confirm_emptied((t for name, t in listing.dex.tokens.items() if name not in listing.absent), now)
        self._replan()

    def _doubt(self, coin: str) -> None:
        self.listings[wire.dex_of(coin)].doubted = True

    def _contexts(self, frame: wire.AllContexts, now: float) -> None:
        for dex, contexts in frame.ctxs:
            if listing := self.listings.get(dex or wire.MAIN):
                listing.unnamed(contexts, now)

    def _trades(self, trades: list[wire.Trade], now: float) -> None:
        for trade in sorted(trades, key=attrgetter("time")):
            if trade.coin not in self.tokens:
                continue
            self.trades_at[trade.coin] = now
            age = ((self.books.time or 1000 * now) - trade.time) / 1000
            if age > _OLD_TRADE or not self._is_new(trade):
                continue
            dex = wire.dex_of(trade.coin)
            self.makers[dex].traded(trade.maker.lower(), trade.coin, max(0, age), now)
            for account in trade.users:
                self.traders[dex].traded(account.lower())

    def _is_new(self, trade: wire.Trade) -> bool:
        time, ids = self._last_trades.get(trade.coin, (0, set()))
        if trade.time < time or (trade.time == time and trade.tid in ids):
            return False
        self._last_trades[trade.coin] = trade.time, (ids if trade.time == time else set()) | {trade.tid}
        return True

    def _vault(self, vault: wire.Vault, now: float) -> None:
        if vault.relationship:
            self.makers[wire.MAIN].pin(vault.relationship.data.child_addresses)
        day = dict(vault.portfolio).get("day")
        if not day or not day.account_value_history or not (usd := day.account_value_history[-1][1]):
            raise Dropped("invalid", "the vault has no value for today")
        self.market[wire.MAIN].fund = Fund(usd, now)

    def _replan(self) -> None:
        before = list(self.tokens)
        self.tokens.clear()
        self.tokens.update(item for dex in self.market.values() for item in dex.tokens.items())
        absent = {name for listing in self.listings.values() for name in listing.absent}
        plan = make_plan([name for name in self.tokens if name not in absent])  # an unknown coin kills its socket
        for name, token in self.tokens.items():
            token.planned = plan.layers.get(name, ())
        if plan != self.plan:
            self.plan = plan
            layers = {layer.value: sum(layer in each for each in plan.layers.values()) for layer in Layer}
            say = log.info if layers[Layer.FOUR] == len(self.tokens) else log.warning
            gone = [name for name in before if name not in self.tokens]
            say("subscriptions planned", tokens=len(self.tokens), layers=layers, **({"delisted": gone} if gone else {}))
