"""Order-level books from a node's `l4Book` snapshots and updates. No I/O.

Heights skip whenever a coin is quiet, so they cannot show a lost message. A book is instead thrown away, to be
subscribed again, as soon as anything about it does not add up.
"""

import re
from dataclasses import dataclass, field

from sar_monitor.hyperliquid import node_wire, wire
from sar_monitor.hyperliquid.health import Health
from sar_monitor.hyperliquid.ingest.plausibility import PRICE_LEAP, leaps
from sar_monitor.hyperliquid.wire import Dropped
from sar_monitor.market import Market, OrderBook, Token

NODE = "node"
AUDIT_EVERY = 1.0
OUTLANDISH_USD, OUTLANDISH_OPEN_INTERESTS = 100e6, 10.0  # a new order over both is confirmed first

_SIGN = {"B": -1.0, "A": 1.0}


@dataclass(slots=True)
class _Tracked:
    """A diff has no side, which comes from the order's status. Some servers send the two apart, in either order."""

    token: Token
    book: OrderBook
    height: int
    received: float
    sides: dict[int, float] = field(default_factory=dict)  # statuses waiting for their diff
    older_sides: dict[int, float] = field(default_factory=dict)
    sideless: dict[int, node_wire.Diff] = field(default_factory=dict)  # diffs waiting for their status
    cancelled: list[int] = field(default_factory=list)
    suspects: set[int] = field(default_factory=set)  # orders that were unfinished at the last audit
    was_crossed: bool = False


class NodeBooks:
    def __init__(self, market: Market, tokens: dict[str, Token], health: Health, max_lag: float) -> None:
        self.tracked: dict[str, _Tracked] = {}
        self._market, self._tokens, self._health, self._max_lag = market, tokens, health, max_lag
        self._time = 0  # the node's latest, in the exchange's milliseconds
        self._audited = 0.0

    def frame(self, data: bytes, now: float, public_time: int) -> None:
        """`public_time` is that of a recent public book, which shows up a node that is still catching up."""
        frame = self._decode(data)
        if isinstance(frame, wire.ErrorFrame):
            raise Dropped("error", frame.data)
        if isinstance(frame, node_wire.PulseFrame):
            self._time = frame.data.time
        elif not isinstance(frame, node_wire.L4Frame):
            return
        elif frame.data.updates:
            self._update(frame.data.updates, now)
        elif frame.data.snapshot:
            self._snapshot(frame.data.snapshot, now)
        if now - self._audited >= AUDIT_EVERY:
            self._audit(now)
        if self._time and public_time - self._time > 1000 * self._max_lag:
            raise Dropped("older", "the node is behind the public feed")
        self._health.last_data[NODE] = now
        for dex in self._market.values():
            dex.node_at = now

    def _decode(self, data: bytes) -> object:
        """A frame that cannot be read is a lost message, for the coin that it names or else for any."""
        try:
            return wire.decode(node_wire.FRAME, data)
        except Dropped as why:
            if why.reason != "unknown_channel" and data != wire.GREETING:
                named = re.search(rb'"coin":\s*"([^"]+)"', data)
                self.closed(named[1].decode(errors="replace") if named else "")
            raise

    def closed(self, only: str = "") -> None:
        """Throw away one coin's book, or all of them."""
        for coin in [only] if only else list(self.tracked):
            self._discard(coin)

    def _snapshot(self, snapshot: node_wire.Snapshot, now: float) -> None:
        token = self._tokens.get(snapshot.coin)
        if token is None:
            return
        token.orders = book = OrderBook()
        for sign, orders in zip(_SIGN.values(), snapshot.levels, strict=True):
            for order in orders:
                book.add(order.oid, sign * order.limit_px, order.sz, order.user)
        self.tracked[snapshot.coin] = _Tracked(token, book, snapshot.height, now)
        self._time = snapshot.time or self._time
        if token.context and leaps(sum(book.touch()) / 2, token.context.mark, PRICE_LEAP):
            self._discard(snapshot.coin)  # the public books stand in, until a snapshot agrees with the mark
            raise Dropped("implausible", f"{snapshot.coin}: its price is far from the mark")

    def _update(self, updates: node_wire.Updates, now: float) -> None:
        """A book's snapshot already has the changes up to its own height."""
        self._time = updates.time
        for status in updates.order_statuses:
            tracked = self.tracked.get(status.order.coin)
            if tracked and updates.height > tracked.height:
                _apply_status(tracked, status)
        for diff in updates.book_diffs:
            tracked = self.tracked.get(diff.coin)
            if tracked is None or updates.height <= tracked.height:
                continue
            if not _apply_diff(tracked, diff):
                self._inconsistent(diff.coin, "a change does not fit the order held", now)

    def _audit(self, now: float) -> None:
        """Whatever was unfinished at the last audit, and still is, never will be."""
        elapsed, self._audited = now - self._audited, now
        for coin, tracked in list(self.tracked.items()):
            bid, ask = tracked.book.touch()
            slots = tracked.book.slots
            overdue = any(oid in tracked.sideless or oid in slots for oid in tracked.suspects)
            unfinished = {*tracked.sideless, *(slots.keys() & tracked.cancelled)}
            if self._tokens.get(coin) is not tracked.token:
                self._discard(coin)
            elif overdue:
                self._inconsistent(coin, "half of a change never came", now)
            elif bid >= ask and tracked.was_crossed:
                self._inconsistent(coin, "the book is crossed", now)
            tracked.suspects, tracked.cancelled = unfinished, []
            tracked.was_crossed = bid >= ask
            tracked.older_sides, tracked.sides = tracked.sides, {}
            tracked.token.conduct.tick(self._time, (bid + ask) / 2, elapsed)

    def _inconsistent(self, coin: str, why: str, now: float) -> None:
        self._discard(coin)
        self._health.dropped(NODE, Dropped("inconsistent", f"{coin}: {why}"), now)

    def _discard(self, coin: str) -> None:
        tracked = self.tracked.pop(coin, None)
        if tracked:
            tracked.token.orders = None


