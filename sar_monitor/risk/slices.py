"""The few slices of a ladder that a question is about.

Most of a ladder is padding, or lies far beyond an order or a band. Leaving that out first saves most of the arithmetic.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sar_monitor.risk.arrays import Bools, Floats, Indices, floats, outward
from sar_monitor.risk.ladder import Ladder

_SLACK = 1e-9  # far more than rounding can move a distance by


@dataclass(frozen=True)
class Slices:
    """Flat arrays with an entry a slice, in the order of their tokens."""

    token: Indices  # its row in the ladder
    place: Indices  # its place in the ladder's flattened tables
    near: Floats  # these two are distances from mid, as `distance` gives them
    far: Floats
    size: Floats
    nothing: Floats  # an entry a token: 0, or NaN where the mid is unknown

    def total(self, values: Floats) -> Floats:
        """Add up a figure of each slice, by token."""
        return self.nothing + np.bincount(self.token, values, len(self.nothing))

    def largest(self, values: Floats) -> Floats:
        """Each token's largest of a figure that is never negative."""
        found = np.zeros_like(self.nothing)
        np.maximum.at(found, self.token, values)
        return self.nothing + found


def marked(ladder: Ladder, mid: Floats, marks: Bools) -> Slices:
    """The marked slices that hold coins. `mid` has an entry a token."""
    place = np.flatnonzero(marks & (ladder.size > 0))
    token = place // ladder.size.shape[1]
    own_mid = mid[token]
    return Slices(
        token=token,
        place=place,
        near=distance(ladder, ladder.near.take(place), own_mid),
        far=distance(ladder, ladder.far.take(place), own_mid),
        size=ladder.size.take(place),
        nothing=0 * mid,
    )


def touching(ladder: Ladder, mid: Floats, band: float) -> Slices:
    """The slices that start within `band` of mid, or only just outside it."""
    edge = (mid * (1 + outward(ladder.side) * (band + _SLACK)))[:, None]
    return marked(ladder, mid, ladder.near >= edge if ladder.side == "bid" else ladder.near <= edge)


def aligned(ladder: Ladder, *figures: ArrayLike) -> tuple[Ladder, list[Floats]]:
    """The ladder and the figures, each with an entry a token. One book, or one value, stands for all."""
    rows, *repeated = np.broadcast_arrays(np.arange(len(ladder.reach)), *(floats(each).ravel() for each in figures))
    if len(rows) != len(ladder.reach):
        ladder = ladder.rows(rows)
    return ladder, repeated


def distance(ladder: Ladder, price: Floats, mid: Floats) -> Floats:
    """How far each price is from mid, as a fraction.

    A price on the wrong side of the mid counts as 0. That happens when the mid is a mark price, or a layer is older.
    """
    return np.maximum((price - mid) * (outward(ladder.side) / mid), 0)
