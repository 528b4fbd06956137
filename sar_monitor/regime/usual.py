"""One dex's past, and what it makes usual."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sar_monitor.facts import Method, Norm, Sample, Usual, market_figures
from sar_monitor.facts.usual import FINDING_POSITIONS
from sar_monitor.regime.past import WEEK, Past
from sar_monitor.regime.season import WEEKS, season
from sar_monitor.risk.arrays import SIDES, Floats, divide, median

USUAL_MEMORY = WEEKS * WEEK + 86_400.0

_ONE_COLUMN = ("",)


class _Norms(NamedTuple):
    """The parts of `Usual` that can change only when a sample is taken, once a minute."""

    figures: dict[str, Norm]
    columns: dict[str, Floats]


class UsualTracker:
    """A figure computed under other settings is left out, unless those settings have no bearing on it."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._depth = Past(USUAL_MEMORY)
        self._figures = defaultdict[str, Past](Past)
        self._columns = defaultdict[str, Past](Past)
        self._season: float | None = None
        self._norms: _Norms | None = None
        self._minute, self._tokens = -1, tuple[str, ...]()

    def follow(self, method: Method) -> None:
        """Take on a method that prices like the last one, and forget only what no longer fits."""
        if method == self._method:
            return
        if method.fund != self._method.fund:
            self._figures.pop("fund", None)
        if method.forced != self._method.forced:
            self._figures.pop("position_coverage", None)
            self._columns.pop("forced.least", None)
        self._method, self._norms = method, None

    def take(self, sample: Sample) -> None:
        minute, steady = math.floor(sample.time / 60), "steady_sar" in sample.figures
        if minute == self._minute and sample.tokens == self._tokens:
            return
        self._tokens, self._norms = sample.tokens, None
        self._minute = minute if steady else -1  # a blurred sample leaves the minute open to a better one
        if sample.method.depth == self._method.depth:
            has_changed = self._depth.remember(sample.time, sample.tokens, self._whole_depth(sample))
            if has_changed:
                self._season = None
        for name, value in self._comparable_figures(sample).items():
            self._figures[name].remember(sample.time, _ONE_COLUMN, np.array([value]))
        for name, row in self._comparable_columns(sample).items():
            self._columns[name].remember(sample.time, sample.tokens, row)

    def usual(self, sample: Sample) -> Usual:
        """For the sample that was taken last."""
        if sample.tokens != self._depth.tokens:
            return Usual()
        if self._season is None:
            self._season = season(self._depth, sample.time)
        if self._norms is None:
            self._norms = self._find_norms(sample.tokens)
        ratios = divide(sample.column("steady_depth"), self._depth.usual())
        ratios = ratios[~np.isnan(ratios)]
        enough = ratios.size and 2 * ratios.size >= len(sample.tokens)
        return Usual(
            memory=self._depth.memory(sample.time),
            figures=self._norms.figures,
            columns=self._norms.columns,
            liquidity=median(ratios) if enough else math.nan,
            compared=ratios.size,
            season=self._season,
        )

    def _find_norms(self, tokens: tuple[str, ...]) -> _Norms:
        pasts = {name: past for name, past in self._columns.items() if past.tokens == tokens}
        columns = {name: past.usual() for name, past in pasts.items()}
        columns |= {f"{side}.spread": pasts[f"{side}.wide_depth"].spread() for side in SIDES}
        if "coverage" in pasts:
            columns["coverage.low"] = pasts["coverage"].low()
        if "forced.least" in pasts:
            columns["forced.high"] = pasts["forced.least"].high(FINDING_POSITIONS)
        return _Norms({name: past.norm() for name, past in self._figures.items()}, columns)

    def _whole_depth(self, sample: Sample) -> Floats:
        """A reading of a few tokens would use up the hour's place, so it counts as none."""
        depth = sample.column("steady_depth")
        return depth if sample.possible("sar") else np.full_like(depth, np.nan)

    def _comparable_figures(self, sample: Sample) -> dict[str, float]:
        theirs, ours = sample.method, self._method
        names = []
        if theirs.fits(ours, "fund"):
            names += ["fund"]
        if _same_deficits(theirs, ours):
            names += ["position_coverage"]  # its memory is how long forced deficits have been watched
        if theirs.sar == ours.sar:
            names += ["raw_sar"]
        if theirs.sar == ours.sar and theirs.depth == ours.depth:
            names += ["depth", "typical_depth"]
        if _same_haircuts(theirs, ours):
            names += ["sar", "tsar", "cost"]
        figures = market_figures(sample)
        return {name: figures[name] for name in names}

    def _comparable_columns(self, sample: Sample) -> dict[str, Floats]:
        theirs, ours = sample.method, self._method
        columns = {f"{side}.wide_depth": sample.steady(f"{side}.wide_depth") for side in SIDES}
        if _same_deficits(theirs, ours):
            columns["forced.least"] = sample.column("forced.least")
        if theirs.band == ours.band:
            columns |= {f"{side}.depth": sample.steady(f"{side}.depth") for side in (*SIDES, ours.side)}
        if theirs.depth == ours.depth and theirs.fits(ours, "owners"):
            columns |= {name: sample.column(f"{ours.side}.{name}") for name in ("hhi", "top_share")}
            columns["coverage"] = sample.column("coverage")
        if theirs.fits(ours, "coins"):
            columns["coins"] = sample.coins
        if _same_haircuts(theirs, ours):
            columns |= {f"{side}.adjusted": sample.column(f"{side}.adjusted") for side in (*SIDES, ours.side)}
            columns["cost"] = sample.cost
        if not sample.possible("sar"):
            return {name: np.full_like(row, np.nan) for name, row in columns.items()}
        return columns


def _same_haircuts(theirs: Method, ours: Method) -> bool:
    return theirs.prices_like(ours) and theirs.fits(ours, "owners")


def _same_deficits(theirs: Method, ours: Method) -> bool:
    """They are of the book without its largest known owner."""
    return theirs.fits(ours, "forced") and theirs.fits(ours, "owners")
