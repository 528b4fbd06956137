"""The crowd's positions and collateral, in arrays with one row a position.

A row holds units and not coins. What a unit is worth follows from the token's open interest when someone looks, so both
sides always add up. Collateral is kept by the coin, so a position that grows brings its margin with it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np

from sar_monitor.simulator.market.margin import MarginTable, Position
from sar_monitor.simulator.market.real.figures import DAY, HOUR, PUSH, Floats, Ints
from sar_monitor.simulator.market.real.holders import census
from sar_monitor.simulator.market.real.holders.census import Flags, Stakes
from sar_monitor.simulator.market.real.profile import Profile

# Assumed.
RESETS_EVERY = 2 * DAY  # on average, an owner goes back to its usual size and leverage
TOPS_UP_WITHIN = 2 * HOUR  # on average, once half of the margin above maintenance is lost
MOST_HELD_STILL = 0.8  # of a side; if open interest falls further, even those who never trade shrink
TRADING_BY_SIZE = 0.35  # an account trades as often as its position to this power

# Each token's rows are in four groups, whose units have a worth of their own.
GROUPS = 4
SHORT, STILL = 1, 2  # what each adds to a group's number


class Held(Protocol):
    """What the crowd needs to know of a token."""

    name: str
    profile: Profile
    table: MarginTable

    @property
    def price(self) -> float: ...
    def left_to_crowd(self) -> tuple[float, float]: ...


@dataclass
class Rows:
    account: Ints
    token: Ints
    isolated: Flags
    group: Ints
    units: Floats  # negative for a short
    usual_units: Floats
    entry: Floats
    collateral: Floats  # USD a coin

    def followed_by(self, more: "Rows") -> "Rows":
        return Rows(*(np.append(getattr(self, each.name), getattr(more, each.name)) for each in fields(self)))


class Crowd:
    def __init__(self, tokens: Sequence[Held], rng: np.random.Generator) -> None:
        self.people = census.people(len(tokens), rng)
        self._tokens, self._rng = list(tokens), rng
        self._gone: set[int] = set()
        self._takers: dict[int, tuple[Ints, Floats]] = {}
        self.rows = self._rows_from(census.first_stakes(self.people, [each.profile for each in tokens], rng))
        self._start(np.arange(len(self.rows.token)))

    def list_token(self, token: Held) -> None:
        stakes = census.listing_stakes(self.people, token.profile, self._rng)
        self._tokens.append(token)
        first = len(self.rows.token)
        more = self._rows_from(stakes._replace(token=stakes.token + len(self._tokens) - 1))
        self.rows = self.rows.followed_by(more)
        self._start(np.arange(first, len(self.rows.token)))

    def delist(self, place: int) -> None:
        self._gone.add(place)

    def split(self, place: int, ratio: float) -> None:
        rows, chosen = self.rows, self.rows_of_token(place)
        rows.units[chosen] *= ratio
        rows.usual_units[chosen] *= ratio
        rows.entry[chosen] /= ratio
        rows.collateral[chosen] /= ratio
        self._totals[GROUPS * place : GROUPS * (place + 1)] *= ratio

    def rows_of_account(self, account: int) -> Ints:
        return self._by_account[self._account_starts[account] : self._account_starts[account + 1]]

    def rows_of_token(self, place: int) -> Ints:
        return np.arange(*self.rows.token.searchsorted([place, place + 1]))

    def positions(self, chosen: Ints) -> list[tuple[int, Position]]:
        """The open positions among these rows, each with its account."""
        rows = self.rows
        places = set(rows.token[chosen].tolist())
        worth = {place: self._worth(place) for place in places}
        marks = {place: self._tokens[place].price for place in places}
        columns = (rows.account, rows.token, rows.group, rows.units, rows.entry, rows.collateral, rows.isolated)
        found = []
        for account, place, group, units, entry, collateral, isolated in zip(
            *(column[chosen].tolist() for column in columns), strict=True
        ):
            token, coins = self._tokens[place], units * worth[place][group % GROUPS]
            if coins:
                held = Position(token.name, token.table, marks[place], coins, entry, abs(coins) * collateral, isolated)
                found.append((account, held))
        return found

    def coins(self) -> Floats:
        """Of every row."""
        worth = np.array([self._worth(place) for place in range(len(self._tokens))]).ravel()
        coins: Floats = self.rows.units * worth[self.rows.group]
        return coins

    def equities(self) -> Floats:
        """Of every account."""
        rows, coins = self.rows, self.coins()
        profit = coins * (self.marks()[rows.token] - rows.entry)
        equity = np.abs(coins) * rows.collateral + profit
        return np.bincount(rows.account, equity, len(self.people.mode)).astype(float)

    def marks(self) -> Floats:
        return np.array([token.price for token in self._tokens])

    def taker(self, place: int, rank: float) -> int:
        """The row of someone who trades this token. The nearer `rank` is to 1, the larger its position."""
        rows, reached = self._takers_of(place)
        return int(rows[reached.searchsorted(rank * reached[-1])])

    def passer_by(self, place: int, luck: float) -> int:
        """The row of anyone who trades this token, whatever its size. `luck` is from 0 to below 1."""
        rows, _ = self._takers_of(place)
        return int(rows[int(luck * len(rows))])

    def trade(self, row: int, coins: float) -> None:
        """The row buys `coins`, or sells. If that opens it or changes its side, it is funded anew."""
        rows = self.rows
        place, group = rows.token.item(row), rows.group.item(row)
        worth = self._worth(place)
        before = rows.units.item(row) * worth[group % GROUPS]
        after = before + coins
        side = SHORT if after < 0 else 0
        if not worth[side]:  # there is no open interest to hold
            return
        self._set_units(row, after / worth[side], GROUPS * place + side)
        if before * after <= 0:
            self._fund(np.array([row]), np.array([self._tokens[place].price]), np.array([after]))

    def hand_in(self, row: int) -> None:
        """The position leaves the crowd for good."""
        self._set_units(row, 0.0, self.rows.group.item(row))
        self.rows.usual_units[row] = 0.0
        self._takers.pop(self.rows.token.item(row), None)

    def review(self, seconds: float) -> None:
        """Owners act on what the last `seconds` did to their margin. Whoever the price has reached is topped up."""
        coins, marks = self.coins(), self.marks()
        acts = self._pools_that_act(coins, marks, seconds)
        chosen = np.flatnonzero(acts[self._pool])
        self._restore_sizes(chosen)
        self._fund(chosen, marks[self.rows.token[chosen]], coins[chosen])

    def _pools_that_act(self, coins: Floats, marks: Floats, seconds: float) -> Flags:
        """All that are below maintenance, some that have lost half of their spare margin, and a few at random."""
        spare, spare_at_entry = self._spare_margins(coins, marks)
        acts = spare < 0

        strained = np.flatnonzero(spare < spare_at_entry / 2)
        chance_of_top_up = -math.expm1(-seconds / TOPS_UP_WITHIN)
        acts[strained[self._rng.random(len(strained)) < chance_of_top_up]] = True

        resets = self._rng.poisson(len(acts) * min(10.0, seconds / RESETS_EVERY))
        acts[self._rng.integers(len(acts), size=resets)] = True
        return acts

    def _spare_margins(self, coins: Floats, marks: Floats) -> tuple[Floats, Floats]:
        """Each pool's USD above maintenance: with its profit or loss since entry, and without."""
        rows = self.rows
        values = coins * marks[rows.token]
        # New arrays of this length cost more than the arithmetic does, so one is used for each term in turn.
        term = np.abs(coins) * rows.collateral
        term -= self._maintenance(np.abs(values))
        spare_at_entry = np.bincount(self._pool, term)
        np.multiply(coins, rows.entry, out=term)
        np.subtract(values, term, out=term)
        spare = np.bincount(self._pool, term)
        spare += spare_at_entry
        return spare.astype(float, copy=False), spare_at_entry.astype(float, copy=False)

    def _rows_from(self, stakes: Stakes) -> Rows:
        """A unit starts as one coin."""
        sides = np.array([min(token.left_to_crowd()) for token in self._tokens])
        usual = np.array([token.profile.open_interest / token.profile.price / 2 for token in self._tokens])
        units = stakes.share * np.where(sides > 0, sides, usual)[stakes.token]
        group = GROUPS * stakes.token + SHORT * (units < 0) + STILL * self.people.still[stakes.account]
        entry, collateral = np.zeros((2, len(units)))
        return Rows(stakes.account, stakes.token, stakes.isolated, group, units, units.copy(), entry, collateral)

    def _start(self, new: Ints) -> None:
        """Index the rows, and give the new ones a past: entries about a day old, which their owners have watched."""
        rows, count = self.rows, len(self.people.mode)
        self._by_account = rows.account.argsort()
        self._account_starts = np.append(0, np.bincount(rows.account, minlength=count).cumsum())
        # The rows of a pool share their margin: it is an account's cross positions, or one isolated position.
        self._pool = np.where(rows.isolated, count + rows.isolated.cumsum(), rows.account)
        self._totals = np.bincount(rows.group, np.abs(rows.units), GROUPS * len(self._tokens)).astype(float)

        tables = [token.table for token in self._tokens]
        self._rate = np.array([0.5 / table.leverage for table in tables])[rows.token]
        self._large_rate = np.array([0.5 / table.large_leverage for table in tables])[rows.token]
        self._large_from = np.array([table.large_from for table in tables])[rows.token]

        daily_move = np.array([token.profile.move for token in self._tokens]) * math.sqrt(DAY / PUSH)
        places = rows.token[new]
        entries = self.marks()[places] * np.exp(daily_move[places] * self._rng.standard_normal(len(new)))
        self._fund(new, entries, rows.units[new])
        self.review(TOPS_UP_WITHIN)

    def _fund(self, chosen: Ints, prices: Floats, coins: Floats) -> None:
        """As if these rows were opened at these prices: at their owners' leverage, or the most that is allowed."""
        is_large = np.abs(coins) * prices >= self._large_from[chosen]
        least_margin = 2 * np.where(is_large, self._large_rate[chosen], self._rate[chosen])
        wanted_margin = 1 / self.people.leverage[self.rows.account[chosen]]
        self.rows.entry[chosen] = prices
        self.rows.collateral[chosen] = prices * np.maximum(least_margin, wanted_margin)

    def _maintenance(self, usd: Floats) -> Floats:
        maintenance: Floats = usd * self._rate
        large = np.flatnonzero(usd > self._large_from)
        in_second_tier = usd[large] - self._large_from[large]
        maintenance[large] += in_second_tier * (self._large_rate[large] - self._rate[large])
        return maintenance

    def _restore_sizes(self, chosen: Ints) -> None:
        """Undo what trades did to these rows, so that sizes do not stray for ever."""
        rows = self.rows
        for row in chosen[rows.units[chosen] != rows.usual_units[chosen]].tolist():
            units = rows.usual_units.item(row)
            self._set_units(row, units, GROUPS * rows.token.item(row) + SHORT * (units < 0))

    def _set_units(self, row: int, units: float, group: int) -> None:
        rows = self.rows
        self._totals[rows.group[row]] -= abs(rows.units[row])
        self._totals[group] += abs(units)
        rows.units[row], rows.group[row] = units, group

    def _worth(self, place: int) -> list[float]:
        """The coins in a unit of each group. Those who trade take up every change in open interest."""
        worth = [0.0] * GROUPS
        if place in self._gone:
            return worth
        totals = self._totals[GROUPS * place : GROUPS * (place + 1)].tolist()
        for side, coins in enumerate(self._tokens[place].left_to_crowd()):
            held_still = min(totals[side + STILL], MOST_HELD_STILL * coins)
            worth[side + STILL] = held_still / totals[side + STILL] if held_still > 0 else 0.0
            worth[side] = (coins - held_still) / totals[side] if totals[side] > 0 else 0.0
        return worth

    def _takers_of(self, place: int) -> tuple[Ints, Floats]:
        """The rows that trade a token, smallest first, and the running sum of how often they do."""
        if place not in self._takers:
            rows = self.rows_of_token(place)
            is_still = self.people.still[self.rows.account[rows]]
            is_handed_in = self.rows.usual_units[rows] == 0
            rows = rows[~is_still & ~is_handed_in]
            sizes = np.abs(self.rows.usual_units[rows])
            order = sizes.argsort()
            self._takers[place] = rows[order], (sizes[order] ** TRADING_BY_SIZE).cumsum()
        return self._takers[place]
