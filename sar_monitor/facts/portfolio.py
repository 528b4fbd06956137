"""What closing a portfolio's positions would cost, at one evaluation. Amounts are in USD, and NaN means unknown."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from sar_monitor.facts.sample import Range

UNKNOWN = Range(math.nan, math.nan)


class ExitCost(NamedTuple):
    """On each of three books, all without the portfolio's own orders. The fields' names are the label `book`."""

    now: float = math.nan
    thin: float = math.nan  # what each token keeps in the worst tenth of its hours
    without_top_provider: float = math.nan


UNKNOWN_COST = ExitCost()


@dataclass(frozen=True)
class PositionReport:
    """The portfolio's accounts, netted within one token."""

    dex: str
    token: str
    usd: float  # negative for a short
    cost: ExitCost = UNKNOWN_COST
    bounds: Range = UNKNOWN  # on today's cost
    depth_share: float = math.nan  # its value over the others' depth within the band; infinite if there is none
    unfilled: float = math.nan  # the value that today's book cannot take within the horizon
    closable: float = math.nan  # the value that could be closed at a slippage of 0.5% or less
    # The move of the mark, as a positive fraction, that liquidates the nearest of its accounts. Infinite if none can.
    liquidation_distance: float = math.nan
    why_unpriced: str = ""  # empty if `cost.now` is known
    coins: float = math.nan  # negative for a short


@dataclass(frozen=True)
class PortfolioReport:
    """The totals cover the watched tokens. One is unknown if any part of it is."""

    name: str
    notional: float = math.nan  # longs plus shorts, after netting
    equity: float = math.nan
    cost: ExitCost = UNKNOWN_COST
    bounds: Range = UNKNOWN  # on today's cost
    at_least: float = 0.0  # today's cost of the positions that are known; all of `cost.now` when that is known
    unfilled: float = math.nan
    positions: tuple[PositionReport, ...] = ()  # the costliest first, and the unpriced last
    unpriced: tuple[str, ...] = ()  # the tokens of those without a cost, whether stale or not watched
    warnings: tuple[str, ...] = ()  # whole sentences
