"""A cost in its two parts: what the book charges, and the dollars that it cannot take within the horizon."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sar_monitor.facts import Split
from sar_monitor.risk.arrays import EPSILON, Bools, Floats

MATERIAL = 0.1  # of a cost. Where the horizon sets more, the cost is only a floor.


@dataclass(frozen=True)
class Splits:
    """In USD, with an entry a token."""

    whole: Floats  # with each unfilled dollar charged the horizon
    book: Floats
    unfilled: Floats

    @cached_property
    def at_least(self) -> Bools:
        return is_floor(self.whole, self.book)

    def of(self, row: int) -> Split:
        return Split(float(self.book[row]), float(self.unfilled[row]), bool(self.at_least[row]))

    def total(self, rows: Bools | None = None) -> Split:
        """Over the tokens whose cost is known, or the marked ones among them."""
        known = ~np.isnan(self.whole) & (True if rows is None else rows)
        if not known.any():
            return Split()
        whole, book, unfilled = (each[known].sum() for each in (self.whole, self.book, self.unfilled))
        return Split(float(book), float(unfilled), bool(is_floor(whole, book)))


def unfilled_share(fill: Floats) -> Floats:
    """What rounding leaves of an order is nothing."""
    return np.where(fill >= 1 - EPSILON, 0.0, 1 - fill)


def is_floor(whole: Floats, book: Floats) -> Bools:
    return np.isfinite(whole) & (book < (1 - MATERIAL) * whole)
