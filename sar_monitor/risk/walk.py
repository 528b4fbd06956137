"""Walking a ladder: the paper's slippage function (Algorithm 1), and depth."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sar_monitor.risk.arrays import EPSILON, Bools, Floats, column, divide, floats, outward, share
from sar_monitor.risk.ladder import Ladder
from sar_monitor.risk.slices import Slices, aligned, distance, marked, touching


@dataclass(frozen=True)
class Slippage:
    """What `slippage` finds: an estimate and its bounds, each a fraction of mid, with an entry a token."""

    lower: Floats  # every slice at its near price
    estimate: Floats  # each slice spread evenly, up to the ladder's `likely_end`
    upper: Floats  # every slice at its far price
    fill: Floats  # the share of the order that the book absorbs within the horizon
    covered: Bools  # the ladder holds the whole order or the whole book, so nothing unseen matters
    charged: Floats = field(default_factory=lambda: floats(np.nan))  # the part of `estimate` that is for filled coins


def slippage(
    ladder: Ladder, mid: ArrayLike, quantity: ArrayLike, *, horizon: float | None = 0.25, mid_error: ArrayLike = 0.0
) -> Slippage:
    """What it costs to fill an order of `quantity` coins in each token, taking the best prices first.

        slippage = the sum over the fills of (coins x |price - mid|), over (quantity x mid)

    No coin costs more than `horizon`, and a coin that finds no order costs exactly that.
    With `horizon=None` it costs infinity, as in the paper.

    Paper: section 3.2, equation 9 and Algorithm 1. The horizon and the bounds are ours.
    Units: `mid` is in USD and `quantity` in coins. `horizon`, the results and `mid_error`, which is
    how far off the mid may be and widens the bounds, are fractions of mid.
    """
    limit = np.inf if horizon is None else horizon
    ladder, (mid, wanted, mid_error) = aligned(ladder, mid, quantity, mid_error)
    still_wanted = column(wanted) - (ladder.size.cumsum(axis=1) - ladder.size)  # when each slice is reached
    walked = marked(ladder, mid, still_wanted > 0)
    taken = np.minimum(still_wanted.take(walked.place), walked.size)

    def average(coins: Floats, cost: Floats, cost_of_rest: ArrayLike) -> Floats:
        """Over the whole order: `coins` at each slice's `cost`, and what is left at `cost_of_rest`."""
        rest = wanted - walked.total(coins)
        unfilled = rest * np.where(rest > EPSILON * wanted, cost_of_rest, 0)
        return np.minimum(divide(walked.total(coins * cost) + unfilled, wanted), limit)

    # The estimate takes a slice's coins to be spread evenly.
    width = ladder.likely_end(walked.near, walked.far) - walked.near
    walked_to = walked.near + width * (taken / walked.size)
    absorbed = taken * share_within(walked.near, walked_to, limit)
    mean_cost = (walked.near + np.minimum(walked_to, limit)) / 2

    # The bounds put them all at one end of the slice, and the mid at the matching end of its error.
    shift = outward(ladder.side) * mid_error * mid
    outer_mid, inner_mid = mid + shift, mid - shift
    least_cost = np.minimum(distance(ladder, ladder.near.take(walked.place), outer_mid[walked.token]), limit)
    most_cost = np.minimum(distance(ladder, ladder.far.take(walked.place), inner_mid[walked.token]), limit)
    least_cost_unseen = np.minimum(distance(ladder, ladder.reach, outer_mid), limit)

    holds_the_order = np.bincount(walked.token, taken, len(wanted)) >= wanted * (1 - EPSILON)
    return Slippage(
        lower=average(taken, least_cost, least_cost_unseen),
        estimate=average(absorbed, mean_cost, limit),
        upper=np.where(np.isnan(shift), np.nan, average(taken, most_cost, limit)),
        fill=np.minimum(divide(walked.total(absorbed), wanted), 1),
        covered=holds_the_order | reaches(ladder, mid, np.inf),
        charged=divide(walked.total(absorbed * mean_cost), wanted),
    )


def depth(ladder: Ladder, mid: ArrayLike, band: float = 0.01) -> Floats:
    """The value of the orders within `band` of mid. NaN where the ladder is cut off short of that.

        depth = the sum over those orders of coins x price

    A slice across the band's edge counts in proportion to the part of it that is inside. As in `slippage`,
    it is spread evenly up to the ladder's `likely_end`.

    Paper: section 3.1, equation 8, which counts coins. Section 7.1 reports it in dollars, as here.
    Units: `mid` and the result are in USD. `band` is a fraction of mid.
    """
    return NearMid(ladder, mid).depth(band)


def coins_within(ladder: Ladder, mid: ArrayLike, band: float) -> Floats:
    """The coins within `band` of mid, with each slice spread over its whole width. NaN where `depth` is."""
    return NearMid(ladder, mid).coins(band)


class NearMid:
    """What a ladder holds near mid. It is walked once for each band, however much is asked about that band."""

    def __init__(self, ladder: Ladder, mid: ArrayLike) -> None:
        self.ladder, (self.mid,) = aligned(ladder, mid)
        self._slices: dict[float, Slices] = {}

    def slices(self, band: float) -> Slices:
        if band not in self._slices:
            self._slices[band] = touching(self.ladder, self.mid, band)
        return self._slices[band]

    def reach(self, band: float) -> Bools:
        return reaches(self.ladder, self.mid, band)

    def depth(self, band: float) -> Floats:
        """See the function `depth`."""
        slices = self.slices(band)
        end = self.ladder.likely_end(slices.near, slices.far)
        coins = slices.size * share_within(slices.near, end, band)
        mean_distance = (slices.near + np.minimum(end, band)) / 2
        usd = self.mid * slices.total(coins * (1 + outward(self.ladder.side) * mean_distance))
        return np.where(self.reach(band), usd, np.nan)

    def coins(self, band: float) -> Floats:
        """See `coins_within`."""
        slices = self.slices(band)
        coins = slices.total(slices.size * share_within(slices.near, slices.far, band))
        return np.where(self.reach(band), coins, np.nan)

    def edge(self, band: float) -> Floats:
        """Where each token's slice across the band's edge lies: a row of near distances over a row of far ones.

        Both are 0 for a token that has no such slice.
        """
        slices = self.slices(band)
        is_across = (slices.near < band) & (slices.far > band + EPSILON)
        return floats([slices.largest(slices.near * is_across), slices.largest(slices.far * is_across)])


def reaches(ladder: Ladder, mid: Floats, limit: float) -> Bools:
    """Whether each token's book is known out to `limit` from mid."""
    return distance(ladder, ladder.reach, mid) >= limit - EPSILON


def share_within(near: Floats, far: Floats, limit: float) -> Floats:
    """How much of each slice lies no further than `limit` from mid."""
    width_inside = np.maximum(np.minimum(far, limit) - near, 0)
    is_all_inside = far <= limit + EPSILON  # this also decides for an exact price, which has no width
    return np.maximum(share(width_inside, far - near), is_all_inside)
