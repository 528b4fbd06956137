"""How far exchange depth has fallen from its peak, over the same tokens at both times."""

from typing import NamedTuple

import numpy as np

from sar_monitor.facts import Drawdown, Range
from sar_monitor.regime.window import TokenWindow, step_for, until_changed
from sar_monitor.risk.arrays import Floats, divide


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


class _Table(NamedTuple):
    """A window's rows without NaN, so that a sum over some of the tokens is one dot product a row."""

    depth: Floats  # 0 where unknown
    known: Floats  # 1 or 0
    listed: Floats  # each row's sum


@until_changed
def _table(past: TokenWindow) -> _Table:
    depth, known = np.fmax(past.rows, 0), (~np.isnan(past.rows)).astype(float)
    return _Table(depth, known, listed=np.vecdot(depth, np.ones(len(past.tokens))))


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
        self._smoother.add(now, tokens, depth)
        smoothed = self._smoother.means(cadence)
        if smoothed is not None:
            self._past.add(now, smoothed)
        return smoothed

    def drawdown(self, smoothed: Floats) -> Drawdown | None:
        """The largest fall from any moment of the window to now. None if no token's depth is known."""
        known_now = ~np.isnan(smoothed)
        if not known_now.any():
            return None
        past, depth_now = _table(self._past), np.fmax(smoothed, 0)
        total_now = depth_now.sum()

        # Each of these has an entry for each past moment, and a last one for the present.
        # `then` and `now` are sums over the tokens that are known at both times.
        listed = np.append(past.listed, total_now)
        then = np.append(np.vecdot(past.depth, known_now.astype(float)), total_now)
        now = np.append(np.vecdot(past.known, depth_now), total_now)
        falls = divide(then - now, then, 0)
        if_stale_kept_all = divide(then - now, listed, 0)
        if_stale_lost_all = divide(listed - now, listed, 0)

        peak = int(falls.argmax())
        at_peak = self._past.rows[peak] if peak < len(self._past.rows) else smoothed
        lost = at_peak - smoothed
        return Drawdown(
            fall=float(falls[peak]),
            possible=Range(float(if_stale_kept_all.max()), float(if_stale_lost_all.max())),
            peak=float(then[peak]),
            now=float(now[peak]),
            lost=lost,
            memory=self._now - float(self._past.times[0]),
        )
