"""The only writer of the market's state: bytes and a time go in."""

import math
from collections.abc import Callable
from functools import partial
from operator import attrgetter

import msgspec

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts import backstop
from sar_monitor.hyperliquid.accounts.makers import Remembered
from sar_monitor.hyperliquid.health import ALREADY, BOOKS, Health, Said
from sar_monitor.hyperliquid.ingest.bursts import Bursts
from sar_monitor.hyperliquid.ingest.dexes import Dexes
from sar_monitor.hyperliquid.ingest.frames import decode_frame
from sar_monitor.hyperliquid.ingest.funds import Funds
from sar_monitor.hyperliquid.ingest.labelled import LabelledBooks, format_1_plan
from sar_monitor.hyperliquid.ingest.listing import Listing
from sar_monitor.hyperliquid.ingest.node_books import NODE, NodeBooks
from sar_monitor.hyperliquid.ingest.trades import FUTURE, TradeFilter
from sar_monitor.hyperliquid.ingest.wallets import PORTFOLIO, WalletReplies
from sar_monitor.hyperliquid.wire import Dropped
from sar_monitor.market import Layer, Token

CONTEXTS, TRADES = "contexts", "trades"  # sockets, like BOOKS and NODE

# What the daemon tells itself goes through `take` as well, so that a recording has it.
NODE_CLOSED = "node closed"  # with a coin, only that subscription
REMEMBERED = "remembered makers"
PLANNED = "planned layers"

Source = str | dict[str, str]

_LAYERS = {layer.value: layer for layer in Layer}
_REMEMBERED = wire.decoder(dict[str, Remembered])
_PLANNED = wire.decoder(dict[str, tuple[Layer, ...]])


