"""The recent past of a number, or of a number for each token."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sar_monitor.risk.arrays import Bools, Floats


class Window:
    """The last `span` seconds, a row an observation. Of those that fall in one `step`, the first is kept."""

    def __init__(self, span: float, step: float = 0.0) -> None:
        self.span, self.step = span, step
        self.times: Floats = np.empty(0)
        self.rows: Floats = np.empty((0, 1))

    def expire(self, now: float) -> None:
        first = np.searchsorted(self.times, now - self.span)
        self.times, self.rows = self.times[first:], self.rows[first:]

    def add(self, now: float, row: ArrayLike) -> None:
        if self.step and self.times.size and math.floor(now / self.step) <= math.floor(self.times[-1] / self.step):
            return
        self.times, self.rows = np.append(self.times, now), np.vstack([self.rows, row])


class TokenWindow(Window):
    """A column a token, NaN where it was unknown."""

    def __init__(self, span: float, step: float = 0.0) -> None:
        super().__init__(span, step)
        self.rows = np.empty((0, 0))
        self.tokens: tuple[str, ...] = ()
        self._absent: dict[str, tuple[Floats, Floats]] = {}  # the times and the column of a token that may return

    def follow(self, tokens: tuple[str, ...], now: float) -> None:
        """Move to the present: forget old rows, set absent tokens aside, and give new tokens an unknown past."""
        self.expire(now)
        if tokens == self.tokens:
            return
        pasts = self._absent | {t: (self.times, self.rows[:, place].copy()) for place, t in enumerate(self.tokens)}
        self.rows, self.tokens = np.full((len(self.times), len(tokens)), np.nan), tokens
        for place, token in enumerate(tokens):
            times, column = pasts.pop(token, (np.empty(0), np.empty(0)))
            if times is self.times:
                self.rows[:, place] = column
            else:
                self.rows[np.isin(self.times, times), place] = column[np.isin(times, self.times)]
        self._absent = {token: past for token, past in pasts.items() if (past[0] >= now - self.span).any()}

    def evenly_spaced(self, columns: Bools) -> Floats:
        """Some columns, with a row of NaN in each gap, so that no change is measured across one."""
        gaps = np.flatnonzero(np.diff(self.times) > 1.9 * self.step) + 1
        return np.insert(self.rows[:, columns], gaps, np.nan, axis=0)

    def means(self) -> Floats:
        """Each token's mean over the times at which it was known."""
        known = ~np.isnan(self.rows)
        count = known.sum(axis=0)
        return np.where(count > 0, self.rows.sum(axis=0, where=known) / np.maximum(count, 1), np.nan)


def step_for(span: float) -> float:
    """A minute, like stored history, unless the window is too short for that to describe it."""
    return min(60.0, span / 120)
