"""All that a rule is given."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from sar_monitor.facts.regime import Regime
from sar_monitor.facts.sample import Sample
from sar_monitor.facts.usual import Usual, market_figures
from sar_monitor.risk.arrays import Side


class Exposure(NamedTuple):
    """One position, at today's mark."""

    account: str
    usd: float  # negative for a short
    leverage: float
    liquidation_price: float  # NaN if no price can liquidate it, or the exchange did not say
    move: float  # of the mark, to that price
    age: float  # seconds since it was polled


@dataclass(frozen=True)
class Notes:
    """What only the present knows, and history does not keep. It goes into words, and decides nothing."""

    sources: tuple[str, ...] = ()  # where each token's concentration comes from
    outage: str = ""  # the feed's last error, and what the exchange says of itself
    # The largest positions that a move would liquidate, given a token's place, the side and the move.
    forced_positions: Callable[[int, Side, float], list[Exposure]] = lambda *_: []


@dataclass(frozen=True)
class Facts:
    """A sample and what its predecessors imply, so stored history can be judged exactly as the present is."""

    sample: Sample
    regime: Regime
    starting: bool = False  # the daemon has just started, and this dex has had no headline yet
    notes: Notes = field(default_factory=Notes)

    # From the settings.
    alpha: float = math.nan
    min_coverage: float = math.nan
    max_slippage: Mapping[str, float] = field(default_factory=dict)  # by token

    @property
    def usual(self) -> Usual:
        return self.regime.usual

    @cached_property
    def places(self) -> dict[str, int]:
        """Where each token stands in the columns."""
        return {token: place for place, token in enumerate(self.sample.tokens)}

    @cached_property
    def market(self) -> dict[str, float]:
        return market_figures(self.sample)

    def of_token(self, column: str, token: str) -> float:
        return self.sample.column(column).item(self.places[token])

    def usual_of_token(self, column: str, token: str) -> float:
        return self.usual.of_token(column, self.places[token])

    def with_usual(self, token: str, values: Mapping[str, float]) -> "Facts":
        """The same facts, but for one token's entries in some usual columns."""
        columns = dict(self.usual.columns)
        for name in values.keys() & columns.keys():
            columns[name] = columns[name].copy()
            columns[name][self.places[token]] = values[name]
        usual = replace(self.usual, columns=columns)
        return replace(self, regime=replace(self.regime, usual=usual))
