"""What a book's prices show of its aggregation. The exchange's frames and replies do not name it."""

import math
from bisect import bisect_left
from collections.abc import Iterable

COARSEST = 2  # the fewest significant figures that the exchange rounds to
EXACT = 5  # orders have no more figures than this, unless they are whole numbers
MAX_LEVELS = 20  # the most that the exchange sends of a side, so one with fewer is complete
_DIGITS = 12  # of a price that count; any beyond are a float's rounding


def coarsest_fit(prices: Iterable[float]) -> int:
    """The fewest significant figures, from 2 to 5, that all the positive prices fit. Five means unrounded.

    A fine book whose prices happen to be round is taken for a coarse one. That is safe: it is a true
    coarse book as well, and the only effect is wider bounds on its slippage.
    """
    needed, left = COARSEST, sorted(prices)
    while left:
        magnitude = math.floor(math.log10(left[0]))
        end = bisect_left(left, 10.0 ** (magnitude + 1), lo=1)
        needed = max(needed, _figures_needed(left[:end], magnitude))
        left = left[end:]
    return min(needed, EXACT)


def bucket_width(price: float, figures: int) -> float:
    """The step between two prices near `price`, once they are rounded to so many figures."""
    return 10.0 ** (math.floor(math.log10(price)) + 1 - figures)


def _figures_needed(prices: list[float], magnitude: int) -> int:
    """For prices from 10^magnitude to ten times that.

    Written as whole numbers of `_DIGITS` digits, they all end in as many zeros as their greatest
    common divisor does. Every frame comes through here, and this is far quicker than one at a time.
    """
    scale = 10.0 ** (_DIGITS - 1 - magnitude)
    divisor = str(math.gcd(*[math.floor(price * scale + 0.5) for price in prices]))
    zeros = len(divisor) - len(divisor.rstrip("0"))
    return _DIGITS - zeros
