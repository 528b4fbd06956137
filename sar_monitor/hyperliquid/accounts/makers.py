"""Who rests orders where: trades suggest accounts, and `openOrders` shows what they hold. No I/O."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Annotated

from msgspec import Meta

from sar_monitor.config import SamplingSettings
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts import holdings
from sar_monitor.hyperliquid.accounts.bands import Band, Bands
from sar_monitor.hyperliquid.accounts.changes import Changes
from sar_monitor.hyperliquid.accounts.leads import Leads
from sar_monitor.hyperliquid.accounts.open_orders import Measured, measure
from sar_monitor.market import Dex, Holding
from sar_monitor.market.state import Explained

SOONEST = 15.0  # seconds between two polls of one account
IDLE_REST = 600.0  # an account found to hold nothing is not a lead again for this long
REVIEW_EVERY = 5.0  # books are pushed about so often
INSIST_EVERY = 300.0
KEPT_RANK = 0.05  # for an account that is listed in the settings, or whose orders could not be judged
REMEMBERED_SHARE = 0.01
PRESSING = 0.06  # a need from which an account goes first: that of about a quarter of one band
ROUTINE_TURN = 5  # one turn in so many goes to routine work, however much is pressing

# A share that leaps is checked again. One large order passing through the band's edge must not page anyone,
# and neither must a book that was a few seconds older than the sample.
LARGE_SHARE, LEAP = 0.45, 0.1
CHECKS, CHECK_HASTE = 3, 20

Share = Annotated[float, Meta(ge=0, le=1)]
Remembered = dict[str, dict[str, tuple[Share, Share]]]  # account, token: its share of the bids and of the asks


@dataclass(slots=True)
class _Maker:
    polled: float
    rank: float = 0.0  # its largest share of any token's band, so that a thin token's maker matters as much as BTC's
    coins: set[str] = field(default_factory=set)
    checks: int = 0  # polls owed because a share leapt

    def urgency(self, now: float) -> float:
        haste = CHECK_HASTE if self.checks else 1
        return math.sqrt(self.rank) * (now - self.polled) * haste


class Makers:
    """One dex's makers. What is published depends only on what was taken in, not on what was asked for."""

    def __init__(self, dex: Dex, settings: SamplingSettings, band: float, stale_after: float) -> None:
        self.known: dict[str, _Maker] = {}
        self.leads = Leads(dex)
        self._dex, self._settings, self._stale_after = dex, settings, stale_after
        self._bands = Bands(dex, band, stale_after)
        self._changes = Changes(dex, settings.expires_after)
        self._reviewed_at = self._insisted_at = -math.inf
        self._asked: dict[str, float] = {}  # when, for pressing polls that have had no answer
        self._pinned: set[str] = set()
        self._remembered: Remembered = {}  # until the token list is in
        self._turn = self._routine_turn = 0
        self.pin(settings.makers)

    @property
    def band(self) -> float:
        return self._bands.width

    @property
    def size(self) -> int:
        """The number of tokens."""
        return len(self._dex.tokens)

    def set_band(self, band: float) -> None:
        """Samples of another band are no measurement of this one, so they expire."""
        if band == self.band:
            return
        self._bands = Bands(self._dex, band, self._stale_after)
        for token in self._dex.tokens.values():
            token.holdings = {account: each.expired() for account, each in token.holdings.items()}
            token.explained = Explained()

    def pin(self, accounts: Iterable[str]) -> None:
        for account in sorted({account.lower() for account in accounts} - self._pinned):
            self._pinned.add(account)
            self.leads.insist(account)

    def traded(self, account: str, coin: str, age: float, now: float) -> None:
        maker = self.known.get(account)
        is_lead = maker is None or (not maker.rank and now - maker.polled > IDLE_REST)
        self.leads.fill(coin, account if is_lead else None, now - age, now)
        self._changes.fill(coin, account, now - age)
        if now - self._bands.read_at > REVIEW_EVERY:  # so that a dex which gets few polls still sees its books change
            self._bands.read(now)

    def upheaval(self, now: float) -> float:
        """The share of the average band that recent changes in depth have left unexplained."""
        self._review(now)
        return self._changes.upheaval

    def next_account(self, now: float) -> str | None:
        """Whoever would settle most of what has changed. Otherwise, leads and renewals take turns."""
        self._review(now)
        self._turn += 1
        if self._turn % ROUTINE_TURN == 0:
            return self._routine(now) or self._pressing(now)
        return self._pressing(now) or self._routine(now)

    def _review(self, now: float) -> None:
        if now - self._reviewed_at < REVIEW_EVERY:
            return
        self._reviewed_at = now
        self._asked = {account: time for account, time in self._asked.items() if now - time <= IDLE_REST}
        self._changes.review(self._bands.latest, self._polled_at, now)
        self._insist_on_pinned(now)

    def _insist_on_pinned(self, now: float) -> None:
        """A lead sinks with each failed poll, and a maker that never trades would not rise again."""
        if now - self._insisted_at < INSIST_EVERY:
            return
        self._insisted_at = now
        for account in sorted(self._pinned - self.known.keys()):
            self.leads.insist(account)

    def _polled_at(self, account: str) -> float:
        maker = self.known.get(account)
        return max(maker.polled if maker else -math.inf, self._asked.get(account, -math.inf))

    def _pressing(self, now: float) -> str | None:
        needs = self._changes.needs
        due = [each for each, need in needs.items() if need >= PRESSING and now - self._polled_at(each) > SOONEST]
        if not due:
            return None
        account = max(due, key=needs.__getitem__)
        self._asked[account] = now
        return account

    def _routine(self, now: float) -> str | None:
        """The best lead, or else the maker whose sample most needs renewing."""
        self._routine_turn += 1
        due = [each for each, maker in self.known.items() if maker.rank and now - maker.polled > SOONEST]
        if self.leads and (not due or self._is_turn_of_leads()):
            return self.leads.best(now)
        if not due:
            return None
        account = max(due, key=lambda each: self.known[each].urgency(now))
        self.known[account].polled = now
        return account

    def _is_turn_of_leads(self) -> bool:
        """Two turns in three while one is promising, and otherwise one in four."""
        if self.leads.promising():
            return self._routine_turn % 3 != 0
        return self._routine_turn % 4 == 0

    def sampled(self, account: str, orders: list[wire.OpenOrder], now: float) -> None:
        """Take in an `openOrders` reply."""
        # This reply cannot tell a resting reduce-only order from a take-profit that has not triggered.
        resting = [order for order in orders if order.coin in self._dex.tokens and not order.reduce_only]
        coins = {order.coin for order in resting}
        last = self.known.get(account)
        self.leads.discard(account)
        self._asked.pop(account, None)
        self._release(account, last.coins - coins if last else ())

        rank, has_leapt = self._record(account, resting, now)
        if account in self._pinned:
            rank = max(rank, KEPT_RANK)
        self.known[account] = _Maker(now, rank, coins, _checks_owed(last, has_leapt=has_leapt))
        if len(self.known) > self._settings.max_accounts:
            self._forget_the_least(otherwise=account)

    def _record(self, account: str, orders: list[wire.OpenOrder], now: float) -> tuple[float, bool]:
        """Measure orders against each book as it is now. Gives the account's rank, and whether a share has leapt."""
        if not orders:
            return 0.0, False
        coins = list(dict.fromkeys([order.coin for order in orders]))
        tokens = [self._dex.tokens[coin] for coin in coins]
        bands = self._bands.of(tokens, now)
        measured = measure(orders, dict(zip(coins, bands, strict=True)), self.band)

        rank, has_leapt = 0.0, False
        for token, band, found in zip(tokens, bands, measured, strict=True):
            if not band.is_known:  # the last sample stands until it expires
                rank = max(rank, KEPT_RANK)
                continue
            share = _largest_share(found.held, band.depth)
            has_leapt |= _has_leapt(share, token.holdings.get(account), band)
            rank = max(rank, share, _rank_beyond_band(found, band))
            holdings.record(token, account, found, band, now, self._settings.expires_after)
        return rank, has_leapt

    def _release(self, account: str, coins: Iterable[str]) -> None:
        for coin in coins:
            token = self._dex.tokens.get(coin)
            if token and account in token.holdings:
                self._changes.left(coin, account, max(token.holdings.pop(account).shares))

    def _forget_the_least(self, otherwise: str) -> None:
        """Passers-by and the owners of dust go before makers that have left and may be back."""
        ranks = {account: maker.rank for account, maker in self.known.items() if account not in self._pinned}
        for account in self._changes.awaited() & ranks.keys():
            ranks[account] = max(ranks[account], REMEMBERED_SHARE)
        least = min(ranks, key=ranks.__getitem__, default=otherwise)
        self._release(least, self.known.pop(least).coins)
        self._changes.forget(least)

    def remember(self) -> Remembered:
        found: Remembered = {account: {} for account, maker in self.known.items() if maker.rank}
        for token in self._dex.tokens.values():
            for account, holding in token.holdings.items():
                bids, asks = holding.shares
                if max(bids, asks) >= REMEMBERED_SHARE:
                    found.setdefault(account, {})[token.name] = round(bids, 4), round(asks, 4)
        return found | self._remembered

    def recall(self, remembered: Remembered, now: float) -> None:
        """What an earlier run knew comes back as expired samples: no measurement, but no reason to resolve an alert."""
        self._remembered = remembered
        for account, shares in remembered.items():
            rank = max([REMEMBERED_SHARE / 2, *map(max, shares.values())])
            self.known.setdefault(account, _Maker(now - self._settings.expires_after, rank, set(shares)))

    def listed(self) -> None:
        """The token list is in, so what was recalled has somewhere to go."""
        for account, shares in self._remembered.items():
            for coin in shares.keys() & self._dex.tokens.keys():
                self._dex.tokens[coin].holdings.setdefault(account, Holding(-math.inf, *shares[coin], 1.0, 1.0))
        self._remembered = {}


