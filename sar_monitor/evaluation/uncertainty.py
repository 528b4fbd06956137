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

    def map(self, formula: Callable[[Floats], Floats]) -> "Estimate":
        """Apply a formula to the value and to each end. It must never fall when its argument rises."""
        return Estimate(formula(self.value), formula(self.least), formula(self.most))

    def combine(self, other: "Estimate", formula: Callable[[Floats, Floats], Floats]) -> "Estimate":
        """The same, for a formula of two figures."""
        return Estimate(
            value=formula(self.value, other.value),
            least=formula(self.least, other.least),
            most=formula(self.most, other.most),
        )
