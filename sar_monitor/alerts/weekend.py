"""A HIP-3 dex's first weekend, when its books thin out and it has no history to show that this is usual.

Each market-wide rule pages once, and is not repeated until Monday.
"""

import math
from datetime import UTC, datetime

from msgspec import Struct, field

from sar_monitor.alerts.loudness import WEEK
from sar_monitor.facts import Facts

# The markets behind a HIP-3 dex close from Friday evening to Sunday night. These are hours from Monday 00:00 UTC.
WEEKEND = (4 * 24 + 20, 7 * 24 + 1)
THIN_WEEKEND = 0.6  # of usual liquidity; above this, a page is not about the weekend
THINNEST_WEEKEND = 0.33


class FirstWeekend(Struct):
    """Where one dex stands. It is saved, so that a restart does not page again."""

    is_on: bool = False  # the last evaluation saw the dex, and it was no thinner than weekends are
    is_thin: bool = False  # and yet so thin that a page is about the weekend
    paged: set[str] = field(default_factory=set)  # the rules that have

    def update(self, facts: Facts, wall: float) -> None:
        """Take in one evaluation. Unknown liquidity, as after a start, neither excuses a page nor ends the weekend."""
        liquidity = facts.usual.liquidity
        is_due = facts.sample.dex != "main" and facts.usual.memory < WEEK and _is_weekend(wall)
        self.is_on = is_due and liquidity > THINNEST_WEEKEND
        self.is_thin = self.is_on and liquidity < THIN_WEEKEND
        is_hidden = is_due and math.isnan(liquidity)
        if not (self.is_on or is_hidden):
            self.paged.clear()

    def note_loud(self, rule: str) -> None:
        if self.is_thin:
            self.paged.add(rule)

    def has_paged(self, rule: str) -> bool:
        """Thin books swing widely, so a rule may clear and fire again several times in one weekend."""
        return self.is_on and rule in self.paged


def _is_weekend(wall: float) -> bool:
    moment = datetime.fromtimestamp(wall, UTC)
    hour = moment.weekday() * 24 + moment.hour
    start, end = WEEKEND
    return start <= hour or hour + 7 * 24 < end
