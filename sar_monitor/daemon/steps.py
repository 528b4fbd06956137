"""Steps of the system clock, and whether each puts it right or wrong. No I/O.

Nothing says which reading is true, so a step counts as a correction only if there is a sign of that.
"""

from sar_monitor.storage import Redating

SMALLEST = 30.0  # seconds; less does history no harm
EARLIEST = 1_577_836_800.0  # 2020: no true reading is earlier
FIRST_SYNC = 3_600.0  # after a start, a host's clock may take so long to be set
WEEK = 7 * 86_400.0


class Steps:
    """An offset is system time less steady time."""

    def __init__(self, now: float, offset: float) -> None:
        self.offset = offset
        self._started = self._since = now  # stamps have had this offset since then
        self._previous: float | None = None  # the offset before the last step
        self._newest_before: float | None = None  # the last stamp with an earlier offset, in this run

    def take(self, now: float, offset: float, newest_found: float | None) -> Redating | None:
        """What a step means for the stamps since the last. They move by 0 if it is no correction.

        `newest_found` is the last stamp of earlier runs.
        """
        old = self.offset
        if abs(offset - old) < SMALLEST:
            return None
        is_correction = self._is_correction(now, offset, self._newest_before or newest_found or EARLIEST)
        redating = Redating(self._since + old - SMALLEST, now + old + SMALLEST, offset - old if is_correction else 0)
        if not is_correction:
            self._since, self._newest_before = now, now + old
        self.offset, self._previous = offset, old
        return redating

    def _is_correction(self, now: float, offset: float, newest: float) -> bool:
        def is_behind_history(offset: float) -> bool:
            return self._since + offset < max(newest, EARLIEST) - SMALLEST

        step = offset - self.offset
        if self._previous is not None and abs(offset - self._previous) < SMALLEST:
            return True  # the last step is undone
        if is_behind_history(offset):
            return False
        is_first_sync = now - self._started < FIRST_SYNC and step <= WEEK
        return is_behind_history(self.offset) or step < -WEEK or is_first_sync
