"""How a figure says what is not known about it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from sar_monitor.risk.arrays import Floats


class Range(NamedTuple):
    """What one figure could be if the missing data were here. With nothing missing, both ends are the figure."""

    least: float
    most: float

    def exceeds(self, threshold: float) -> bool | None:
        """None when the missing data could change the answer."""
        if self.least > threshold:
            return True
        return False if self.most <= threshold else None


@dataclass(frozen=True)
class Estimate:
    """A figure of each token, with its range.

    `value` is the best reading of the data that we have, and NaN where there is none.
    `least` to `most` is what the figure could be, given what we cannot see.
    """

    value: Floats
    least: Floats
    most: Floats

    def select(self, rows: slice) -> "Estimate":
        return Estimate(self.value[rows], self.least[rows], self.most[rows])

    def combine(self, other: "Estimate", formula: Callable[[Floats, Floats], Floats]) -> "Estimate":
        """Apply a formula to the values and to each end. It must never fall when an argument rises."""
        return Estimate(
            value=formula(self.value, other.value),
            least=formula(self.least, other.least),
            most=formula(self.most, other.most),
        )
