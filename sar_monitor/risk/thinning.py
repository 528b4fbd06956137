"""A book scaled down to a given depth."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sar_monitor.risk.arrays import Floats, column, divide, outward
from sar_monitor.risk.ladder import Ladder
from sar_monitor.risk.slices import distance
from sar_monitor.risk.walk import share_within


def thinned(ladder: Ladder, mid: Floats, bands: Sequence[float], depths: Floats) -> Ladder:
    """The books with no more than `depths` within each of `bands`. No stretch of a book is ever scaled up.

        what a stretch between two bands keeps = min(what it holds, the outer band's depth - what is kept inside it)

    Past the last band, a book keeps the same share as within it.

    Paper: not in it.
    Units: `bands` are rising fractions of mid. `depths` is in USD, with a row a band and a column a token.
    """
    sign, price = outward(ladder.side), column(mid)
    near = distance(ladder, ladder.near, price)
    far = ladder.likely_end(near, distance(ladder, ladder.far, price))
    held, kept = np.zeros((2, len(mid)))
    starts, ends, sizes = [], [], []
    for place, (inner, outer) in enumerate(pairwise([-1.0, *bands, np.inf])):
        start, end = np.clip(near, inner, outer), np.clip(far, inner, outer)
        coins = ladder.size * (share_within(near, far, outer) - share_within(near, far, inner))
        if place < len(bands):
            usd = (coins * price * (1 + sign * (start + end) / 2)).sum(axis=1)
            keeps = np.clip(depths[place] - kept, 0, usd)
            share, held, kept = divide(keeps, usd, 1), held + usd, kept + keeps
        else:
            share = divide(kept, held, 1)
        starts.append(start)
        ends.append(end)
        sizes.append(coins * column(share))

    size = np.concatenate(sizes, axis=1)
    near, far = (price * (1 + sign * np.concatenate(each, axis=1)) for each in (starts, ends))
    return Ladder(ladder.side, near, far, size, np.ones_like(size), ladder.reach)
