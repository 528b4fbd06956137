"""How a figure says what is not known about it."""

from collections.abc import Callable
from dataclasses import dataclass

from sar_monitor.risk.arrays import Floats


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
