"""How open interest moves: a little all the time, and now and then by a surge that takes days to fade."""

import math
from statistics import NormalDist

import numpy as np

from sar_monitor.simulator.market.real import figures
from sar_monitor.simulator.market.real.figures import DAY, HOUR
from sar_monitor.simulator.market.real.processes import Surges, Wander
from sar_monitor.simulator.market.real.profile import Profile

# Fitted so that the market as a whole gives the measured figures.
HOURLY_NOISE = 0.006
SURGES_A_DAY = 1.2  # for each token; half of them are falls
SURGE_BUILDS, SURGE_FADES = 0.6 * HOUR, 5 * DAY
SURGE_RANKS = (0.9, 0.99995)  # a surge is one of the measured rises above the first rank, and none passes the second
SURGE_GAIN = 1.08  # four hours seldom hold the whole of one
HIP3_SURGES = 1.8  # against those of the main dex, where the rises were measured
DEEPEST_FALL = math.log(2)

_NORMAL = NormalDist()


class Interest:
    """Each array has one place a token."""

    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng([seed, 6])
        self._profiles: list[Profile] = []
        self._noise = Wander(2 * DAY)
        self._spread = self._noise.spread_for(np.array(HOURLY_NOISE), HOUR)
        self._surges = Surges(SURGE_BUILDS, SURGE_FADES)

    @property
    def values(self) -> figures.Floats:
        """The logarithm of open interest over its usual."""
        return self._noise.values + self._surges.values

    def add_tokens(self, profiles: list[Profile]) -> None:
        self._profiles += profiles
        self._noise.extend(np.zeros(len(profiles)))
        self._surges.extend(len(profiles))

    def step(self, seconds: float) -> None:
        tokens = len(self._profiles)
        self._noise.step(seconds, self._spread * self._rng.standard_normal(tokens))
        self._surges.step(seconds)
        remembered = min(seconds, 4 * SURGE_FADES)
        count = self._rng.poisson(SURGES_A_DAY * tokens * remembered / DAY)
        for which, when, how_rare, way in self._rng.random((count, 4)).tolist():
            place = int(which * tokens)
            size = _surge(self._profiles[place], how_rare)
            self._surges.add(place, size if way < 0.5 else -min(size, DEEPEST_FALL), age=when * remembered)


def _surge(profile: Profile, how_rare: float) -> float:
    """Its size, in the logarithm. `how_rare` is from 0 to 1."""
    lowest, highest = SURGE_RANKS
    rank = min(highest, lowest + how_rare * (1 - lowest))
    rises = next(rises for least, rises in figures.RISES_IN_4_HOURS if profile.open_interest >= least)
    rise = float(rises.at(np.array(_NORMAL.inv_cdf(rank))))
    return SURGE_GAIN * math.log1p(HIP3_SURGES * rise if profile.hip3 else rise)
