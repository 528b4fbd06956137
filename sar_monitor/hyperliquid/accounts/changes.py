"""Where the book has changed since it was sampled, and whose poll would settle the most of that."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from sar_monitor.hyperliquid.accounts.bands import Band, Pair
from sar_monitor.hyperliquid.accounts.holdings import OUTDATED_BY, current_shares
from sar_monitor.market import Dex, Token

RECENT = 300.0  # seconds for which a change in depth counts as news
NOTICED_WITHIN = 12.0  # a fill this long before a change was seen may have come after it
FILLS_KEPT = 6
UNSETTLED = 0.25  # of a band: with so much of it unexplained after a change, its fills are followed up
WORTH_REMEMBERING = 0.05  # of a band, for a maker that has left it


class _Fill(NamedTuple):
    account: str
    time: float


@dataclass(slots=True)
class _Watched:
    """What is remembered of one token."""

    level: Pair | None = None  # its depth at the last change
    changed_at: float = -math.inf
    rose_at: float = -math.inf
    fills: deque[_Fill] = field(default_factory=lambda: deque(maxlen=FILLS_KEPT))
    left: dict[str, float] = field(default_factory=dict)  # makers that have gone, with the shares that they had

    def follow(self, depth: Pair, now: float) -> None:
        if self.level is None:
            self.level = depth
        sides = list(zip(self.level, depth, strict=True))
        rose = any(new > OUTDATED_BY * old for old, new in sides)
        fell = any(old > OUTDATED_BY * new for old, new in sides)
        if rose:
            self.rose_at = now
        if rose or fell:
            self.level, self.changed_at = depth, now


class Changes:
    def __init__(self, dex: Dex, expires_after: float) -> None:
        self.needs: dict[str, float] = {}  # by account: the sum of the squared shares that its poll might settle
        self.upheaval = 0.0  # the share of the average band that recent changes have left unexplained
        self._dex, self._expires_after = dex, expires_after
        self._watched: defaultdict[str, _Watched] = defaultdict(_Watched)

    def fill(self, coin: str, account: str, time: float) -> None:
        self._watched[coin].fills.append(_Fill(account, time))

    def left(self, coin: str, account: str, share: float) -> None:
        if share >= WORTH_REMEMBERING:
            self._watched[coin].left[account] = share

    def awaited(self) -> set[str]:
        """The makers that have left some token."""
        return {account for watched in self._watched.values() for account in watched.left}

    def forget(self, account: str) -> None:
        for watched in self._watched.values():
            watched.left.pop(account, None)

    def review(self, bands: dict[str, Band], polled_at: Callable[[str], float], now: float) -> None:
        for name in self._watched.keys() - self._dex.tokens.keys():
            del self._watched[name]

        self.needs = defaultdict(float)
        upheaval = 0.0
        for name, token in self._dex.tokens.items():
            band = bands.get(name)
            if band is None or not band.is_known:
                continue
            watched = self._watched[name]
            watched.follow(band.depth, now)
            bids, asks = current_shares(token, band.depth, now - self._expires_after)
            self._need_outdated(token, band, room=(1 - bids, 1 - asks))
            if now - watched.changed_at > RECENT:
                continue
            upheaval += max(token.explained.bids - bids, token.explained.asks - asks, 0)
            unexplained = 1 - min(bids, asks)
            if unexplained >= UNSETTLED:
                self._need_filled(watched, unexplained, polled_at)
                self._need_returned(token, watched, unexplained, polled_at)
        self.upheaval = upheaval / max(1, len(self._dex.tokens))

    def _need_outdated(self, token: Token, band: Band, room: Pair) -> None:
        """Concentration goes with the squares of shares, so a large one is worth many small ones."""
        bid_depth, ask_depth = band.depth
        for account, holding in token.holdings.items():
            if bid_depth and holding.bids and holding.is_outdated(holding.bid_depth, bid_depth):
                self.needs[account] += min(holding.bids / min(holding.bid_depth, bid_depth), room[0]) ** 2 / 2
            if ask_depth and holding.asks and holding.is_outdated(holding.ask_depth, ask_depth):
                self.needs[account] += min(holding.asks / min(holding.ask_depth, ask_depth), room[1]) ** 2 / 2

    def _need_filled(self, watched: _Watched, room: float, polled_at: Callable[[str], float]) -> None:
        """Whoever has been filled since the change is still there, or has just come."""
        since = [fill for fill in watched.fills if fill.time >= watched.changed_at - NOTICED_WITHIN]
        for fill in since:
            if polled_at(fill.account) < watched.changed_at:
                self.needs[fill.account] += room**2 / (len(since) + 1)

    def _need_returned(self, token: Token, watched: _Watched, room: float, polled_at: Callable[[str], float]) -> None:
        """Depth that comes back is likely to be that of the makers who took it away."""
        watched.left = {account: share for account, share in watched.left.items() if account not in token.holdings}
        for account, share in watched.left.items():
            if polled_at(account) < watched.rose_at:
                self.needs[account] += min(share, room) ** 2
