"""Thin books: the depth that each token keeps in the worst tenth of its hours, over the last four weeks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sar_monitor.facts import Column, figures
from sar_monitor.regime.past import DAY, HOUR, STEPS, Past
from sar_monitor.regime.window import until_changed
from sar_monitor.risk.arrays import SIDES, Bools, Floats, Side, floats

WORST = 0.1  # of the hours
ENOUGH_HISTORY = DAY
WALL = 10.0  # times the thin depth


@dataclass(frozen=True)
class ThinBooks:
    """Of one dex. A token without history has NaN depths."""

    tokens: tuple[str, ...]
    bands: tuple[float, ...]  # `risk.band`, 2% and 5%, from the narrowest, each once
    depths: dict[Side, Floats]  # USD within each band: a row a band, and a column a token
    history: Floats  # the seconds for which each token was watched

    @property
    def is_provisional(self) -> Bools:
        return self.history < ENOUGH_HISTORY


class _Low(NamedTuple):
    """One band of one side, with an entry a token."""

    depth: Floats
    history: Floats


def thin_books_of(tokens: tuple[str, ...], band: float, past_of: Callable[[Column], Past]) -> ThinBooks:
    """`past_of` gives a depth's past, with a column for each of `tokens`."""
    columns = {band: figures.DEPTH, figures.NEAR: figures.NEAR_DEPTH, figures.FAR: figures.FAR_DEPTH}
    if band in (figures.NEAR, figures.FAR):
        columns[band] = max(figures.DEPTH, columns[band], key=lambda sided: len(past_of(sided["bid"]).times))
    bands = tuple(sorted(columns))
    lows = {side: [_low(past_of(columns[each][side])) for each in bands] for side in SIDES}
    history = np.min([np.max([low.history for low in lows[side]], axis=0) for side in SIDES], axis=0)
    return ThinBooks(tokens, bands, {side: _stacked(lows[side]) for side in SIDES}, history)


def _stacked(lows: list[_Low]) -> Floats:
    """History from an older release lacks a band or two.

    Until such a band has a day of its own, it is taken to hold nothing beyond the band inside it.
    """
    longest = np.max([low.history for low in lows], axis=0)
    enough = np.minimum(longest - HOUR, ENOUGH_HISTORY)
    inside = np.where(longest > 0, 0.0, np.nan)
    rows = []
    for low in lows:
        inside = np.where(low.history >= enough, np.fmax(low.depth, inside), inside)
        rows.append(inside)
    return np.array(rows)


@until_changed
def _low(past: Past) -> _Low:
    """A reading stands for the time until the next, but for an hour at most: an outage is no part of history."""
    if not past.times.size:
        return _Low(np.full(len(past.tokens), np.nan), np.zeros(len(past.tokens)))
    stands_for = np.minimum(np.diff(past.times, append=past.times[-1] + STEPS[0]), HOUR)

    order = past.rows.argsort(axis=0)  # thinnest first, and unknown last
    depths = np.take_along_axis(past.rows, order, axis=0)
    seconds = np.where(np.isnan(depths), 0, stands_for[order])

    # The hours of a wall are left out, or they would push the worst tenth up among the better hours.
    is_wall = depths > WALL * _worst_tenth(depths, seconds)
    return _Low(_worst_tenth(depths, np.where(is_wall, 0, seconds)), seconds.sum(axis=0))


def _worst_tenth(depths: Floats, seconds: Floats) -> Floats:
    """Of each column of rising depths, the first by which that share of the seconds has passed."""
    passed = seconds.cumsum(axis=0)
    ranks = (passed < WORST * passed[-1]).sum(axis=0)
    return floats(depths[ranks, np.arange(len(ranks))])
