"""A token's quotes: each is a maker's standing intent to show about so much at about such a distance.

The orders follow from the quotes and the present state alone, so nothing is computed while nobody looks. A quote sees
the price and its maker's size through a grid of its own, and its order stays as it is until one of them crosses a
line of that grid. The further from the price, the wider the grid, so distant orders rest longest.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sar_monitor.simulator.market.book import UNIT
from sar_monitor.simulator.market.real.book import POWERS, digits
from sar_monitor.simulator.market.real.figures import SMALL_TOKEN_ORDERS, Floats, Ints
from sar_monitor.simulator.market.real.profile import Profile

# Assumed, or fitted so that the market as a whole gives the measured figures.
PRICE_GRID = 0.2  # as a share of the quote's distance
SIZE_GRID = 0.2  # in the logarithm
LUMPINESS = 0.7  # the spread of the logarithm of neighbouring orders' sizes
INNER_EDGE, NEAR_EDGE = 0.01, 0.046  # with the grid's slack, makers' orders end at 5%
FAR_START, FAR_END = 0.053, 0.35
# Beyond 5% rest traders' orders, so they go with open interest. This is their share of it in each 1% of distance.
FAR_DENSITY = 0.0021


class _Stretch(NamedTuple):
    """The quotes of one side within one range of distance."""

    away: Floats
    usd: Floats


class Quotes:
    """One array a field, bids first."""

    def __init__(self, profile: Profile, shares: Floats, rng: np.random.Generator) -> None:
        bids, asks = _ladder(profile, rng), _ladder(profile, rng)
        self.away = np.concatenate([stretch.away for stretch in bids + asks])
        self._stretches = [stretch.usd for stretch in bids + asks]
        self.maker = self.share_out(shares, rng)
        self.is_ask = np.arange(len(self.away)) >= len(self.away) / 2

        over_price = np.where(self.is_ask, 1 + self.away, 1 - self.away)
        self._units = UNIT * over_price
        usual_coins = np.concatenate(self._stretches) / (profile.price * over_price)
        self._usual_lots = usual_coins * 10**profile.size_decimals
        self._price_grid = PRICE_GRID * self.away
        self._price_offset, self._size_offset = rng.random((2, len(self.away)))
        # By a price's number of digits: five figures and few enough decimals, or a whole number.
        five_figures = np.append(np.ones(5, np.int64), POWERS)
        self._ticks = np.clip(five_figures, 10**profile.size_decimals, UNIT)

    def share_out(self, shares: Floats, rng: np.random.Generator) -> Ints:
        """For each quote a place in `shares`, so that each place gets about its share of every stretch."""
        return np.concatenate([_share_out(usd, shares, rng) for usd in self._stretches])

    def prices(self, price: float) -> Ints:
        """Legal prices in millionths, rounded away from `price`."""
        seen = np.exp(_on_grid(math.log(price), self._price_grid, self._price_offset))
        return self.legal((seen * self._units).astype(np.int64), self.is_ask)

    def legal(self, units: Ints, is_ask: NDArray[np.bool_] | bool) -> Ints:
        """Prices in millionths, with those of bids rounded down to a tick, and those of asks up."""
        ticks = self._ticks[digits(units)]
        legal: Ints = (units // ticks + is_ask) * ticks
        return legal

    def lots(self, bids: float, asks: float, moods: Floats, scale: Floats) -> Ints:
        """`bids`, `asks` and each maker's mood are logarithms of size over the usual. `scale` applies exactly."""
        wanted = moods[self.maker] + np.where(self.is_ask, asks, bids)
        seen = np.exp(_on_grid(wanted, SIZE_GRID, self._size_offset))
        lots: Ints = np.rint(seen * scale * self._usual_lots).astype(np.int64)
        return lots


def _on_grid(value: Floats | float, width: Floats | float, offset: Floats) -> Floats:
    """The nearest line of each grid."""
    nearest: Floats = (np.rint(value / width + offset) - offset) * width
    return nearest


def _ladder(profile: Profile, rng: np.random.Generator) -> list[_Stretch]:
    """One side: crowded within 1%, as deep again by 2%, and nearly empty beyond 5%."""
    orders = max(8, round(SMALL_TOKEN_ORDERS * (profile.open_interest / 2e6) ** 0.22))
    touch, stress_order = profile.touch, profile.open_interest / 10

    def near(edges: Floats) -> _Stretch:
        reached = ((edges - touch) / (NEAR_EDGE - touch)) ** profile.bend  # of the depth within 5%
        return _stretch(edges, reached * profile.cover * stress_order, rng)

    inner = touch + (INNER_EDGE - touch) * np.linspace(0, 1, orders + 1) ** 1.8
    middle = np.geomspace(INNER_EDGE, NEAR_EDGE, orders + 1)
    far = np.geomspace(FAR_START, FAR_END, orders * 2 // 3 + 1)
    far_depth = far / 0.01 * FAR_DENSITY * profile.open_interest
    return [near(inner), near(middle), _stretch(far, far_depth, rng)]


def _stretch(edges: Floats, depth: Floats, rng: np.random.Generator) -> _Stretch:
    """One quote between each two edges. They are lumpy, but in all they add what `depth` does from end to end."""
    lumps = np.diff(depth) * rng.lognormal(0, LUMPINESS, len(edges) - 1)
    total = depth[-1] - depth[0]
    return _Stretch(away=rng.uniform(edges[:-1], edges[1:]), usd=lumps * total / lumps.sum())


def _share_out(usd: Floats, shares: Floats, rng: np.random.Generator) -> Ints:
    """Lay the quotes end to end in a random order, and cut that line by the makers' shares."""
    order = rng.permutation(len(usd))
    middles = (np.cumsum(usd[order]) - usd[order] / 2) / usd.sum()
    makers = np.empty(len(usd), np.int64)
    makers[order] = np.searchsorted(np.cumsum(shares), middles)
    return makers
