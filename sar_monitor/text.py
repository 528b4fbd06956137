"""Figures as people read them, the same in alerts, on the terminal and on the page; and as JSON can hold them."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from difflib import get_close_matches

MOST_DIGITS = 4
_NOISE = 1e-9  # what arithmetic leaves of an exact 0 or 1


def percent(ratio: float, digits: int = 2) -> str:
    """A fraction as a percentage, or "unknown" or "infinite".

    A share that is neither none nor all never reads as 0% or 100%: it gets more digits instead.
    """
    if math.isnan(ratio):
        return "unknown"
    if math.isinf(ratio):
        return "infinite"
    if not _NOISE < ratio < 1 - _NOISE:
        return f"{ratio:.{digits}%}"
    for shown in range(digits, max(digits, MOST_DIGITS) + 1):
        text = f"{ratio:.{shown}%}"
        if float(text[:-1]) not in (0, 100):
            return text
    return "<0.0001%" if ratio < 0.5 else ">99.9999%"


def chosen(ratio: float, digits: int = 0) -> str:
    """A percentage that the user has chosen, with more than `digits` decimals if it takes that not to round it."""
    is_exact = abs(round(100 * ratio, digits) - 100 * ratio) < _NOISE
    return percent(ratio, digits) if is_exact else f"{100 * ratio:g}%"


def share_in_words(share: float) -> str:
    """Such as "a tenth", or "7.5%"."""
    if abs(share - 0.1) < 1e-4:
        return "a tenth"
    return "all" if share >= 0.995 else f"{100 * share:.2g}%"


def usd(amount: float) -> str:
    """Such as $950, $1.25M or $33.0M."""
    if not math.isfinite(amount):
        return percent(amount)  # "unknown" or "infinite"
    for unit, size in (("B", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(amount) >= size * 0.99995:  # anything from here up would round to 1,000.0 of the next unit down
            decimals = 2 if abs(amount) < 10 * size else 1
            return f"${amount / size:,.{decimals}f}{unit}"
    return f"${amount:,.0f}"


def number(value: float) -> str:
    """With one decimal, or "unknown" or "infinite"."""
    return f"{value:.1f}" if math.isfinite(value) else percent(value)


def figure(value: float) -> float | str | None:
    """JSON has no NaN or infinity. Unknown is null. Infinite slippage is a finding, so it is not: it is "Infinity"."""
    if math.isfinite(value):
        return float(value)
    return None if math.isnan(value) else "Infinity"


def duration(seconds: float) -> str:
    """Such as 45s, 1.5m, 24h or 7d. Days are used from two up."""
    for unit, size, used_from in (("d", 86_400, 2), ("h", 3_600, 1), ("m", 60, 1)):
        if seconds >= used_from * size:
            return f"{round(seconds / size, 1):g}{unit}"
    return f"{round(seconds, 1):g}s"


def closest(name: str, known: Iterable[str]) -> str | None:
    """The known name that was most likely meant, whatever its letter case."""
    by_lower = {each.lower(): each for each in known}
    return next((by_lower[match] for match in get_close_matches(name.lower(), by_lower, n=1)), None)


def printable(name: str) -> str:
    """A name from outside, with nothing that could start a new line, steer a terminal or reverse the text."""
    return name if name.isprintable() else "".join(each if each.isprintable() else "\ufffd" for each in name)


def parse_time(text: str) -> float:
    """ISO 8601, taken as UTC unless it has an offset, or Unix seconds or milliseconds."""
    text = text.strip()
    try:
        if re.fullmatch(r"0|\d{9,13}(\.\d+)?", text):
            return float(text) / (1000 if float(text) > 1e11 else 1)
        moment = datetime.fromisoformat(re.sub(r"\s*(UTC|Z)$", "Z", text.upper()))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        raise ValueError("not a time; write it like 2026-03-01T12:00:00Z, or as Unix seconds") from None
