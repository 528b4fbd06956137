"""The one source of time. Code that needs the time is handed a clock, or a reading from one."""

import asyncio
import time
from collections.abc import Awaitable
from contextlib import suppress
from datetime import UTC, datetime

# Unlike CLOCK_MONOTONIC on Linux, this one counts suspended time, so a laptop that wakes finds its books stale.
_STEADY = getattr(time, "CLOCK_BOOTTIME", None)


def _elapsed() -> float:
    return time.monotonic() if _STEADY is None else time.clock_gettime(_STEADY)


class Clock:
    """Unix seconds, in two forms that are equal until someone steps the system clock."""

    def __init__(self) -> None:
        self._origin = time.time() - _elapsed()

    def now(self) -> float:
        """Steady time, for every age and duration. It never jumps."""
        return self._origin + _elapsed()

    def wall(self) -> float:
        """System time, for stamps that leave the process."""
        return time.time()

    def offset(self) -> float:
        """By how many seconds the system clock has been stepped."""
        return round(self.wall() - self.now())

    def to_wall(self, steady: float) -> float:
        """The system time of an earlier `now()` reading."""
        return steady + round(self.wall() - self.now())


async def at_most(seconds: float | None, work: Awaitable[object]) -> None:
    """Wait for `work`, but cancel it and go on after this long."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await work


def rfc3339(seconds: float) -> str:
    """A Unix time as text, such as 2026-03-01T12:00:00.000Z."""
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
