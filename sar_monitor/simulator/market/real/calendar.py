"""How depth follows the time of day and the days on which stock markets are shut. Times are Unix seconds."""

import math
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import holidays
import numpy as np

from sar_monitor.simulator.market.real import figures
from sar_monitor.simulator.market.real.figures import DAY, HOUR

NEW_YORK = ZoneInfo("America/New_York")
SATURDAY = 5

# The main dex's rhythm is assumed.
DAILY_SWING = 0.08
DEEPEST_AT = 15 * HOUR  # UTC

# Hours in New York. Readings four hours apart bound each of these changes; where it lies between them is assumed.
SESSION_BEGINS, SESSION_ENDS = (9.5, 10.0), (15.5, 16.0)
CLOSING, REOPENING = (17.0, 18.0), (18.0, 21.0)

_HOURS = np.array(list(figures.OUTSIDE_SESSION))
_OUTSIDE_SESSION = np.log(list(figures.OUTSIDE_SESSION.values()))


class StockHour(NamedTuple):
    """Where a moment lies in the week of a dex that follows the stock market."""

    rhythm: float  # the logarithm of depth over its usual at this hour of an open day, without the session
    session: float  # from 0 outside the stock session, to 1 within it
    closed: float  # from 0 on an open day, to 1 in a weekend or a holiday
    next_open_day: date  # it names the weekend


def daily(now: float) -> float:
    """The logarithm of the main dex's depth over its daily average."""
    return DAILY_SWING * math.cos(2 * math.pi * (now - DEEPEST_AT) / DAY)


def stock_hour(now: float) -> StockHour:
    local = datetime.fromtimestamp(now, NEW_YORK)
    today, hour = local.date(), local.hour + local.minute / 60 + local.second / HOUR
    next_open_day = _next_open_day(today)
    opens_tomorrow = (next_open_day - today).days == 1
    if _is_open(today):
        closed = 0.0 if opens_tomorrow else _progress(hour, *CLOSING)
    else:
        closed = 1 - _progress(hour, *REOPENING) if opens_tomorrow else 1.0
    rhythm = float(np.interp(hour, _HOURS, _OUTSIDE_SESSION))
    session = _progress(hour, *SESSION_BEGINS) - _progress(hour, *SESSION_ENDS)
    return StockHour(rhythm, session, closed, next_open_day)


def _progress(hour: float, start: float, end: float) -> float:
    return min(1.0, max(0.0, (hour - start) / (end - start)))


@lru_cache(maxsize=64)
def _next_open_day(day: date) -> date:
    tomorrow = day + timedelta(days=1)
    return tomorrow if _is_open(tomorrow) else _next_open_day(tomorrow)


@lru_cache(maxsize=64)
def _is_open(day: date) -> bool:
    """Whether the New York Stock Exchange is. That its holidays are as thin as weekends is assumed."""
    return day.weekday() < SATURDAY and day not in holidays.financial_holidays("NYSE", years=day.year)
