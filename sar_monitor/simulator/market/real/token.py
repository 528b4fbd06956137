"""A real-shaped token: a view of its place in the drift, with a book that is built when someone looks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sar_monitor.simulator.market import accounts
from sar_monitor.simulator.market.book import UNIT
from sar_monitor.simulator.market.real.book import ArrayBook, Columns
from sar_monitor.simulator.market.real.drift import Drift
from sar_monitor.simulator.market.real.figures import Ints
from sar_monitor.simulator.market.real.holders.guests import Guests
from sar_monitor.simulator.market.real.holders.ledger import Ledger
from sar_monitor.simulator.market.real.profile import Profile
from sar_monitor.simulator.market.real.quotes import Quotes
from sar_monitor.simulator.market.real.tables import margin_table
from sar_monitor.simulator.market.real.tape import Tape
from sar_monitor.simulator.market.token import SimToken, Trade

OIDS_A_TOKEN = 10**11


class Pegged(NamedTuple):
    """A bid that follows the price, and keeps its value whatever the makers do."""

    owner: str
    away: float
    usd: float


class RealToken(SimToken):
    _pegged: Sequence[Pegged] = ()

    def __init__(
        self,
        profile: Profile,
        makers: list[str],
        drift: Drift,
        place: int,
        tape: Tape,
        ledger: Ledger,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(profile.name, makers, funding=rng.normal(1e-5, 1.5e-5))
        self.profile = profile
        self.table = margin_table(profile)
        self.guests = Guests(self.name, self.table)
        self._ledger = ledger
        self._drift, self._place, self._tape, self._rng = drift, place, tape, rng
        self._usual_price = profile.price
        self._usual_open_interest = profile.open_interest / profile.price
        self._interest_factor = 1.0
        self._split = 1.0  # the coins that each original one has become

        shares = np.array(accounts.shares(profile.providers))
        self._shares = shares / shares.sum()
        self._moods = drift.add_makers(len(shares))
        self._quotes = Quotes(profile, self._shares, rng)
        self._owners = self._quotes.maker.copy()  # of each quote, as a place in `appetite`
        self._depth_factors = np.ones(len(self._owners))  # of each quote

        nothing = np.zeros_like(self._owners)
        self._orders = Columns(nothing, nothing, nothing, nothing)  # of each quote, when someone last looked
        self._next_oid = place * OIDS_A_TOKEN + 1
        self._books_built = 0
        self._built_at: int | None = None  # the drift's version
        self.requote()

    @property
    def price(self) -> float:
        return self._usual_price * math.exp(self._drift.price[self._place])

    @price.setter
    def price(self, price: float) -> None:
        self.move(price / self.price)

    @property
    def open_interest(self) -> float:
        wandering = self._usual_open_interest * math.exp(self._drift.open_interest[self._place])
        return self._interest_factor * wandering + self.guests.added_open_interest()

    @open_interest.setter
    def open_interest(self, coins: float) -> None:
        """It wanders on from there. The book does not grow with it."""
        wandering = coins - self.guests.added_open_interest()
        self._interest_factor = 1.0
        self._usual_open_interest = wandering / math.exp(self._drift.open_interest[self._place])

    @property
    def book(self) -> ArrayBook:
        if self._built_at != self._drift.version:
            self._book = self._build_book()
            self._built_at = self._drift.version
        return self._book

    @property
    def trades(self) -> Sequence[Trade]:
        self._catch_up_on_trades()
        return self._tape.trades

    def left_to_crowd(self) -> tuple[float, float]:
        """The coins of longs, and of shorts, that no guest holds."""
        side = self.open_interest / 2
        longs, shorts = self.guests.sides()
        return max(0.0, side - longs), max(0.0, side - shorts)

    def take(self, coins: float, size_score: float) -> str:
        """Someone in the crowd takes a fill. Gives its address."""
        return self._ledger.take(self.name, coins, size_score)

    def pass_by(self, coins: float) -> str:
        """Someone in the crowd has a lone order filled. Gives its address."""
        return self._ledger.pass_by(self.name, coins)

    def fill_maker(self, maker: str, coins: float, time: float) -> None:
        self.guests.fill(maker, coins, time)

    def trade(self, account: str, coins: float, distance: float, isolated: bool = False) -> None:
        """The account buys, or sells. All that it then holds of this token is `distance` from liquidation."""
        self._catch_up_on_trades()
        bet = self.guests.bets.pop(account, None)
        if bet:
            held, opened = bet.position.coins, bet.opened
        else:
            as_maker = self.guests.give_up_inventory(account)
            in_crowd = self._ledger.hand_in(account, self.name)
            held, opened = as_maker + in_crowd, 0.0
        if not math.isclose(held, -coins):
            # Margin shared with other positions would put it at some other distance.
            isolated = isolated or self.profile.hip3 or self._ledger.holds_more_than(account, self.name)
            self.guests.bet(account, held + coins, opened + coins, self.price, distance, isolated)
        self._tape.print_block(self.book, account, coins, self._drift.time or 0.0)

    def bet_of(self, account: str) -> float:
        """The coins that `trade` has left it with."""
        bet = self.guests.bets.get(account)
        return bet.position.coins if bet else 0.0

    def liquidate(self) -> None:
        """Close every bet that the price has reached."""
        for account in self.guests.reached_by(self.price):
            self.trade(account, -self.bet_of(account), distance=0.0)

    def _catch_up_on_trades(self) -> None:
        times = self._tape.times_due(self._drift.time)
        if times and self._ledger.is_listed(self):
            self._tape.fill(self.book, times, self)

    def quotes_by_owner(self) -> dict[str, int]:
        """The most orders that each account can have on the book."""
        counts = np.bincount(self._owners, minlength=len(self.appetite))
        return dict(zip(self.appetite, counts.tolist(), strict=True))

    def requote(self) -> None:
        self._accounts = list(self.appetite)
        appetites = np.array(list(self.appetite.values()))
        self._scale = self.liquidity * self._split * self._depth_factors * appetites[self._owners]  # of each quote
        self._built_at = None

    def scale_depth(self, factor: float, side: str | None, beyond: float) -> None:
        is_chosen = self._quotes.away > beyond
        if side:
            is_chosen &= self._quotes.is_ask == (side == "ask")
        self._depth_factors[is_chosen] = factor
        self.requote()

    def scale_open_interest(self, factor: float) -> None:
        self._interest_factor = factor

    def split(self, ratio: float) -> None:
        """Each original coin becomes `ratio` coins. Trades that are already printed stay as they were."""
        change, self._split = ratio / self._split, ratio
        self._usual_price /= change
        self._usual_open_interest *= change
        self.guests.split(change)
        self._ledger.split(self.name, change)
        self.requote()

    def hand_over(self, owner: str, share: float) -> None:
        self.appetite[owner] = 1.0
        place = list(self.appetite).index(owner)
        is_handed = self._quotes.share_out(np.array([share, 1 - share]), self._rng) == 0
        self._owners = np.where(is_handed, place, self._owners)
        self.requote()

    def move(self, factor: float) -> None:
        self._usual_price *= factor
        self._built_at = None
        self.liquidate()

    def peg_bids(self, bids: Sequence[Pegged]) -> None:
        """Rest these beside the makers' orders, in place of any earlier ones."""
        self._pegged = bids
        for bid in bids:
            self.appetite.setdefault(bid.owner, 1.0)
        self.requote()

    def _build_book(self) -> ArrayBook:
        drift, quotes = self._drift, self._quotes
        moods = drift.moods[self._moods]
        moods = moods - math.log(self._shares @ np.exp(moods))  # they move shares, and leave the total alone
        prices = quotes.prices(self.price)
        lots = quotes.lots(drift.bids[self._place], drift.asks[self._place], moods, self._scale)
        signed = np.where(quotes.is_ask, prices, -prices)
        self._orders = Columns(signed, lots, self._owners, self._oids(signed, lots))

        orders = self._with_pegged(self._orders) if self._pegged else self._orders
        self._books_built += 1
        return ArrayBook(self.profile.size_decimals, self._books_built, _resting(orders), self._accounts)

    def _with_pegged(self, orders: Columns) -> Columns:
        wanted = np.array([self.price * (1 - bid.away) * UNIT for bid in self._pegged])
        prices = self._quotes.legal(wanted.astype(np.int64), is_ask=False)
        coins = np.array([bid.usd for bid in self._pegged]) * UNIT / prices
        pegged = Columns(
            signed_price=-prices,
            lots=np.rint(coins * 10**self.profile.size_decimals).astype(np.int64),
            owner=np.array([self._accounts.index(bid.owner) for bid in self._pegged]),
            oid=self._fresh_oids(len(prices)),
        )
        return Columns._make(np.concatenate(pair) for pair in zip(orders, pegged, strict=True))

    def _oids(self, signed_prices: Ints, lots: Ints) -> Ints:
        """An order that has not changed keeps its id."""
        before = self._orders
        changed = (signed_prices != before.signed_price) | (lots != before.lots) | (self._owners != before.owner)
        return np.where(changed, self._fresh_oids(len(lots)), before.oid)

    def _fresh_oids(self, count: int) -> Ints:
        self._next_oid += count
        return np.arange(self._next_oid - count, self._next_oid)


def _resting(orders: Columns) -> Columns:
    """In a book's order, without those whose price or size was rounded to nothing."""
    in_order = orders.signed_price.argsort(kind="stable")
    exists = (orders.signed_price != 0) & (orders.lots > 0)
    kept = in_order[exists[in_order]]
    return Columns._make(column[kept] for column in orders)
