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
        return np.where(np.isnan(depth) | (2 * seen < len(self._recent.times)), np.nan, self._recent.means())


class DepthHistory:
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
        past = np.vstack([self._past.rows, smoothed])
        known_then, known_now = ~np.isnan(past), ~np.isnan(smoothed)
        listed = past.sum(axis=1, where=known_then)
        then = past.sum(axis=1, where=known_then & known_now)
        now = np.broadcast_to(smoothed, past.shape).sum(axis=1, where=known_then & known_now)
        if not known_now.any():
            return None
        falls = divide(then - now, then, 0)
        peak = int(falls.argmax())
        possible = Range(float(divide(then - now, listed, 0).max()), float(divide(listed - now, listed, 0).max()))
        lost = past[peak] - smoothed
        own_falls = divide(lost, past[peak])
        own_falls = own_falls[~np.isnan(own_falls)]
        return Drawdown(
            fall=float(falls[peak]),
            possible=possible,
            peak=float(then[peak]),
            now=float(now[peak]),
            lost=lost,
            memory=self._now - float(self._past.times[0]),
            median_fall=float(np.median(own_falls)) if own_falls.size else 0.0,
        )
