"""What has yet to be written. It stays small, however long the disk is away. No I/O."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self, TypeVar

from sar_monitor.alerts import Incident
from sar_monitor.facts import PortfolioSample, Sample

Timed = TypeVar("Timed", Sample, PortfolioSample)

WHOLE = 360  # the latest samples, which are all kept: six hours of one dex
HOURLY = 720  # earlier ones, one an hour for each dex


class Redating(NamedTuple):
    """The system clock was stepped. Rows stamped from `start` to `end` since its last step are to move `by` so much."""

    start: float
    end: float
    by: float

    def applied(self, samples: list[Timed]) -> list[Timed]:
        return [replace(x, time=x.time + self.by) if self.start <= x.time <= self.end else x for x in samples]


@dataclass
class Backlog:
    samples: list[Sample] = field(default_factory=list)
    extremes: list[Sample] = field(default_factory=list)
    incidents: list[Incident] = field(default_factory=list)
    portfolios: list[PortfolioSample] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.samples or self.extremes or self.incidents or self.portfolios)

    def extend(self, later: Self) -> None:
        self.samples = _thinned(self.samples + later.samples)
        self.extremes = (self.extremes + later.extremes)[-WHOLE:]
        self.incidents = (self.incidents + later.incidents)[-10 * WHOLE :]
        self.portfolios = (self.portfolios + later.portfolios)[-10 * WHOLE :]

    def redated(self, redating: Redating) -> Self:
        samples, extremes = redating.applied(self.samples), redating.applied(self.extremes)
        return replace(self, samples=samples, extremes=extremes, portfolios=redating.applied(self.portfolios))


def _thinned(samples: list[Sample]) -> list[Sample]:
    hourly: dict[tuple[str, float], Sample] = {}
    for sample in samples[:-WHOLE]:
        hourly.setdefault((sample.dex, sample.time // 3_600), sample)
    return list(hourly.values())[-HOURLY:] + samples[-WHOLE:]
