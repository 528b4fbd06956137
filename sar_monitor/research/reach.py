"""Advice for archives whose books are too shallow: which tokens they cannot price, and what size they could."""

import math
from collections import Counter
from itertools import compress

import numpy as np

from sar_monitor import risk
from sar_monitor.config import RiskSettings
from sar_monitor.evaluation import SIDES, DexReport
from sar_monitor.risk.arrays import Floats, outward
from sar_monitor.text import percent, printable, usd

OF_THE_TIME = 0.95


class Reach:
    """Tallies are kept by rounded value, so memory does not grow with the replay."""

    def __init__(self, settings: RiskSettings) -> None:
        self._settings = settings
        self._betas, self._caps, self._unfilled = Counter[float](), Counter[float](), Counter[str]()
        self._evaluations = self._withheld = 0

    def observe(self, dex: DexReport) -> None:
        """Tally the largest beta, and the largest cap in USD, with which this evaluation would have had a headline."""
        visible = _visible_usd(dex)
        if np.isnan(visible).all():
            return
        self._evaluations += 1
        self._withheld += not dex.alerting.headlines
        self._unfilled.update(compress(dex.tokens, visible < dex.stress_notional))
        coverage = max(self._settings.min_coverage, 0.01)
        self._betas[_rounded_down(_reached_by(coverage, visible / dex.open_interest))] += 1
        self._caps[_rounded_down(_reached_by(coverage, visible))] += 1

    def advice(self) -> list[str]:
        """Lines for the end of a replay. There are none if every stress order fitted."""
        if not self._unfilled:
            return []
        names = [printable(name) for name, _ in self._unfilled.most_common()]
        listed = ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")
        withheld = percent(self._withheld / self._evaluations, 0)
        lines = [
            f"This archive has 20 levels a side. They could not always hold the stress order of: {listed}.",
            f"Those were left out, and {withheld} of evaluations had no headline.",
        ]
        beta, cap = _mostly_reached(self._betas), _mostly_reached(self._caps)
        if beta < self._settings.beta:
            lines.append(
                f"For a headline {OF_THE_TIME:.0%} of the time, set risk.beta: {100 * beta:.2g}% "
                f"or risk.liquidation_cap: {cap:.0f} ({usd(cap)})."
            )
            lines.append("That is a smaller shock than the paper's, so its thresholds do not carry over.")
        return lines


def _visible_usd(dex: DexReport) -> Floats:
    """The largest order that each token's levels can price, on the sides that alerts use. NaN without data."""
    sides = [side for side in SIDES if side == dex.alert_side] or SIDES
    coins = np.min([_visible_coins(dex.inputs.books.ladders[side]) for side in sides], axis=0)
    return np.where((coins > 0) & (dex.open_interest > 0), coins * dex.mid, np.nan)


def _visible_coins(ladder: risk.Ladder) -> Floats:
    """A book that is seen to its end prices any order."""
    is_whole = outward(ladder.side) * ladder.reach == np.inf
    return np.where(is_whole, np.inf, ladder.size.sum(axis=1))


def _reached_by(share: float, values: Floats, weights: list[int] | None = None) -> float:
    """The largest value that this share of them reach. It is SaR's quantile, counted from the other end."""
    return -risk.slippage_at_risk(-values, share, weights=weights)


def _mostly_reached(tally: Counter[float]) -> float:
    return _reached_by(OF_THE_TIME, np.array(list(tally)), list(tally.values()))


def _rounded_down(value: float) -> float:
    """To two significant figures."""
    if math.isinf(value):
        return value
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.floor(value / step) * step
