"""The tracked positions of many tokens, and what they say about each token."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sar_monitor import risk
from sar_monitor.facts import Exposure
from sar_monitor.market import Dex, Position, Token, state
from sar_monitor.market.positions import NO_POSITIONS, PositionTable
from sar_monitor.risk.arrays import Bools, Floats, Indices, Side, divide, floats, outward

ESTABLISHED_AFTER = 600.0
LIVE_WITHIN = 120.0  # with no reply for longer, positions are not being tracked


@dataclass(frozen=True)
class Held:
    """An entry for each position that has not expired, in the order of their tokens. `Position` defines the fields."""

    token: Indices
    row: Indices  # its place among all the positions of all tokens, expired ones included
    received: Floats
    usd: Floats
    leverage: Floats
    maintenance: Floats
    coins: Floats
    liquidation_price: Floats


@dataclass(frozen=True)
class Positions:
    """The positions as they stood at one evaluation. Figures have an entry a token, and wait to be asked for."""

    tables: list[PositionTable]
    mark: Floats  # these two are unknown once stale
    open_interest: Floats  # coins
    any_polled: Bools  # the token's dex has a position sample that has not expired
    established: Bools  # sampling has run a while and still runs; until then, a lack of positions says nothing
    live: Bools  # replies are coming, so a position that has left the sample is really gone
    run_for: Floats  # the seconds since sampling began, or began again after a gap
    minimum: int  # fewer positions than this give no cap and no leverage
    now: float

    @property
    def settled(self) -> Bools:
        """Whether sampling has also run for as long as a position is kept, so that the sample no longer grows."""
        return self.established & (self.run_for >= state.POSITIONS_EXPIRE_AFTER)

    @cached_property
    def held(self) -> Held:
        counts = np.array([len(table.accounts) for table in self.tables], dtype=int)
        token = np.repeat(np.arange(len(counts)), counts)
        numbers = np.concatenate([table.numbers for table in (NO_POSITIONS, *self.tables)])
        columns = dict(zip(Position._fields, numbers.T, strict=True))
        fresh = np.flatnonzero(columns["received"] >= self.now - state.POSITIONS_EXPIRE_AFTER)
        return Held(token[fresh], fresh, **{name: column[fresh] for name, column in columns.items()})

    @cached_property
    def count(self) -> Floats:
        return np.diff(self._starts).astype(float)

    @cached_property
    def notional(self) -> Floats:
        """USD, longs plus shorts."""
        return self.total(np.abs(self.held.usd))

    @cached_property
    def coverage(self) -> Floats:
        """The share of open interest that is tracked. Unknown while nothing is."""
        tracked = np.nan_to_num(self.total(np.abs(self.held.coins)))
        return np.where(self.any_polled, risk.position_coverage(tracked, self.open_interest), np.nan)

    @property
    def total_coverage(self) -> float:
        """The same for all of these tokens together, by value."""
        return self.coverage_of(slice(None))

    def coverage_of(self, rows: slice) -> float:
        """The same for some of them."""
        usd = np.fmax(self.open_interest[rows] * self.mark[rows], 0)  # 0 where unknown
        if not (self.any_polled[rows].any() and usd.any()):
            return np.nan
        return float(np.vecdot(np.fmax(self.coverage[rows], 0), usd) / usd.sum())

    @cached_property
    def leverage(self) -> Floats:
        """The mean, weighted by size. NaN with too few positions."""
        weight = np.abs(self.held.usd) * ~np.isnan(self.held.leverage)
        mean = divide(self.total(weight * self.held.leverage), self.total(weight))
        return np.where(self.count >= self.minimum, mean, np.nan)

    @cached_property
    def cap(self) -> Floats:
        """The paper's cap on the stress order: the 95th percentile of sizes, in USD. NaN with too few positions."""
        cap = np.full(len(self.tables), np.nan)
        for row in np.flatnonzero(self.count >= self.minimum).tolist():
            cap[row] = risk.position_cap(self.held.usd[self.of_token(row)])
        return cap

    def total(self, values: Floats) -> Floats:
        """Add up a figure of each held position, by token. A token without positions gets NaN, not 0."""
        sums = np.bincount(self.held.token, np.where(np.isnan(values), 0, values), len(self.tables))
        return np.where(self.count > 0, sums, np.nan)

    def of_token(self, row: int) -> slice:
        """Where one token's positions are in `held`."""
        return slice(self._starts[row], self._starts[row + 1])

    def exposures(self, row: int, count: int, *, side: Side | None = None, within: float = np.inf) -> list[Exposure]:
        """One token's largest positions. With `side`, only those that a move of `within` would force into it."""
        held, own, mark = self.held, self.of_token(row), self.mark[row]
        price = held.liquidation_price[own]
        price = np.where(np.isfinite(price) & (price > 0), price, np.nan)
        usd, move = held.coins[own] * mark, risk.move_to_liquidation(price, mark)
        wanted = ~np.isnan(usd) if side is None else (outward(side) * usd < 0) & (outward(side) * move <= within)
        first_row = sum(len(table.accounts) for table in self.tables[:row])
        return [
            Exposure(
                account=self.tables[row].accounts[held.row[own][place] - first_row],
                usd=float(usd[place]),
                leverage=float(held.leverage[own][place]),
                liquidation_price=float(price[place]),
                move=float(move[place]),
                age=self.now - float(held.received[own][place]),
            )
            for place in np.argsort(-np.abs(np.where(wanted, usd, 0)), kind="stable")[: min(count, wanted.sum())]
        ]

    @cached_property
    def _starts(self) -> list[int]:
        starts: list[int] = np.searchsorted(self.held.token, np.arange(len(self.tables) + 1)).tolist()
        return starts


def copy_positions(
    counted: Sequence[tuple[Dex, list[Token]]], minimum: int, now: float, fresh_since: float
) -> Positions:
    """Of some tokens of each dex. A context that was received before `fresh_since` counts as absent."""
    tokens = [token for _, own in counted for token in own]
    counts = np.array([len(own) for _, own in counted], dtype=int)
    contexts = [token.context if token.context and token.context.received >= fresh_since else None for token in tokens]

    def seconds_since(time_of: Callable[[Dex], float]) -> Floats:
        """For each token, the seconds since a time of its dex."""
        return np.repeat([now - time_of(dex) for dex, _ in counted], counts)

    since_last_sample = seconds_since(lambda dex: dex.positions_at)
    any_polled = since_last_sample <= state.POSITIONS_EXPIRE_AFTER
    has_run_for = seconds_since(lambda dex: dex.positions_since)
    established = (has_run_for >= ESTABLISHED_AFTER) & (since_last_sample < ESTABLISHED_AFTER)
    is_live = seconds_since(lambda dex: dex.last_answer) <= LIVE_WITHIN
    return Positions(
        tables=[token.position_table() for token in tokens],
        mark=floats([each.mark if each else np.nan for each in contexts]),
        open_interest=floats([each.open_interest if each else np.nan for each in contexts]),
        any_polled=any_polled,
        established=established,
        live=any_polled & is_live,
        run_for=np.maximum(has_run_for, 0),
        minimum=minimum,
        now=now,
    )
