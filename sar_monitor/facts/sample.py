"""One evaluation of one dex, as named figures. `names.py` lists the names."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sar_monitor.facts.names import COLUMNS, FIGURES
from sar_monitor.risk.arrays import Floats


class Range(NamedTuple):
    """What one figure could be if the missing data were here. With nothing missing, both ends are the figure."""

    least: float
    most: float

    def exceeds(self, threshold: float) -> bool | None:
        """None when the missing data could change the answer."""
        if self.least > threshold:
            return True
        return False if self.most <= threshold else None


class Method(NamedTuple):
    """Figures are comparable over time only while the settings behind them stay the same."""

    side: str
    sar: str
    depth: str
    haircut: str = ""

    # Release 0.1 did not store the rest. Compare them with `fits`.
    fund: str = ""
    forced: str = ""  # what is behind the forced deficits
    owners: str = ""  # where the owners of orders come from
    coins: str = ""  # how open interest is counted

    def prices_like(self, other: "Method") -> bool:
        """Whether the two would price the same books and owners alike."""
        return (self.side, self.sar, self.depth, self.haircut) == (other.side, other.sar, other.depth, other.haircut)

    def fits(self, present: "Method", part: Literal["fund", "forced", "owners", "coins"]) -> bool:
        """Whether one part is the same as in the `present` method. One that was not stored is taken to be."""
        return getattr(self, part) in ("", getattr(present, part))

    @property
    def band(self) -> str:
        return self.depth.rpartition(" ")[2]


@dataclass(frozen=True)
class Sample:
    time: float
    dex: str
    method: Method
    tokens: tuple[str, ...]
    figures: dict[str, float]  # the known ones only
    columns: dict[str, Floats]  # an entry a token

    def figure(self, name: str) -> float:
        """NaN if it is unknown. A name that no sample has is an error."""
        if name in self.figures:
            return self.figures[name]
        FIGURES.check(name)
        return math.nan

    def column(self, name: str) -> Floats:
        """Likewise."""
        if name in self.columns:
            return self.columns[name]
        COLUMNS.check(name)
        return np.full(len(self.tokens), np.nan)

    def possible(self, name: str) -> Range | None:
        least, most = self.figure(f"{name}.least"), self.figure(f"{name}.most")
        return None if math.isnan(least) else Range(least, most)

    def steady(self, name: str) -> Floats:
        """A column of depth, unknown wherever lost layers have made it rough."""
        return np.where(np.isnan(self.column("steady_depth")), np.nan, self.column(name))

    @property
    def coins(self) -> Floats:
        """Each token's open interest in coins."""
        return self.column("open_interest") / self.column("mid")

    @property
    def adjusted(self) -> Floats:
        """Each token's adjusted slippage, on the side that alerts use."""
        return self.column(f"{self.method.side}.adjusted")

    @property
    def cost(self) -> Floats:
        """What that makes its stress order cost, in USD."""
        return self.adjusted * self.column("stress_notional")
