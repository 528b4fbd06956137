"""How far exchange depth has fallen from its peak, over the same tokens at both times."""

import numpy as np

from sar_monitor.facts import Drawdown, Range
from sar_monitor.regime.window import TokenWindow, step_for
from sar_monitor.risk.arrays import Floats, divide


class Smoother:
    """Each token's mean over the last few minutes."""

    def __init__(self, span: float) -> None:
        self._recent = TokenWindow(span)

    def take(self, now: float, tokens: tuple[str, ...], depth: Floats, cadence: float) -> Floats | None:
        """None until enough has been seen: one noisy reading, just after a start or an outage, is no mean."""
        self._recent.follow(tokens, now)
        self._recent.add(now, depth)
        if len(self._recent.times) * cadence < self._recent.span / 2:
            return None
        seen = (~np.isnan(self._recent.rows)).sum(axis=0)
        is_seldom_seen = 2 * seen < len(self._recent.times)
        return np.where(np.isnan(depth) | is_seldom_seen, np.nan, self._recent.means())


class DepthHistory:
    """Each token's smoothed depth over a window."""

    def __init__(self, window: float, smoothing: float) -> None:
        self._smoother = Smoother(smoothing)
        self._past = TokenWindow(window, step_for(window))
        self._now = 0.0

    def observe(self, now: float, tokens: tuple[str, ...], depth: Floats, cadence: float) -> Floats | None:
        """Take in each token's depth. Returns it smoothed, or None until enough has been seen to smooth."""
        self._now = now
        self._past.follow(tokens, now)
        smoothed = self._smoother.take(now, tokens, depth, cadence)
        if smoothed is not None:
            self._past.add(now, smoothed)
        return smoothed

    def drawdown(self, smoothed: Floats) -> Drawdown | None:
        """The largest fall from any moment of the window to now. None if no token's depth is known."""
        known_now = ~np.isnan(smoothed)
        if not known_now.any():
            return None
        past = np.vstack([self._past.rows, smoothed])
        known_then = ~np.isnan(past)
        known_twice = known_then & known_now

        # Each of these has an entry for each moment.
        listed = past.sum(axis=1, where=known_then)
        then = past.sum(axis=1, where=known_twice)
        now = np.broadcast_to(smoothed, past.shape).sum(axis=1, where=known_twice)
        falls = divide(then - now, then, 0)
        if_stale_kept_all = divide(then - now, listed, 0)
        if_stale_lost_all = divide(listed - now, listed, 0)

        peak = int(falls.argmax())
        lost = past[peak] - smoothed
        own_falls = divide(lost, past[peak])
        own_falls = own_falls[~np.isnan(own_falls)]
        return Drawdown(
            fall=float(falls[peak]),
            possible=Range(float(if_stale_kept_all.max()), float(if_stale_lost_all.max())),
            peak=float(then[peak]),
            now=float(now[peak]),
            lost=lost,
            memory=self._now - float(self._past.times[0]),
            median_fall=float(np.median(own_falls)) if own_falls.size else 0.0,
        )
