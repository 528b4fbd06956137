"""How thin a market usually is at this hour: nights, and weekends. One past crisis must not excuse the next."""

from statistics import median_high

import numpy as np

from sar_monitor.regime.past import DAY, HOUR, WEEK, Past, medians
from sar_monitor.risk.arrays import Floats, divide

WEEKS = 4
AROUND = 1.5 * HOUR  # enough for a change to summer time
CRISIS = 0.33  # the thinnest weekend that was measured kept 38% of its depth
THIN_DAY = 0.8
LEEWAY = 0.85  # for the daily rhythm within a thin day


def season(depth: Past, now: float) -> float:
    """The liquidity that is usual now, from 0.33 to 1."""
    if depth.memory(now) < 2 * DAY - AROUND:
        return 1.0
    liquidity = medians(divide(depth.rows, depth.usual()).T, least=1)
    days = _at_this_hour(depth.times, liquidity, [now - back * DAY for back in range(1, 8)])
    weeks = _at_this_hour(depth.times, liquidity, [now - back * WEEK for back in range(1, WEEKS + 1)])
    found = [1.0]
    # The higher median needs two of the earlier days or weeks to agree.
    found += [median_high(each.values()) for each in (days, weeks) if len(each) > 1]
    if len(weeks) == 1:
        found += [_if_it_lasted(depth.times, liquidity, time, thinnest) for time, thinnest in weeks.items()]
    return min(found)


def _at_this_hour(times: Floats, liquidity: Floats, moments: list[float]) -> dict[float, float]:
    """The least liquidity around each moment that has any. A moment within a day of a crisis counts as 1."""
    found = {}
    for moment in moments:
        around = _between(times, liquidity, moment - AROUND, moment + AROUND)
        if around.size:
            crisis = _between(times, liquidity, moment - DAY, moment + DAY).min() < CRISIS
            found[moment] = 1.0 if crisis else float(around.min())
    return found


def _if_it_lasted(times: Floats, liquidity: Floats, moment: float, thinnest: float) -> float:
    """One earlier week is evidence only of what went on for most of a day, as a weekend does."""
    days = [_between(times, liquidity, start, start + DAY) for start in (moment - DAY, moment)]
    level = min((float(np.median(day)) for day in days if day.size >= 12), default=1.0)
    return max(thinnest, LEEWAY * level) if level < THIN_DAY else 1.0


def _between(times: Floats, values: Floats, start: float, end: float) -> Floats:
    return values[(start <= times) & (times <= end) & ~np.isnan(values)]
