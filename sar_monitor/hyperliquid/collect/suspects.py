"""Finding the coin whose subscription drops the connection. The exchange closes without saying which. No I/O.

Coins that a dropped connection left unanswered are suspects. The next connection tries them first,
a batch at a time, and then those of a fatal batch one by one. A coin that is fatal alone is set aside.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

FIRST_WAIT, LONGEST_WAIT = 30.0, 3_600.0  # short at first, since a storm of resets can frame any coin
FEW = 4  # so many suspects are tried alone at once


@dataclass
class _Aside:
    until: float
    wait: float


class Suspects:
    def __init__(self) -> None:
        self.aside: dict[str, _Aside] = {}
        self._batches: list[list[str]] = []  # still to be tried, the next one first
        self._on_trial: list[str] = []

    def __contains__(self, coin: object) -> bool:
        return coin in self.aside or any(coin in batch for batch in self._batches)

    def next_trial(self, wanted: Collection[str], now: float) -> list[str]:
        """The coins to subscribe to on their own now, if any. `passed` or `dropped` is due after that."""
        self.aside = {coin: aside for coin, aside in self.aside.items() if coin in wanted}
        self._on_trial = []
        while self._batches and not self._on_trial:
            self._on_trial = [coin for coin in self._batches.pop(0) if coin in wanted]
        if not self._on_trial:
            self._on_trial = [coin for coin, aside in self.aside.items() if aside.until <= now][:1]
        return self._on_trial

    def passed(self) -> list[str]:
        """The connection outlived the trial. Gives the coins that are no longer set aside."""
        tried, self._on_trial = self._on_trial, []
        cleared = [coin for coin in tried if self.aside.pop(coin, None)]
        if cleared:  # a failing network may have been taken for this coin, and so for the others too
            for aside in self.aside.values():
                aside.until = -math.inf
        return cleared

    def dropped(self, unanswered: list[str], now: float) -> str | None:
        """The connection was dropped just after those coins were asked for. Gives the culprit, once known."""
        tried, self._on_trial = self._on_trial, []
        if len(tried) == 1 and tried[0] in unanswered:
            (coin,) = tried
            wait = min(2 * self.aside[coin].wait, LONGEST_WAIT) if coin in self.aside else FIRST_WAIT
            self.aside[coin] = _Aside(now + wait, wait)
            return coin
        new = [coin for coin in unanswered if coin not in self]
        size = 1 if tried or len(new) <= FEW else math.isqrt(len(new))
        self._batches[:0] = [new[start : start + size] for start in range(0, len(new), size)]
        return None

    def any_due(self, now: float) -> bool:
        return bool(self._batches) or any(aside.until <= now for aside in self.aside.values())
