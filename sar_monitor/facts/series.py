"""The kinds of thing that `figures.py` declares."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from sar_monitor.facts.sample import Sample, Setting
from sar_monitor.risk.arrays import SIDES, Floats

ALERT_SIDES = (*SIDES, "worst", "funding")  # what `risk.side` may be


class Learnt(NamedTuple):
    """Marks a series that has a usual value."""

    rests_on: Setting = Setting.NONE  # readings under other such settings are no part of its past
    is_depth: bool = False  # it halves on a HIP-3 dex while the markets behind that are closed
    with_high: bool = False  # what it reaches on a bad day is wanted too


@dataclass(frozen=True, eq=False)
class Column:
    """A number for each token. It is stored under its name, unless it is derived from those that are."""

    name: str
    learnt: Learnt | None = None
    derive: Callable[[Sample], Floats] | None = None

    def of(self, sample: Sample) -> Floats:
        """The array is shared by all who read it, so it must not be changed."""
        if not self.derive:
            return sample.column(self.name)
        if self not in sample.derived:
            sample.derived[self] = self.derive(sample)
        return sample.derived[self]

    def may_be_in(self, sample: Sample) -> bool:
        return bool(self.derive) or self.name in sample.columns


@dataclass(frozen=True, eq=False)
class Figure:
    """A number for the whole dex, likewise."""

    name: str
    learnt: Learnt | None = None
    derive: Callable[[Sample], float] | None = None

    def of(self, sample: Sample) -> float:
        return self.derive(sample) if self.derive else sample.figures.get(self.name, math.nan)

    def may_be_in(self, sample: Sample) -> bool:
        return bool(self.derive) or self.name in sample.figures


Series = Column | Figure
Kind = TypeVar("Kind", Column, Figure)


@dataclass(frozen=True)
class Ends(Generic[Kind]):
    """The least and the most that missing data allows."""

    least: Kind
    most: Kind


def ends(kind: type[Kind], name: str) -> Ends[Kind]:
    return Ends(kind(f"{name}.least"), kind(f"{name}.most"))


def sided(kind: type[Kind], name: str, learnt: Learnt | None = None) -> dict[str, Kind]:
    """A stored series of each side."""
    return {side: kind(f"{side}.{name}", learnt) for side in ALERT_SIDES}