def _apply_status(tracked: _Tracked, status: node_wire.Status) -> None:
    order = status.order
    if status.status in ("open", "triggered"):
        diff = tracked.sideless.pop(order.oid, None)
        if diff is None:
            tracked.sides[order.oid] = _SIGN[order.side]
        else:
            tracked.suspects.discard(order.oid)
            tracked.book.add(order.oid, _SIGN[order.side] * diff.px, diff.size, diff.user)
    elif status.status.endswith("anceled") and not order.is_trigger:
        tracked.cancelled.append(order.oid)
        tracked.token.conduct.cancel(order.limit_px, order.timestamp)


def _is_outlandish(token: Token, price: float, coins: float) -> bool:
    if coins * price < OUTLANDISH_USD or token.context is None:
        return False
    return coins > OUTLANDISH_OPEN_INTERESTS * token.context.open_interest


def _apply_diff(tracked: _Tracked, diff: node_wire.Diff) -> bool:
    """False if the diff cannot belong to this book."""
    book, oid, change = tracked.book, diff.oid, diff.raw_book_diff
    if isinstance(change, str):
        tracked.token.conduct.removed += 1
        if change == "remove" and oid in book.slots:
            book.remove(oid)
            return True
        return change == "remove" and tracked.sideless.pop(oid, None) is not None
    if change.new and oid not in book.slots:
        if _is_outlandish(tracked.token, diff.px, change.new.sz):
            return False  # a new snapshot will show whether it is there
        sign = tracked.sides.pop(oid, None) or tracked.older_sides.pop(oid, None)
        if sign:
            book.add(oid, sign * diff.px, change.new.sz, diff.user)
        else:
            tracked.sideless[oid] = diff
        return True
    if change.update and oid in tracked.sideless:
        tracked.sideless[oid] = diff
        return True
    slot = book.slots.get(oid)
    if change.update and slot is not None and book.sizes[slot] == change.update.orig_sz:
        book.sizes[slot] = change.update.new_sz
        return True
    return False
