"""One evaluation of one dex, as history stores it. `figures.py` declares what the rules read of it."""

import math
from dataclasses import dataclass
from enum import Flag, auto
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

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

    def is_under(self, threshold: float) -> bool | None:
        """Likewise."""
        if self.most < threshold:
            return True
        return False if self.least >= threshold else None


class Setting(Flag):
    """The groups of settings that a figure can rest on."""

    NONE = 0
    SIDE = auto()
    BAND = auto()
    SAR = auto()
    HAIRCUT = auto()
    FUND = auto()
    FORCED = auto()
    OWNERS = auto()
    COINS = auto()


class Method(NamedTuple):
    """Figures are comparable over time only while the settings behind them stay the same."""

    side: str
    sar: str
    depth: str
    haircut: str = ""

    # Release 0.1 did not store the rest. One that was not stored is taken to be today's.
    fund: str = ""
    forced: str = ""  # what is behind the forced deficits
    owners: str = ""  # where the owners of orders come from
    coins: str = ""  # how open interest is counted

    @property
    def band(self) -> str:
        return self.depth.rpartition(" ")[2]

    def prices_like(self, other: "Method") -> bool:
        """Whether the two would price the same books and owners alike."""
        return (self.side, self.sar, self.depth, self.haircut) == (other.side, other.sar, other.depth, other.haircut)

    def fits(self, present: "Method", settings: Setting) -> bool:
        """Whether these settings were the same as in the `present` method."""
        return self == present or not settings & _differences(self, present)


@lru_cache(maxsize=64)
def _differences(stored: Method, present: Method) -> Setting:
    differs = {
        Setting.SIDE: stored.side != present.side,
        Setting.BAND: stored.band != present.band,
        Setting.SAR: stored.sar != present.sar,
        Setting.HAIRCUT: stored.haircut != present.haircut,
        Setting.FUND: stored.fund not in ("", present.fund),
        Setting.FORCED: stored.forced not in ("", present.forced),
        Setting.OWNERS: stored.owners not in ("", present.owners),
        Setting.COINS: stored.coins not in ("", present.coins),
    }
    return Setting(sum(setting.value for setting, is_different in differs.items() if is_different))


@dataclass(frozen=True)
class Sample:
    """What is unknown is absent or NaN. Old history and blind evaluations lack a lot."""

    time: float
    dex: str
    method: Method
    tokens: tuple[str, ...]
    figures: dict[str, float]  # of the whole dex
    columns: dict[str, Floats]  # an entry a token

    @cached_property
    def derived(self) -> dict[object, Floats]:
        """The columns that have been derived from it so far. It is no field, so a changed copy starts without."""
        return {}

    def figure(self, name: str) -> float:
        return self.figures.get(name, math.nan)

    def column(self, name: str) -> Floats:
        if name in self.columns:
            return self.columns[name]
        return np.full(len(self.tokens), np.nan)

    @property
    def has_headline(self) -> bool:
        """Whether enough tokens were priced for there to be a SaR."""
        return "sar.least" in self.figures
