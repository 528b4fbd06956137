"""What is usual for one dex, going by its own past."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sar_monitor.facts.names import USUAL_COLUMNS, USUAL_FIGURES
from sar_monitor.facts.sample import Sample
from sar_monitor.risk.arrays import Floats

FINDING_POSITIONS = 2 * 3_600.0  # for so long after it begins, tracking still finds positions that were always there


class Norm(NamedTuple):
    """What is usual of one figure."""

    value: float = math.nan  # its median over the last week
    noise: float = math.nan  # how far its logarithm moves from one reading to the next, as a standard deviation
    spread: float = math.nan  # how far its logarithm strays over days, as far as that noise foretells
    memory: float = 0.0  # seconds back to its earliest reading


@dataclass(frozen=True)
class Usual:
    memory: float = 0.0  # seconds back to the earliest depth
    figures: dict[str, Norm] = field(default_factory=dict)  # by the names of `market_figures`
    columns: dict[str, Floats] = field(default_factory=dict)  # each token's median, in the sample's order
    liquidity: float = math.nan  # the median token's depth now, over its own usual depth
    compared: int = 0  # how many tokens that is the median of
    season: float = 1.0  # the liquidity that this hour of the day or week usually has, at most 1

    def figure(self, name: str) -> Norm:
        if name in self.figures:
            return self.figures[name]
        USUAL_FIGURES.check(name)
        return Norm()

    def of_token(self, column: str, place: int) -> float:
        if column in self.columns:
            return self.columns[column].item(place)
        USUAL_COLUMNS.check(column)
        return math.nan


def market_figures(sample: Sample) -> dict[str, float]:
    """The figures by which a whole market is compared with its past. One is NaN if missing data blurs it."""
    side, steady = sample.method.side, "steady_sar" in sample.figures
    total_depth, depths = sample.figure(f"{side}.depth"), sample.column("steady_depth")
    known = depths[depths > 0]
    return {
        "raw_sar": sample.figure("steady_sar"),
        "sar": sample.figure(f"{side}.adjusted.sar") if steady else math.nan,
        "tsar": sample.figure(f"{side}.adjusted.tsar") if steady else math.nan,
        "cost": sample.figure(f"{side}.adjusted.cost") if steady else math.nan,
        "fund": sample.figure("fund"),
        "position_coverage": sample.figure("position_coverage"),
        "depth": total_depth,
        "typical_depth": math.exp(np.log(known).mean()) if known.size and total_depth > 0 else total_depth,
    }
