"""Weeks of one series, kept thinly."""

import math

import numpy as np

from sar_monitor.regime.window import TokenWindow
from sar_monitor.risk.arrays import Floats

HOUR, DAY, WEEK = 3_600.0, 86_400.0, 7 * 86_400.0
USUAL_MEMORY = 4 * WEEK
STEPS = (60.0, 120.0, 300.0, 600.0, 1_800.0, HOUR)  # between readings, as the past grows
MAX_FINE_ROWS = 128


class Past(TokenWindow):
    """Readings are evenly spaced: a minute apart at first, and an hour apart after a few days."""

    dtype = np.float32  # which is no less than history keeps

    def __init__(self) -> None:
        super().__init__(USUAL_MEMORY, STEPS[0])

    def remember(self, now: float, tokens: tuple[str, ...], row: Floats) -> None:
        if self.times.size and now - self.times[-1] > WEEK:  # the market may be another by now
            self.step = STEPS[0]
            self.expire(math.inf)
        self.follow(tokens, now)
        self.add(now, row)
        self._thin()

    def _thin(self) -> None:
        while len(self.times) > MAX_FINE_ROWS and self.step < STEPS[-1]:
            self.step = STEPS[STEPS.index(self.step) + 1]
            _, firsts = np.unique(self.times // self.step, return_index=True)
            self._change_to(self.times[firsts], self.rows[firsts])
