"""Who rests orders where: trades suggest accounts, and `openOrders` shows what they hold. No I/O."""

import math
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from msgspec import Meta

from sar_monitor.config import SamplingSettings
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts.leads import Leads
from sar_monitor.hyperliquid.accounts.open_orders import measure
from sar_monitor.market import Dex, Holding
from sar_monitor.risk.arrays import divide

SOONEST = 15.0  # seconds between two polls of one account
IDLE_REST = 600.0  # an account found to hold nothing is not a lead again for this long
KEPT_RANK = 0.05  # for an account that is listed in the settings, or whose orders could not be judged
REMEMBERED_SHARE = 0.01
FLICKER = 0.3
LARGE_SHARE, LEAP = 0.45, 0.1

Share = Annotated[float, Meta(ge=0, le=1)]
Remembered = dict[str, dict[str, tuple[Share, Share]]]  # account, token: its share of the bids and of the asks


@dataclass(slots=True)
class _Maker:
    polled: float
    rank: float = 0.0  # its largest share of any token's band, so that a thin token's maker matters as much as BTC's
    coins: set[str] = field(default_factory=set)
    # Polls owed at once, because a share leapt. One large order passing through the band's edge must not page anyone,
    # and neither must a book that was a few seconds older than the sample.
    checks: int = 0

    def urgency(self, now: float) -> float:
        return math.sqrt(self.rank) * (now - self.polled) * (20 if self.checks else 1)


class Makers:
    """One dex's makers. What is published depends only on the replies taken in, not on which were asked for."""

    def __init__(self, dex: Dex, settings: SamplingSettings, band: float, stale_after: float) -> None:
        self.known: dict[str, _Maker] = {}
        self.leads = Leads(dex)
        self.band = band
        self._dex, self._settings, self._stale_after = dex, settings, stale_after
        self._pinned: set[str] = set()
        self._remembered: Remembered = {}  # until the token list is in
        self._turn = 0
        self.pin(settings.makers)

    def set_band(self, band: float) -> None:
        """Samples of another band are no measurement of this one, so they expire."""
        if band != self.band:
            self.band = band
            for token in self._dex.tokens.values():
                token.holdings = {
                    account: each._replace(received=-math.inf) for account, each in token.holdings.items()
                }

    def pin(self, accounts: list[str] | tuple[str, ...]) -> None:
        for account in sorted({account.lower() for account in accounts} - self._pinned):
            self._pinned.add(account)
            self.leads.insist(account)

    def traded(self, account: str, coin: str, age: float, now: float) -> None:
        maker = self.known.get(account)
        new = maker is None or (not maker.rank and now - maker.polled > IDLE_REST)
        self.leads.fill(coin, account if new else None, now - age, now)

    def next_account(self, now: float) -> str | None:
        """The best lead, on every second turn or every fourth, or else the maker whose sample most needs renewing."""
        due = [(m.urgency(now), account) for account, m in self.known.items() if m.rank and now - m.polled > SOONEST]
        self._turn += 1
        if self.leads and (self._turn % (2 if self.leads.promising() else 4) == 0 or not due):
            return self.leads.best(now)
        if not due:
            return None
        account = max(due)[1]
        self.known[account].polled = now
        return account

    def sampled(self, account: str, orders: list[wire.OpenOrder], now: float) -> None:
        # This reply cannot tell a resting reduce-only order from a take-profit that has not triggered.
        resting = [order for order in orders if order.coin in self._dex.tokens and not order.reduce_only]
        coins = list(dict.fromkeys([order.coin for order in resting]))
        self.leads.discard(account)
        self._release(account, keeping=set(coins))
        before = [max(h.shares) if (h := self._dex.tokens[coin].holdings.get(account)) else 0.0 for coin in coins]
        shares = self._judge(account, coins, resting, now) if coins else []
        rank = max([KEPT_RANK * (account in self._pinned), *shares])
        leapt = any(new > LARGE_SHARE and new - old > LEAP for new, old in zip(shares, before, strict=True))
        last = self.known.get(account)
        checks = (3 if leapt else max(0, last.checks - 1)) if last else int(leapt)
        self.known[account] = _Maker(now, rank, set(coins), checks)
        if len(self.known) > self._settings.max_accounts:
            others = (each for each in self.known if each not in self._pinned)
            least = min(others, key=lambda each: self.known[each].rank, default=account)
            self._release(least, keeping=set())
            del self.known[least]

    def _judge(self, account: str, coins: list[str], orders: list[wire.OpenOrder], now: float) -> list[float]:
        """Measure an account's orders against each book as it is now, and return its share of each."""
        tokens = [self._dex.tokens[coin] for coin in coins]
        found = measure(orders, tokens, self.band, now - self._stale_after)
        depth, judged = np.maximum(found.depth, found.held), ~np.isnan(found.depth).any(axis=1)
        figures = np.hstack([found.held, depth]).tolist()
        for row in np.flatnonzero(judged).tolist():  # for the others, the last sample stands until it expires
            last = tokens[row].holdings.pop(account, None)
            bids, asks, bid_depth, ask_depth = figures[row]
            if last and now - last.received <= self._settings.expires_after:
                bids, asks = _steadied(bids, last.shares[0] * bid_depth), _steadied(asks, last.shares[1] * ask_depth)
            if bids or asks:
                tokens[row].holdings[account] = Holding(now, bids, asks, bid_depth, ask_depth, found.orders[row])
        largest = np.maximum(divide(found.held, depth, 0), LARGE_SHARE * found.doubted).max(axis=1)
        shares: list[float] = np.where(judged, largest, KEPT_RANK).tolist()
        return shares

    def _release(self, account: str, keeping: set[str]) -> None:
        for coin in self.known[account].coins - keeping if account in self.known else ():
            if token := self._dex.tokens.get(coin):
                token.holdings.pop(account, None)

    def remember(self) -> Remembered:
        found: Remembered = {account: {} for account, maker in self.known.items() if maker.rank}
        for token in self._dex.tokens.values():
            for account, holding in token.holdings.items():
                if max(shares := holding.shares) >= REMEMBERED_SHARE:
                    found.setdefault(account, {})[token.name] = round(shares[0], 4), round(shares[1], 4)
        return found | self._remembered

    def recall(self, remembered: Remembered, now: float) -> None:
        """What an earlier run knew comes back as expired samples: no measurement, but no reason to resolve an alert."""
        self._remembered = remembered
        for account, shares in remembered.items():
            rank = max([REMEMBERED_SHARE / 2, *map(max, shares.values())])
            self.known[account] = _Maker(now - self._settings.expires_after, rank, set(shares))

    def listed(self) -> None:
        for account, shares in self._remembered.items():
            for coin in shares.keys() & self._dex.tokens.keys():
                self._dex.tokens[coin].holdings[account] = Holding(-math.inf, *shares[coin], 1.0, 1.0)
        self._remembered = {}


def _steadied(coins: float, expected: float) -> float:
    """Orders flicker across the band's edge, so two samples that roughly agree are better averaged."""
    return (coins + expected) / 2 if abs(coins - expected) <= FLICKER * max(coins, expected) else coins