def _largest_share(held: tuple[float, float], depth: tuple[float, float]) -> float:
    """Of the two sides. A side whose depth is unknown counts for nothing."""
    (bids, asks), (bid_depth, ask_depth) = held, depth
    bid_share = bids / max(bid_depth, bids) if bids and bid_depth >= 0 else 0.0
    ask_share = asks / max(ask_depth, asks) if asks and ask_depth >= 0 else 0.0
    return max(bid_share, ask_share)


def _rank_beyond_band(found: Measured, band: Band) -> float:
    """A wall outside the band needs renewing too, and so do orders that the book did not yet show."""
    wall = _largest_share(found.wide, band.wide_depth)
    return max(wall, LARGE_SHARE) if found.doubted else wall


def _has_leapt(share: float, last: Holding | None, band: Band) -> bool:
    """A share that has grown because others have left needs no checking: the book bears it out."""
    if share <= LARGE_SHARE:
        return False
    if last is None:
        return True
    bid_depth, ask_depth = band.depth
    if bid_depth < last.bid_depth / last.tolerance and ask_depth < last.ask_depth / last.tolerance:
        return False
    return share - max(last.shares) > LEAP


def _checks_owed(last: _Maker | None, *, has_leapt: bool) -> int:
    if last is None:
        return int(has_leapt)
    return CHECKS if has_leapt else max(0, last.checks - 1)