class Ingest:
    def __init__(self, settings: ExchangeSettings, band: float = 0.01, *, format_1: bool = False) -> None:
        """`format_1` reads a recording of that format as the release that wrote it did."""
        self.health = Health()
        self.tap: Callable[[Source, bytes, float], None] | None = None
        self.tokens: dict[str, Token] = {}  # of every dex
        self.book_time = 0  # the exchange's time in the last good book
        self.book_received = 0.0  # and ours when that time first came

        dropped_context = partial(self.health.dropped, CONTEXTS)
        new_listing = partial(Listing, settings=settings, dropped=dropped_context, format_1=format_1)
        self.dexes = Dexes(settings, band, new_listing)
        self.market, self.listings = self.dexes.market, self.dexes.listings
        self.makers, self.traders = self.dexes.makers, self.dexes.traders
        dropped_book = partial(self.health.dropped, BOOKS)
        self.books = Bursts(self.tokens, settings.stale_after, self._doubt, dropped_book, self.health.hindered)
        self.labelled = LabelledBooks(self.tokens, settings.stale_after, self._doubt)
        self.node = NodeBooks(self.market, self.tokens, self.health, max_lag=settings.stale_after)
        self.trades = TradeFilter()
        self.wallets = WalletReplies(self.dexes, self.tokens, settings.stale_after)
        self._format_1 = format_1
        self._funds = Funds(confirming=not format_1)

    def take(self, source: Source, data: bytes, now: float) -> bool:
        """A frame from the socket of that name, or the reply to that request, and whether a reply was good.

        Everything that changes the state comes through here, so a recording of it can be replayed exactly.
        """
        is_good = self.receive(source, data, now)
        self.settle()
        return is_good

    def receive(self, source: Source, data: bytes, now: float) -> bool:
        """`take`, for one of many: books are far cheaper to check together. `settle` before the state is read."""
        if self.tap:
            self.tap(source, data, now)
        if source != BOOKS:
            self.settle()
        if isinstance(source, dict):
            return self.reply(source, data, now)
        if source == NODE_CLOSED:
            self.node.closed(data.decode(errors="replace"))
        elif source in (REMEMBERED, PLANNED):
            self._own_note(source, data, now)
        else:
            self._frame(source, data, now)
        return True

    def settle(self) -> None:
        """Bring the state up to date with all that has been received."""
        self.books.settle()

    def remember(self) -> bytes:
        """The makers found so far, for a later run to take in as `REMEMBERED`."""
        return msgspec.json.encode({dex: makers.remember() for dex, makers in self.makers.items()})

    def subscribable(self) -> list[Token]:
        """The tokens that the latest lists show as live. Subscribing to an unknown coin kills the socket."""
        absent = {name for listing in self.listings.values() for name in listing.absent}
        return [token for name, token in self.tokens.items() if name not in absent]

    def reply(self, request: dict[str, str], body: bytes, now: float) -> bool:
        """Take in the body of a 200 reply, and say whether it was good."""
        kind, dex = request["type"], request.get("dex", wire.MAIN)
        try:
            if kind == PORTFOLIO:
                return self.wallets.take(request, body, now, self._exchange_time(now))
            if kind == "perpDexs":
                dexes = wire.decode(wire.DEXES, body)
                self.dexes.named(dexes)
                self.dexes.capped(dexes, now)
            elif kind == "exchangeStatus":
                self._status(wire.decode(wire.STATUS, body), now)
            elif kind == "metaAndAssetCtxs":
                self._listed(dex, body, now)
            elif kind == "spotClearinghouseState":
                self._spot(request["user"], wire.decode(wire.SPOT, body))
            elif dex in self.market:
                self._about_dex(dex, request, body, now)
            else:
                return False
        except Dropped as why:
            self.health.dropped(kind, why, now)
            return False
        self.health.last_data[kind] = now
        return True

    def _frame(self, socket: str, data: bytes, now: float) -> None:
        """A bad frame is counted and logged, and changes nothing else."""
        self.health.frames[socket] += 1
        try:
            if socket == NODE:
                self.node.frame(data, now, self.book_time)
                return
            frame = decode_frame(data)
            if isinstance(frame, wire.BookFrame) and (socket == BOOKS or socket in _LAYERS):
                self._book(frame.data, socket, now)
            elif isinstance(frame, wire.ContextsFrame):
                self._contexts(frame.data, now)
            elif isinstance(frame, wire.TradesFrame):
                self._trades(frame.data, now)
            elif isinstance(frame, wire.ErrorFrame):
                self._error(frame.data, socket, now)
                return
            else:
                return
            self.health.last_data[socket] = now
        except Dropped as why:
            self.settle()  # so that faults are told in the order in which they came
            if data != wire.GREETING:
                self.health.dropped(socket, why, now)

    def _error(self, text: str, socket: str, now: float) -> None:
        if not text.startswith("Already "):
            raise Dropped("error", text)
        if socket == BOOKS and text.startswith("Already subscribed"):
            self.health.hindered(ALREADY, now)

    def _own_note(self, source: str, data: bytes, now: float) -> None:
        try:
            if source == PLANNED:
                self._expect_layers(wire.decode(_PLANNED, data))
            else:
                self._recall(wire.decode(_REMEMBERED, data), now)
        except Dropped as why:
            self.health.dropped(source, why, now)

    def _expect_layers(self, planned: dict[str, tuple[Layer, ...]]) -> None:
        for name, token in self.tokens.items():
            layers = planned.get(name, ())
            if token.in_bursts:  # its book is complete as it stands, until the next burst brings the new layers
                token.excused += tuple(layer for layer in layers if layer not in token.planned)
            token.planned = layers

    def _recall(self, remembered: dict[str, Remembered], now: float) -> None:
        self.dexes.expect(remembered)
        for dex, makers in remembered.items():
            if dex in self.makers:
                self.makers[dex].recall(makers, now)

    def _book(self, book: wire.L2Book, socket: str, now: float) -> None:
        if socket == BOOKS:
            self.books.take(book, now)
        else:
            self.labelled.take(book, _LAYERS[socket], now)
        if book.time != self.book_time and book.coin in self.tokens:
            self.book_time, self.book_received = book.time, now

    def _listed(self, dex: str, body: bytes, now: float) -> None:
        listing = self.dexes.listed(dex, body, now)
        if listing is None:
            return
        self.makers[dex].listed()
        self.traders[dex].marked()
        self.tokens.clear()
        self.tokens.update(item for each in self.market.values() for item in each.tokens.items())
        live = [token for name, token in listing.dex.tokens.items() if name not in listing.absent]
        self.books.confirm_emptied(live)
        self.labelled.confirm_emptied(live, now)
        if self._format_1:
            self._expect_layers(format_1_plan([token.name for token in self.subscribable()]))

    def _doubt(self, coin: str) -> None:
        self.listings[wire.dex_of(coin)].doubted = True

    def _contexts(self, frame: wire.AllContexts, now: float) -> None:
        self.settle()  # books are judged by the mark of their own moment
        for name, contexts in frame.ctxs:
            listing = self.listings.get(name or wire.MAIN)
            if listing:
                # Contexts have no time of their own. What delays the books most likely delays them too.
                listing.unnamed(contexts, now, self.books.lag.seconds)
                self.traders[listing.dex.name].marked()
            else:
                self.dexes.seen_in_contexts(name or wire.MAIN, contexts)

    def _trades(self, trades: list[wire.Trade], now: float) -> None:
        exchange_now = self.book_time / 1000 if self.book_time else now
        for trade in sorted(trades, key=attrgetter("time")):
            age = exchange_now - trade.time / 1000
            if trade.coin not in self.tokens or not self.trades.is_news(trade, age, now):
                continue
            dex = wire.dex_of(trade.coin)
            self.makers[dex].traded(trade.maker.lower(), trade.coin, max(0, age), now)
            buyer, seller = trade.users
            self.traders[dex].traded(buyer.lower(), trade.coin, trade.sz, now - age, trade.time)
            self.traders[dex].traded(seller.lower(), trade.coin, -trade.sz, now - age, trade.time)
            if self.dexes.wallets:
                self.wallets.traded(buyer.lower(), trade.coin, trade.sz, trade.time, now)
                self.wallets.traded(seller.lower(), trade.coin, -trade.sz, trade.time, now)

    def _exchange_time(self, now: float) -> float:
        """In milliseconds, by the last book. NaN before the first."""
        return self.book_time + 1000 * (now - self.book_received) if self.book_time else math.nan

    def _about_dex(self, dex: str, request: dict[str, str], body: bytes, now: float) -> None:
        kind, user = request["type"], request.get("user", "")
        if kind == "openOrders":
            self.makers[dex].sampled(user, wire.decode(wire.ORDERS, body), now)
        elif kind == "clearinghouseState":
            self._account(dex, user, wire.decode(wire.ACCOUNT, body), now)
        elif kind == "vaultDetails":
            self._vault(wire.decode(wire.VAULT, body), now)

    def _account(self, dex: str, user: str, state: wire.AccountState, now: float) -> None:
        is_future = state.time and state.time > self._exchange_time(now) + 1000 * FUTURE
        verdict = self.traders[dex].answered(user, None if is_future else state.time or None, now)
        if verdict.is_outdated:
            raise Dropped("older", f"the state of {user} is older than the last one")
        if backstop.is_backstop(dex, user):
            self._funds.take_backstop(self.market[dex], user, state, now)
        else:
            self.traders[dex].sampled(user, state, verdict.unsettled, now)

    def _spot(self, account: str, balances: wire.SpotState) -> None:
        for traders in self.traders.values():
            traders.spot_sampled(account, balances)

    def _status(self, status: wire.ExchangeStatus, now: float) -> None:
        said = status.special_statuses or ""
        text = said if isinstance(said, str) else msgspec.json.encode(said).decode()
        self.health.exchange_status = Said(text[:200], now)

    def _vault(self, vault: wire.Vault, now: float) -> None:
        if vault.relationship:
            children = [child.lower() for child in vault.relationship.data.child_addresses]
            self.makers[wire.MAIN].pin(children)
            if not self._format_1:
                self.market[wire.MAIN].owner_of = dict.fromkeys(children, wire.HLP)
        self._funds.take_vault(self.market[wire.MAIN], vault, now)
