"""The real exchange's limits on one IP address."""

from collections import deque

from sar_monitor.clock import Clock

PER_MINUTE = {"REST weight": 1_200, "new connections": 30, "messages": 2_000}
AT_ONCE = {"connections": 10, "subscriptions": 1_000}


class Limits:
    def __init__(self, clock: Clock) -> None:
        self.violations: list[str] = []
        self._clock = clock
        self._spent: dict[str, deque[float]] = {name: deque() for name in PER_MINUTE}

    def spend(self, name: str, amount: int = 1) -> bool:
        """Whether the last minute has room for this much more."""
        spent, now = self._spent[name], self._clock.now()
        while spent and spent[0] <= now - 60:
            spent.popleft()
        spent.extend([now] * amount)
        return self._within(name, len(spent), PER_MINUTE[name])

    def hold(self, name: str, count: int, others: int) -> bool:
        """Whether `count` fit beside those of other programs. Being crowded out is no violation."""
        return self._within(name, count, AT_ONCE[name]) and count + others <= AT_ONCE[name]

    def _within(self, name: str, used: int, limit: int) -> bool:
        if used > limit:
            self.violations.append(f"{name}: {used} of {limit}")
        return used <= limit
