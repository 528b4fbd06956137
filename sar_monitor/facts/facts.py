"""All that a rule is given."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

from msgspec import Struct

from sar_monitor.facts.labels import dex_label
from sar_monitor.facts.portfolio import PortfolioReport
from sar_monitor.facts.regime import NO_PAST, Regime
from sar_monitor.facts.sample import Method, Range, Sample
from sar_monitor.facts.series import Column, Ends, Figure, Series
from sar_monitor.facts.usual import Usual
from sar_monitor.risk.arrays import Floats, Side


class Exposure(NamedTuple):
    """One position, at today's mark."""

    account: str
    usd: float  # negative for a short
    leverage: float
    liquidation_price: float  # NaN if no price can liquidate it, or the exchange did not say
    move: float  # of the mark, to that price
    age: float  # seconds since it was polled


class Split(NamedTuple):
    """A cost in its two parts, in USD."""

    book: float = math.nan  # for the part of the order that the book fills
    unfilled: float = math.nan  # the part of the order that it does not fill within the horizon
    at_least: bool = False  # the horizon decides a material part of the cost


class WithoutTop(NamedTuple):
    """A token's stress order if its wall were pulled."""

    account: str | None = None
    slippage: float = math.nan  # adjusted
    at_least: bool = False  # the horizon decides a material part of it
    resting: float = math.nan  # USD left within the horizon, at the mid


@dataclass(frozen=True)
class Notes:
    """What only the present knows, and history does not keep. It goes into words, and decides nothing."""

    sources: tuple[str, ...] = ()  # where each token's concentration comes from
    outage: str = ""  # the feed's last error, and what the exchange says of itself
    # The largest positions that a move would liquidate, given a token's place, the side and the move.
    forced_positions: Callable[[int, Side, float], list[Exposure]] = lambda *_: []
    replica: str = ""  # which daemon this is
    without_backstop: Collection[str] = ()  # tokens
    # Given a side and a token's place, or None for them all: the stress cost in its two parts.
    split: Callable[[str, int | None], Split] = lambda *_: Split()
    forced_split: Callable[[int, Side, float], Split] = lambda *_: Split()  # of bad debt, as for `forced_positions`
    backstop_split: Callable[[int, Side], Split] = lambda *_: Split()  # of closing its position in a token
    without_top: Callable[[int, Side, float], WithoutTop] = lambda *_: WithoutTop()
    sar_is_floor: Callable[[], bool] = lambda: False  # the horizon decides adjusted SaR
    tsar_is_floor: Callable[[], bool] = lambda: False


class PortfolioFacts(NamedTuple):
    report: PortfolioReport = PortfolioReport("")
    limit: float | None = None  # on its exit cost, in USD; NaN if that is a share of an unknown value
    usual_share: float = math.nan  # its usual exit cost, over its positions' value


class Facts(Struct, frozen=True):
    """A sample and what its predecessors imply, so stored history can be judged exactly as the present is."""

    sample: Sample
    regime: Regime
    places: Mapping[str, int]  # where each token stands in the columns
    starting: bool = False  # the daemon has just started, and this dex has had no headline yet
    notes: Notes = Notes()
    portfolio: PortfolioFacts = PortfolioFacts()  # a dex has a nameless one, of which nothing is known

    # From the settings.
    alpha: float = math.nan
    min_coverage: float = math.nan
    max_slippage: Mapping[str, float] = {}  # by token
    low_capacity: float = math.nan
    critical_capacity: float = math.nan

    # The alerts of the rule that is being judged, by token.
    firing: Mapping[str, Mapping[str, float]] = {}  # with what the rule has kept for each
    loud: Collection[str] = ()

    @classmethod
    def of_portfolio(cls, portfolio: PortfolioFacts, now: float) -> Self:
        """To the life of an alert, a portfolio is a dex without tokens."""
        sample = Sample(now, dex_label(portfolio.report.name), Method("", "", ""), (), {}, {})
        return cls(sample, NO_PAST, {}, portfolio=portfolio)

    @property
    def usual(self) -> Usual:
        return self.regime.usual

    @property
    def side(self) -> str:
        """The side that alerts use."""
        return self.sample.method.side

    def column(self, column: Column) -> Floats:
        return column.of(self.sample)

    def figure(self, figure: Figure) -> float:
        return figure.of(self.sample)

    def possible(self, figure: Ends[Figure]) -> Range | None:
        least, most = self.figure(figure.least), self.figure(figure.most)
        return None if math.isnan(least) else Range(least, most)

    def of_token(self, column: Column, token: str) -> float:
        return column.of(self.sample).item(self.places[token])

    def usual_of_token(self, column: Column, token: str) -> float:
        return self.usual.column(column).item(self.places[token])

    def memory(self, series: Series) -> float:
        """The seconds back to the earliest reading of a learnt series."""
        return self.sample.time - self.usual.first_seen.get(series, self.sample.time)


@lru_cache(maxsize=64)
def places_of(tokens: tuple[str, ...]) -> Mapping[str, int]:
    return {token: place for place, token in enumerate(tokens)}
