"""Kinds of hour. Books follow New York's clock, and thin out while its markets are closed."""

from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

NEW_YORK = ZoneInfo("America/New_York")
CLOSES_AT, OPENS_AT = 17, 21  # o'clock: on the eve of a day off, and on its own evening
SATURDAY = 5


class Hour(NamedTuple):
    is_closed: bool
    minute: int  # of the day, in New York


def hour_of(wall: float, *, has_holidays: bool) -> Hour:
    """The kind of hour at a system time. Only HIP-3 dexes, which list stocks, keep the stock exchange's holidays."""
    return _hour_of(int(wall // 60), has_holidays)


@lru_cache(maxsize=4_096)
def _hour_of(unix_minute: int, has_holidays: bool) -> Hour:
    moment = datetime.fromtimestamp(60 * unix_minute, NEW_YORK)
    today = moment.date()
    has_closed = moment.hour >= CLOSES_AT and _is_day_off(today + timedelta(days=1), has_holidays)
    has_yet_to_open = moment.hour < OPENS_AT and _is_day_off(today, has_holidays)
    return Hour(has_closed or has_yet_to_open, 60 * moment.hour + moment.minute)


def _is_day_off(day: date, has_holidays: bool) -> bool:
    return day.weekday() >= SATURDAY or (has_holidays and day in _holidays(day.year))


@cache
def _holidays(year: int) -> frozenset[date]:
    from holidays import financial_holidays  # only a HIP-3 dex needs it loaded

    return frozenset(financial_holidays("NYSE", years=year))
