"""What a book's prices show of its aggregation. The exchange's frames and replies do not name it."""

import math
from collections.abc import Iterable

import numpy as np

from sar_monitor.risk.arrays import Bools, Floats, Indices

COARSEST = 2  # the fewest significant figures that the exchange rounds to
EXACT = 5  # orders have no more figures than this, unless they are whole numbers
MAX_LEVELS = 20  # the most that the exchange sends of a side, so one with fewer is complete
_DIGITS = 12  # of a price that count; any beyond are a float's rounding

# Powers of ten are quicker to look up than to compute. 10**n is at place `_ONE + n`.
_ONE = 300
_POWERS: Floats = np.array([10.0**n for n in range(-_ONE, _ONE + 1)])

# The width of a bucket at each rounding, in units of a price's last digit. It is shaped to divide a table of prices.
_ROUNDINGS: Floats = _POWERS[_ONE + _DIGITS - np.arange(COARSEST, EXACT)][:, None, None]


def coarsest_fit(prices: Iterable[float]) -> int:
    """The fewest significant figures, from 2 to 5, that all the positive prices fit. Five means unrounded.

    A fine book whose prices happen to be round is taken for a coarse one. That is safe: it is a true
    coarse book as well, and the only effect is wider bounds on its slippage.
    """
    return int(coarsest_fits(np.array(list(prices), dtype=float)[:, None])[0])


def coarsest_fits(prices: Floats, spare: Bools | None = None) -> Indices:
    """`coarsest_fit` of each column. Zeros are padding. Prices marked in `spare` may have one figure more."""
    digits = np.rint(prices / bucket_widths(prices, _DIGITS))  # each price as a whole number
    if spare is not None:
        digits = np.where(spare, 10 * digits, digits)
    buckets = digits / _ROUNDINGS
    is_too_coarse = (buckets != np.rint(buckets)).any(axis=1)
    needed: Indices = COARSEST + is_too_coarse.sum(axis=0)
    return needed


def next_power_of_ten(prices: Floats) -> Floats:
    """The lowest that is above each price."""
    return bucket_widths(prices, 0)


def is_multiple(prices: Floats, widths: Floats) -> Bools:
    """Whether each price can be that of a bucket so wide."""
    buckets = prices / widths
    fits: Bools = np.abs(buckets - np.rint(buckets)) < 1e-6
    return fits


def bucket_width(price: float, figures: int) -> float:
    """The step between two prices near `price`, once they are rounded to so many figures."""
    return 10.0 ** (math.floor(math.log10(price)) + 1 - figures)


def bucket_widths(prices: Floats, figures: Indices | int) -> Floats:
    """`bucket_width` of each price. Zeros are padding."""
    magnitudes = np.floor(np.log10(np.where(prices > 0, prices, 1.0))).astype(np.intp)
    return _POWERS.take(magnitudes + (_ONE + 1 - figures), mode="clip")
