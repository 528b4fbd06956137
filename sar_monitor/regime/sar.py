"""Raw SaR over time. Raw, so that a change of attribution source is not read as a change in the market."""

import math

import numpy as np

from sar_monitor.facts import Jump, Trend
from sar_monitor.regime.window import Window, until_changed
from sar_monitor.risk.arrays import median

MIN_COVERAGE = 0.9
VOLATILITY_SHARE = 1 / 24  # volatility looks at the last hour of a day's window
BASELINE_SHARE = 1 / 24  # and a jump is measured from its first hour


def trend(window: Window, now: float, cadence: float) -> Trend:
    """`cadence` is the most that observations lie apart while nothing is wrong."""
    if not window.times.size:
        return Trend(0.0)
    longest = 1.5 * cadence  # the most seconds that one observation stands for
    covered = _seconds_covered(window, longest) + min(now - window.times.item(-1), longest)
    coverage = min(1.0, covered / window.span)
    if window.times.size < 2:
        return Trend(coverage)
    level = _level(window)
    first_recent = int(window.times.searchsorted(now - VOLATILITY_SHARE * window.span))
    found = Trend(coverage, level, dispersion=_deviation(window, 0), volatility=_deviation(window, first_recent))
    if coverage < MIN_COVERAGE or not level > 0:
        return found
    slope = _slope(window)
    return found._replace(slope=slope, rise=slope * window.span / level)


@until_changed
def _seconds_covered(window: Window, longest: float) -> float:
    """Up to the last observation."""
    return float(np.minimum(np.diff(window.times), longest).sum())


@until_changed
def _level(window: Window) -> float:
    return float(window.rows.mean())


@until_changed
def _deviation(window: Window, first: int) -> float:
    """Of the observations from the `first` on."""
    values = window.rows[first:, 0]
    return float(values.std()) if values.size > 1 else math.nan


@until_changed
def _slope(window: Window) -> float:
    """By least squares."""
    times, values = window.times - window.times[-1], window.rows[:, 0]
    centred = times - times.mean()
    return float((centred * (values - values[0])).sum() / (centred**2).sum())


def jump(window: Window, recent: Window) -> Jump | None:
    """The median of `recent` against that of the window's earliest data, once the two no longer overlap.

    Comparing with a day ago, rather than with the day's low, keeps a daily rhythm in liquidity from paging anyone.
    """
    if not (window.times.size and recent.times.size):
        return None
    baseline_end = window.times[0] + BASELINE_SHARE * window.span
    before = median(window.rows[: window.times.searchsorted(baseline_end, side="right")])
    if baseline_end >= recent.times[0] or before <= 0:
        return None
    return Jump(before, median(recent.rows), float(recent.times[-1] - window.times[0]))
