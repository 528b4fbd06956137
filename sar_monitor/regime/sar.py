"""Raw SaR over time. Raw, so that a change of attribution source is not read as a change in the market."""

import math

import numpy as np

from sar_monitor.facts import Jump, Trend
from sar_monitor.regime.window import Window

MIN_COVERAGE = 0.9
VOLATILITY_SHARE = 1 / 24  # volatility looks at the last hour of a day's window
BASELINE_SHARE = 1 / 24  # and a jump is measured from its first hour


def trend(window: Window, now: float, cadence: float) -> Trend:
    """`cadence` is the most that observations lie apart while nothing is wrong."""
    times, values = window.times - now, window.rows[:, 0]
    covered = np.minimum(np.diff(times, append=0.0), 1.5 * cadence)  # the seconds that each observation stands for
    coverage = min(1.0, float(covered.sum()) / window.span)
    if values.size < 2:
        return Trend(coverage)
    level = float(values.mean())
    recent = values[times >= -VOLATILITY_SHARE * window.span]
    volatility = float(recent.std()) if recent.size > 1 else math.nan
    found = Trend(coverage, level, dispersion=float(values.std()), volatility=volatility)
    if coverage < MIN_COVERAGE or not level > 0:
        return found
    centred = times - times.mean()
    slope = float((centred * (values - values[0])).sum() / (centred**2).sum())
    return found._replace(slope=slope, rise=slope * window.span / level)


def jump(window: Window, recent: Window) -> Jump | None:
    """The median of `recent` against that of the window's earliest data, once the two no longer overlap.

    Comparing with a day ago, rather than with the day's low, keeps a daily rhythm in liquidity from paging anyone.
    """
    if not (window.times.size and recent.times.size):
        return None
    baseline_end = window.times[0] + BASELINE_SHARE * window.span
    before = float(np.median(window.rows[window.times <= baseline_end]))
    if baseline_end >= recent.times[0] or before <= 0:
        return None
    return Jump(before, float(np.median(recent.rows)), float(recent.times[-1] - window.times[0]))
