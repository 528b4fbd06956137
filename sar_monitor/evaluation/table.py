"""The figures of every token on one side, as the first step of Algorithm 2 leaves them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from sar_monitor.evaluation.owners import Concentration
from sar_monitor.evaluation.uncertainty import Estimate
from sar_monitor.risk.arrays import Bools, Floats

Basis = Literal["raw", "adjusted"]  # before the haircut, and after
BASES: tuple[Basis, ...] = ("raw", "adjusted")


@dataclass(frozen=True)
class TokenTable:
    """Arrays have an entry a token, and NaN means unknown.

    Slippage comes with a range for each of two readers. `bounds` is published: it allows for where in its bucket an
    order rests, so it always has some width. `slippage` is for alerts: it is as wide only where data is missing, and
    otherwise closes on the value. Neither range is ever NaN.
    """

    priced: Bools  # its open interest is fresh, and its fresh layers hold the order or reach the horizon
    fill: Floats  # the share of the stress order filled within the horizon
    charged: Floats  # the part of raw slippage that is for that share; the horizon sets the rest
    slippage: dict[Basis, Estimate]
    bounds: dict[Basis, Estimate]
    concentration: Concentration
    coverage: Floats  # the share of the band whose owners are known
    haircut: Floats
    markup: Floats  # adjusted = raw x (1 + markup); it is the haircut, unless the settings opt in to more
    depth: Floats  # USD within the band
    steady_depth: Floats  # the same, but unknown where lost layers have made it rough

    @property
    def raw(self) -> Floats:
        return self.slippage["raw"].value

    @property
    def adjusted(self) -> Floats:
        return self.slippage["adjusted"].value

    @cached_property
    def lower(self) -> Floats:
        """The lower bound on the raw slippage of each priced token."""
        return np.where(self.priced, self.bounds["raw"].least, np.nan)

    @cached_property
    def upper(self) -> Floats:
        return np.where(self.priced, self.bounds["raw"].most, np.nan)

    @property
    def hhi(self) -> Floats:
        return self.concentration.hhi.value

    @property
    def top_share(self) -> Floats:
        return self.concentration.top_share.value

    @property
    def effective_providers(self) -> Floats:
        return 1 / self.hhi
