"""What a book's prices show of its aggregation. The exchange's frames and replies do not name it."""

import math
from collections.abc import Iterable
from functools import lru_cache

COARSEST = 2  # the fewest significant figures that the exchange rounds to
EXACT = 5  # orders have no more figures than this, unless they are whole numbers
MAX_LEVELS = 20  # the most that the exchange sends of a side, so one with fewer is complete


def coarsest_fit(prices: Iterable[float]) -> int:
    """The fewest significant figures, from 2 to 5, that all the prices fit. Five means unrounded.

    A fine book whose prices happen to be round is taken for a coarse one. That is safe: it is a true
    coarse book as well, and the only effect is wider bounds on its slippage.
    """
    needed = max(map(_significant_figures, prices), default=COARSEST)
    return min(max(needed, COARSEST), EXACT)


def bucket_width(price: float, figures: int) -> float:
    """The step between two prices near `price`, once they are rounded to so many figures."""
    return 10.0 ** (math.floor(math.log10(price)) + 1 - figures)


@lru_cache(maxsize=2**15)  # every push repeats most of the last one's prices
def _significant_figures(price: float) -> int:
    mantissa, _, _ = f"{price:.11e}".partition("e")
    return len(mantissa.replace(".", "").rstrip("0"))
