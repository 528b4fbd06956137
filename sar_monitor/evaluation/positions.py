"""The tracked positions of one dex, and what they say about each token."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sar_monitor import risk
from sar_monitor.facts import Exposure
from sar_monitor.market import Dex, Position, Token, state
from sar_monitor.market.positions import NO_POSITIONS
from sar_monitor.risk.arrays import Floats, Indices, Side, divide, outward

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


class Positions:
    """The positions as they stood at one evaluation. Figures have an entry a token, and wait to be asked for."""

    def __init__(self, dex: Dex, tokens: Sequence[Token], minimum: int, now: float, fresh_since: float) -> None:
        self._tables = [token.position_table() for token in tokens]
        self._minimum, self._now = minimum, now
        contexts = [
            token.context if token.context and token.context.received >= fresh_since else None for token in tokens
        ]
        self.mark = np.array([each.mark if each else np.nan for each in contexts], dtype=float)
        self._open_interest = np.array([each.open_interest if each else np.nan for each in contexts], dtype=float)
        # Until sampling has run a while, and when it has stopped, a lack of positions says nothing about a token.
        self.established = now - dex.positions_at < ESTABLISHED_AFTER <= now - dex.positions_since
        self.any_polled = now - dex.positions_at <= state.POSITIONS_EXPIRE_AFTER
        answered_at = max([dex.positions_at, *(each.received for each in dex.backstop.values())])
        # Whether a position that is not here can be taken to be gone.
        self.trusted = (
            self.any_polled and now - answered_at <= LIVE_WITHIN and now - dex.positions_since >= ESTABLISHED_AFTER
        )

    @cached_property
    def held(self) -> Held:
        token = np.repeat(np.arange(len(self._tables)), [len(table.accounts) for table in self._tables])
        numbers = np.concatenate([table.numbers for table in (NO_POSITIONS, *self._tables)])
        columns = dict(zip(Position._fields, numbers.T, strict=True))
        fresh = np.flatnonzero(columns["received"] >= self._now - state.POSITIONS_EXPIRE_AFTER)
        return Held(token[fresh], fresh, **{name: column[fresh] for name, column in columns.items()})

    @cached_property
    def count(self) -> Floats:
        return np.bincount(self.held.token, minlength=len(self._tables)).astype(float)

    @cached_property
    def notional(self) -> Floats:
        """USD, longs plus shorts."""
        return self.total(np.abs(self.held.usd))

    @cached_property
    def coverage(self) -> Floats:
        """The share of open interest that is tracked. Unknown while nothing is."""
        tracked = np.nan_to_num(self.total(np.abs(self.held.coins)))
        return np.where(self.any_polled, risk.position_coverage(tracked, self._open_interest), np.nan)

    @cached_property
    def total_coverage(self) -> float:
        """The same for the whole dex, by value."""
        usd = self._open_interest * self.mark
        return float(divide(np.nansum(self.coverage * usd), np.nansum(usd))) if self.any_polled else np.nan

    @cached_property
    def leverage(self) -> Floats:
        """The mean, weighted by size. NaN with too few positions."""
        weight = np.abs(self.held.usd) * ~np.isnan(self.held.leverage)
        mean = divide(self.total(weight * self.held.leverage), self.total(weight))
        return np.where(self.count >= self._minimum, mean, np.nan)

    @cached_property
    def cap(self) -> Floats:
        """The paper's cap on the stress order: the 95th percentile of sizes, in USD. NaN with too few positions."""
        cap = np.full(len(self._tables), np.nan)
        for row in np.flatnonzero(self.count >= self._minimum).tolist():
            cap[row] = risk.position_cap(self.held.usd[self.of_token(row)])
        return cap

    def total(self, values: Floats) -> Floats:
        """Add up a figure of each held position, by token. A token without positions gets NaN, not 0."""
        sums = np.bincount(self.held.token, np.where(np.isnan(values), 0, values), len(self._tables))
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
        first_row = sum(len(table.accounts) for table in self._tables[:row])
        return [
            Exposure(
                account=self._tables[row].accounts[held.row[own][place] - first_row],
                usd=float(usd[place]),
                leverage=float(held.leverage[own][place]),
                liquidation_price=float(price[place]),
                move=float(move[place]),
                age=self._now - float(held.received[own][place]),
            )
            for place in np.argsort(-np.abs(np.where(wanted, usd, 0)), kind="stable")[: min(count, wanted.sum())]
        ]

    @cached_property
    def _starts(self) -> list[int]:
        starts: list[int] = np.searchsorted(self.held.token, np.arange(len(self._tables) + 1)).tolist()
        return starts
