"""Weeks of one figure, kept thinly, and what is usual of it."""

import math

import numpy as np

from sar_monitor.facts import Norm
from sar_monitor.regime.window import TokenWindow, until_changed
from sar_monitor.risk.arrays import Floats, floats

HOUR, DAY, WEEK = 3_600.0, 86_400.0, 7 * 86_400.0
STEPS = (60.0, 120.0, 300.0, 600.0, 1_800.0, HOUR)  # between readings, as the past grows
MAX_FINE_ROWS = 128
MIN_READINGS = 3
RECENT = 4 * HOUR  # left out of the usual, so that what is being judged is not part of its own yardstick
SPREAD_OVER_HOURLY_NOISE = 1.4  # chosen on the simulator, as is how it grows for closer readings
_MAD_TO_DEVIATION = 1.4826


class Past(TokenWindow):
    """Readings are evenly spaced: a minute apart at first, and an hour apart after a few days."""

    def __init__(self, span: float = WEEK) -> None:
        super().__init__(span, STEPS[0])

    def remember(self, now: float, tokens: tuple[str, ...], row: Floats) -> bool:
        """Offer a reading, and say whether anything has changed."""
        due = self.is_due(now) and not np.isnan(row).all()
        if tokens == self.tokens and not due:
            return False
        if self.times.size and now - self.times[-1] > WEEK:
            self.step = STEPS[0]
            self.expire(math.inf)
        self.follow(tokens, now)
        if due:
            self.add(now, row)
            self._thin()
        return True

    def memory(self, now: float) -> float:
        """The seconds back to the earliest reading."""
        return now - float(self.times[0]) if self.times.size else 0.0

    @until_changed
    def usual(self) -> Floats:
        """Each token's median over the last week."""
        earlier = medians(self._earlier())
        is_short = np.isnan(earlier)
        if is_short.any():  # so its recent readings have to count too
            return np.where(is_short, medians(self.rows[self._week()]), earlier)
        return earlier

    @until_changed
    def high(self, learning: float) -> Floats:
        """What each token reaches on a bad day: more than in all but 5% of the week.

        The first `learning` seconds of the past count however recent they are.
        """
        return _quantiles(self._earlier(learning), 0.95)

    @until_changed
    def low(self) -> Floats:
        """Each token's lower quartile. After a lasting rise, it follows long after any median has."""
        return _quantiles(self._earlier(), 0.25)

    @until_changed
    def noise(self) -> Floats:
        """How far each logarithm moves from one reading to the next, as a standard deviation. NaN if unknown.

        It is taken from the changes, so that a steady rise is no noise.
        """
        rows = self.rows[self._week()]
        changes = np.diff(np.log(np.where(np.isfinite(rows) & (rows > 0), rows, np.nan)), axis=0)
        spread = medians(np.abs(changes - medians(changes)))
        return floats(_MAD_TO_DEVIATION * spread / math.sqrt(2))

    def spread(self) -> Floats:
        """How far each logarithm strays from its usual over days, as far as its noise foretells that."""
        spacing = (self.times[-1] - self.times[-2]) if len(self.times) > 1 else HOUR
        readings_an_hour = HOUR / np.clip(spacing, self.step, HOUR)
        return floats(self.noise() * SPREAD_OVER_HOURLY_NOISE * readings_an_hour**0.2)

    @until_changed
    def norm(self) -> Norm:
        """Of a past that has one column."""
        return Norm(
            value=float(self.usual()[0]),
            noise=float(self.noise()[0]),
            spread=float(self.spread()[0]),
            memory=self.memory(self.times[-1]) if self.times.size else 0.0,
        )

    def _earlier(self, at_least: float = 0.0) -> Floats:
        """The week's rows but for the recent ones. Of a short past, that is its first half, or `at_least` seconds."""
        times, rows = self.times[self._week()], self.rows[self._week()]
        if not times.size:
            return rows
        recent = min(RECENT, (times[-1] - times[0]) / 2)
        until = max(times[-1] - recent, times[0] + at_least)
        return rows[: np.searchsorted(times, until, side="right")]

    def _week(self) -> slice:
        return slice(np.searchsorted(self.times, self.times.max(initial=0) - WEEK), None)

    def _thin(self) -> None:
        while len(self.times) > MAX_FINE_ROWS and self.step < STEPS[-1]:
            self.step = STEPS[STEPS.index(self.step) + 1]
            _, firsts = np.unique(self.times // self.step, return_index=True)
            self._change_to(self.times[firsts], self.rows[firsts])


def _quantiles(rows: Floats, share: float) -> Floats:
    """Of each column's known values, or NaN with none."""
    columns = rows.shape[1]
    ranks = np.ceil(share * (~np.isnan(rows)).sum(axis=0)).astype(int) - 1
    in_order = np.sort(np.vstack([rows, np.full(columns, np.nan)]), axis=0)
    return floats(in_order[ranks, np.arange(columns)])


def medians(rows: Floats, least: int = MIN_READINGS) -> Floats:
    """Of each column's known values, or NaN with fewer than `least`. It is many times quicker than `np.nanmedian`."""
    known = (~np.isnan(rows)).sum(axis=0)
    if not len(rows):
        return np.full(rows.shape[1], np.nan)
    in_order, columns = np.sort(rows, axis=0), np.arange(rows.shape[1])
    middle = (in_order[(known - 1) // 2, columns] + in_order[known // 2, columns]) / 2
    return np.where(known >= least, middle, np.nan)
