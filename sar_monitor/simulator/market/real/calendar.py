"""How depth follows the time of day and the day of the week. Times are Unix seconds."""

import math
import random

from sar_monitor.simulator.market.real.figures import DAY, HOUR, WEEKEND_FALL

# The size of the weekend's fall is measured. Its hours, and the whole daily rhythm, are assumed.
DAILY_SWING = 0.08
DEEPEST_AT = 15 * HOUR  # UTC
WEEKEND_STARTS = DAY + 21 * HOUR  # Friday at 21:00 UTC, since Unix time began on a Thursday
WEEKEND_LASTS = 50 * HOUR
WEEKEND_RAMP = HOUR


def daily(now: float) -> float:
    """The logarithm of depth over its daily average."""
    return DAILY_SWING * math.cos(2 * math.pi * (now - DEEPEST_AT) / DAY)


def weekend(now: float, seed: int) -> float:
    """The logarithm of depth over a weekday's, on a dex of markets that close at weekends."""
    week, since_start = divmod(now - WEEKEND_STARTS, 7 * DAY)
    if since_start >= WEEKEND_LASTS:
        return 0.0
    progress = min(1.0, since_start / WEEKEND_RAMP, (WEEKEND_LASTS - since_start) / WEEKEND_RAMP)
    fall = random.Random(f"{seed} {week:.0f}").uniform(*WEEKEND_FALL)
    return progress * math.log(1 - fall)
