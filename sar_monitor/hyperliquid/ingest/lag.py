"""How late the books are, judged without the system clock.

Each frame has the exchange's time. Its offset from our steady clock is the network's delay plus
whatever the two clocks differ by. The least offset seen is the usual one, and any more is lag.
"""

from sar_monitor.hyperliquid.wire import Dropped

DRIFT = 0.001  # two clocks may part by this share of the time that passes, and that is no lag
EARLY = 10.0  # a frame this many seconds ahead of the usual offset probably has a wrong time
EARLY_IS_USUAL_AFTER = 300.0


class Lag:
    def __init__(self, stale_after: float) -> None:
        self.seconds = 0.0  # of the newest frame
        self.measured_at = 0.0
        self._stale_after = stale_after
        self._usual: float | None = None
        self._settled = False  # the usual offset rests on more than one time
        self._time, self._offset, self._seen = -1, 0.0, 0.0  # of the last new time
        self._newest = 0
        self._early_since: float | None = None
        self._first_early = -1

    def measure(self, time: int, now: float) -> float:
        """The lag of a frame with this exchange time. Raises `Dropped` if it must not be used."""
        offset = now - time / 1000
        if time != self._time or self._usual is None:
            self._usual = self._follow(time, offset, now)
        if time == self._first_early:
            raise Dropped("implausible", "its time is in the future")
        lag = offset - self._usual if offset > self._usual else 0.0
        if self._early_since is not None:
            self.seconds = 0.0
        elif time >= self._newest:  # one old frame says nothing about the socket
            self._newest, self.seconds, self.measured_at = time, lag, now
        if lag > self._stale_after:
            raise Dropped("late", f"{lag:.0f} s later than usual")
        return lag

    def _follow(self, time: int, offset: float, now: float) -> float:
        """The usual offset, given a new time. It takes two times to lower it, as one may be wrong."""
        confirmed, elapsed = max(offset, self._offset), now - self._seen
        went_back = time < self._time
        self._time, self._offset, self._seen = time, offset, now
        if self._usual is None:
            return offset
        if not self._settled:
            self._settled = True
            if went_back:  # so the first time may have been from the future
                self._newest = 0
                return offset
        if offset >= self._usual - EARLY:
            self._early_since, self._first_early = None, -1
            return min(confirmed, self._usual + DRIFT * max(0.0, elapsed))
        if self._early_since is None:
            self._early_since, self._first_early = now, time
        return confirmed if now - self._early_since > EARLY_IS_USUAL_AFTER else self._usual
