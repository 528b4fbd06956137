"""Random processes with one value a token. Their steps are exact: one long step is as good as many short ones."""

import math
from collections.abc import Callable

import numpy as np

from sar_monitor.simulator.market.real.figures import Floats


class Wander:
    """Values that stray from zero and are drawn back to it (an Ornstein-Uhlenbeck process)."""

    def __init__(self, memory: float) -> None:
        self.memory = memory  # seconds in which a departure fades to 37%
        self.values: Floats = np.zeros(0)

    def extend(self, values: Floats) -> None:
        self.values = np.append(self.values, values)

    def step(self, seconds: float, shocks: Floats) -> None:
        """`shocks` are normal, with the spread that the values have in the long run."""
        kept = math.exp(-seconds / self.memory)
        self.values = kept * self.values + math.sqrt(1 - kept**2) * shocks

    def fade(self, seconds: float) -> None:
        """A step without shocks."""
        self.values = math.exp(-seconds / self.memory) * self.values

    def spread_for(self, move: Floats, seconds: float) -> Floats:
        """The long-run spread at which the values move by `move` in so many seconds."""
        return move / math.sqrt(-2 * math.expm1(-seconds / self.memory))


class Spells:
    """Values that each stay as they are for a random time, and are then drawn afresh."""

    def __init__(self, length: float, sizes: Callable[[Floats], Floats], rng: np.random.Generator) -> None:
        """`length` is the average, in seconds. `sizes` turns standard normal scores into values."""
        self._length, self._sizes, self._rng = length, sizes, rng
        self.values: Floats = np.zeros(0)

    def extend(self, count: int) -> None:
        self.values = np.append(self.values, self._draw(count))

    def step(self, seconds: float) -> None:
        ended = self._rng.binomial(len(self.values), -math.expm1(-seconds / self._length))
        if ended:
            self.values[self._rng.permutation(len(self.values))[:ended]] = self._draw(ended)

    def _draw(self, count: int) -> Floats:
        return self._sizes(self._rng.standard_normal(count))


class Surges:
    """The sum of sudden events, each of which builds over about `rise` seconds and fades over about `fade`."""

    def __init__(self, rise: float, fade: float) -> None:
        self._rise, self._fade = rise, fade
        self._unfaded: Floats = np.zeros(0)
        self._still_to_come: Floats = np.zeros(0)

    @property
    def values(self) -> Floats:
        return self._unfaded - self._still_to_come

    def extend(self, count: int) -> None:
        self._unfaded = np.append(self._unfaded, np.zeros(count))
        self._still_to_come = np.append(self._still_to_come, np.zeros(count))

    def step(self, seconds: float) -> None:
        self._unfaded *= math.exp(-seconds / self._fade)
        self._still_to_come *= math.exp(-seconds / self._rise)

    def add(self, place: int, size: float, age: float) -> None:
        """An event that began `age` seconds ago."""
        self._unfaded[place] += size * math.exp(-age / self._fade)
        self._still_to_come[place] += size * math.exp(-age / self._rise)
