"""A time as people write it. The date may come in any order that can be read only one way."""

import re
from contextlib import suppress
from datetime import date, datetime

from sar_monitor.text import parse_time

_FORMS = (
    r"\d{4}[/.]\d\d?[/.]\d\d?",  # 2027/1/14
    r"\d\d?[/.-]\d\d?[/.-]\d{4}",  # 14/01/2027, or 1/14/2027
    r"\d\d?[ -][a-z]+[ -]\d{4}",  # 14 Jan 2027
    r"[a-z]+ \d\d?,? \d{4}",  # January 14, 2027
)
_DATE = re.compile("|".join(_FORMS), re.IGNORECASE)
_ORDERS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")


def moment(value: object) -> float:
    """Unix seconds. A time with no offset is in UTC."""
    text = str(value).strip()
    found = _DATE.match(text)
    readings = _readings(found[0]) if found else set()
    if len(readings) > 1:
        raise ValueError("could be day first or month first; write it like 2026-03-01T12:00:00Z")
    if found and readings:
        text = readings.pop().isoformat() + text[found.end() :]
    return parse_time(text)


def _readings(text: str) -> set[date]:
    """Every date that the text could mean."""
    words = " ".join(re.findall(r"\w+", text))
    readings = set()
    for order in _ORDERS:
        with suppress(ValueError):
            readings.add(datetime.strptime(words, order).date())  # noqa: DTZ007  # only the date is kept
    return readings
