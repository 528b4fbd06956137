"""How far exchange depth has fallen from its peak, over the same tokens at both times."""

import numpy as np

from sar_monitor.facts import Drawdown, Range
from sar_monitor.regime.window import TokenWindow, step_for, until_changed
from sar_monitor.risk.arrays import Floats, divide, floats


class Smoother:
    """Each token's mean over the last few minutes."""

    def __init__(self, span: float) -> None:
        self._recent = TokenWindow(span)

    def add(self, now: float, tokens: tuple[str, ...], depth: Floats) -> None:
        self._recent.follow(tokens, now)
        self._recent.add(now, depth)

    def means(self, cadence: float) -> Floats | None:
        """None until enough has been seen: one noisy reading, just after a start or an outage, is no mean.

        A token is unknown unless it was known in the last reading, and in half of them.
        """
        readings = len(self._recent.times)
        if readings * cadence < self._recent.span / 2:
            return None
        return np.where(np.isnan(self._recent.rows[-1]), np.nan, self._recent.means(least=readings / 2))


@until_changed
def _totals(depths: TokenWindow) -> Floats:
    return floats(np.vecdot(depths.rows, np.ones(len(depths.tokens))))


class DepthHistory:
    """Each token's smoothed depth over a window. It holds no NaN, so a sum over some tokens is a dot product."""

    def __init__(self, window: float, smoothing: float) -> None:
        self._smoother = Smoother(smoothing)
        self._depths = TokenWindow(window, step_for(window), blank=0)  # 0 where unknown
        self._known = TokenWindow(window, step_for(window), blank=0)  # 1 or 0
        self._now = 0.0

    def observe(self, now: float, tokens: tuple[str, ...], depth: Floats, cadence: float) -> Floats | None:
        """Take in each token's depth. Returns it smoothed, or None until enough has been seen to smooth."""
        self._now = now
        self._depths.follow(tokens, now)
        self._known.follow(tokens, now)
        self._smoother.add(now, tokens, depth)
        smoothed = self._smoother.means(cadence)
        if smoothed is not None:
            self._depths.add(now, np.fmax(smoothed, 0))
            self._known.add(now, ~np.isnan(smoothed))
        return smoothed

    def drawdown(self, smoothed: Floats) -> Drawdown | None:
        """The largest fall from any moment of the window to now. None if no token's depth is known."""
        known_now = ~np.isnan(smoothed)
        if not known_now.any():
            return None
        depths, known, depth_now = self._depths.rows, self._known.rows, np.fmax(smoothed, 0)
        total_now = depth_now.sum()

        # Each of these has an entry for each past moment, and a last one for the present.
        # `then` and `now` are sums over the tokens that are known at both times.
        listed = np.append(_totals(self._depths), total_now)
        then = listed if known_now.all() else np.append(np.vecdot(depths, known_now.astype(float)), total_now)
        now = np.append(np.vecdot(known, depth_now), total_now)
        falls = divide(then - now, then, 0)
        if_stale_kept_all = divide(then - now, listed, 0)
        if_stale_lost_all = divide(listed - now, listed, 0)

        peak = int(falls.argmax())
        at_peak = np.where(known[peak], depths[peak], np.nan) if peak < len(depths) else smoothed
        lost = at_peak - smoothed
        return Drawdown(
            fall=float(falls[peak]),
            possible=Range(float(if_stale_kept_all.max()), float(if_stale_lost_all.max())),
            peak=float(then[peak]),
            now=float(now[peak]),
            lost=lost,
            memory=self._now - self._depths.times.item(0),
        )
