"""The sampled positions of one dex, and what they say about each token."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from sar_monitor import risk
from sar_monitor.market import POSITIONS_EXPIRE_AFTER, Dex, Position, Token
from sar_monitor.risk.arrays import Floats, Indices, divide

ESTABLISHED_AFTER = 600.0


@dataclass(frozen=True)
class Held:
    """An entry for each position that has not expired, in the order of their tokens."""

    token: Indices
    usd: Floats  # negative for a short
    leverage: Floats  # NaN if the account's collateral is not visible
    maintenance: Floats


class Positions:
    """A copy of the sample as it stood at one evaluation. Figures have an entry a token, and wait to be asked for."""

    def __init__(self, dex: Dex, tokens: Sequence[Token], minimum: int, now: float) -> None:
        self._sampled = [tuple(token.positions.values()) for token in tokens]
        self._fresh_since = now - POSITIONS_EXPIRE_AFTER
        self._minimum = minimum
        # Until sampling has run a while, and when it has stopped, a lack of samples says nothing about a token.
        self.established = now - dex.positions_at < ESTABLISHED_AFTER <= now - dex.positions_since

    @cached_property
    def held(self) -> Held:
        token = np.repeat(np.arange(len(self._sampled)), [len(each) for each in self._sampled])
        numbers = np.fromiter(chain.from_iterable(chain.from_iterable(self._sampled)), float)
        columns = dict(zip(Position._fields, numbers.reshape(-1, len(Position._fields)).T, strict=True))
        fresh = columns["received"] >= self._fresh_since
        return Held(token[fresh], columns["usd"][fresh], columns["leverage"][fresh], columns["maintenance"][fresh])

    @cached_property
    def count(self) -> Floats:
        return np.bincount(self.held.token, minlength=len(self._sampled)).astype(float)

    @cached_property
    def notional(self) -> Floats:
        """USD, longs plus shorts."""
        return self.total(np.abs(self.held.usd))

    @cached_property
    def leverage(self) -> Floats:
        """The mean, weighted by size. NaN with too few positions."""
        weight = np.abs(self.held.usd) * ~np.isnan(self.held.leverage)
        mean = divide(self.total(weight * self.held.leverage), self.total(weight))
        return np.where(self.count >= self._minimum, mean, np.nan)

    @cached_property
    def cap(self) -> Floats:
        """The paper's cap on the stress order: the 95th percentile of sizes, in USD. NaN with too few positions."""
        cap = np.full(len(self._sampled), np.nan)
        starts = np.searchsorted(self.held.token, np.arange(len(cap) + 1))
        for row in np.flatnonzero(self.count >= self._minimum):
            cap[row] = risk.position_cap(self.held.usd[starts[row] : starts[row + 1]])
        return cap

    def total(self, values: Floats) -> Floats:
        """Add up a figure of each held position, by token. A token without positions gets NaN, not 0."""
        sums = np.bincount(self.held.token, np.where(np.isnan(values), 0, values), len(self._sampled))
        return np.where(self.count > 0, sums, np.nan)
