"""What moves depth on a HIP-3 dex: the stock session, weekends, and spells in which one book is thin or deep.

Only xyz was measured. The other dexes are assumed to be like it.
"""

import math
from datetime import date

import numpy as np

from sar_monitor.simulator.market.real import calendar, figures
from sar_monitor.simulator.market.real.figures import HOUR, Floats, Quantiles
from sar_monitor.simulator.market.real.processes import Spells, Wander
from sar_monitor.simulator.market.real.profile import Profile, even_scores

# Fitted so that the dex as a whole gives the measured figures.
LARGE = 10e6  # open interest
SMALL_SWINGS = 1.4  # a smaller token's session, against a large one's, in the logarithm
# How far depth strays from its usual at that hour, in the logarithm, by a token's rank in open interest from 0 to 1.
# These were measured on xyz's weekdays in July 2026.
NOISE_BY_RANK = {0.05: 0.14, 0.16: 0.23, 0.37: 0.32, 0.75: 0.44}
NOISE_OF_LARGE = 0.26  # what the noise and spells below are fitted to
SESSION = Quantiles({10: 1.0, 25: 1.2, 50: 1.45, 75: 1.55, 90: 1.65})  # what it multiplies a large token's depth by
SPELL = Quantiles({0.5: 0.26, 2.5: 0.58, 7: 1.0, 97: 1.0, 99.5: 2.2})  # the same for a spell; most change nothing
SPELL_LENGTHS = (2 * HOUR, 30 * HOUR)  # on average
WILDEST_SPELL = 3.3  # as a standard normal score
SHARED_NOISE, SHARED_MEMORY = 0.08, 8 * HOUR
WEEKENDS_ALIKE = 0.85  # the correlation between one token's ranks in two weekends
WEEKEND_SPREAD = 0.88  # noise and spells supply the rest of the measured spread
MEDIAN_WEEKEND = figures.WEEKEND_KEEPS.log_at(np.zeros(1))


class Hip3Depth:
    """Each array has one place for each HIP-3 token."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._rng = np.random.default_rng([seed, 4])
        self._swings: Floats = np.zeros(0)
        self._sessions: Floats = np.zeros(0)
        self._weekend_scores: Floats = np.zeros(0)
        self._weekends: dict[date, Floats] = {}  # only the latest
        self._spells = [Spells(length, _spell_sizes, self._rng) for length in SPELL_LENGTHS]
        self._shared = Wander(SHARED_MEMORY)
        self._shared.extend(np.zeros(1))

    def add_tokens(self, profiles: list[Profile]) -> None:
        count = len(profiles)
        swings = np.array([1.0 if each.open_interest >= LARGE else SMALL_SWINGS for each in profiles])
        sessions = swings * SESSION.log_at(self._rng.permutation(even_scores(count)))
        sizes = np.array([each.open_interest for each in profiles])
        ranks = ((-sizes).argsort(kind="stable").argsort() + 0.5) / max(count, 1)
        noise = np.interp(ranks, list(NOISE_BY_RANK), list(NOISE_BY_RANK.values()))
        self._swings = np.append(self._swings, noise / NOISE_OF_LARGE)
        self._sessions = np.append(self._sessions, sessions)
        self._weekend_scores = np.append(self._weekend_scores, self._rng.permutation(even_scores(count)))
        self._weekends = {}
        for spells in self._spells:
            spells.extend(count)

    def step(self, seconds: float) -> None:
        self._shared.step(seconds, SHARED_NOISE * self._rng.standard_normal(1))
        for spells in self._spells:
            spells.step(seconds)

    def at(self, now: float | None, noise: Floats) -> Floats:
        """The logarithm of depth over its usual. `noise` is the ordinary kind, which the main dex has too."""
        short, long = self._spells
        wandering = self._swings * (noise + short.values + long.values) + self._shared.values
        if now is None:
            return wandering
        hour = calendar.stock_hour(now)
        open_day = hour.rhythm + hour.session * self._sessions
        if not hour.closed:
            return wandering + open_day
        return wandering + (1 - hour.closed) * open_day + hour.closed * self._weekend(hour.next_open_day)

    def _weekend(self, ends: date) -> Floats:
        """The logarithm of what each token keeps. It has a rank of its own, from which each weekend strays."""
        if ends not in self._weekends:
            rng = np.random.default_rng([self._seed, 5, ends.toordinal()])
            median = math.log(1 - rng.uniform(*figures.WEEKEND_FALL))
            strays = rng.standard_normal(len(self._weekend_scores))
            scores = math.sqrt(WEEKENDS_ALIKE) * self._weekend_scores + math.sqrt(1 - WEEKENDS_ALIKE) * strays
            self._weekends = {ends: figures.WEEKEND_KEEPS.log_at(WEEKEND_SPREAD * scores) - MEDIAN_WEEKEND + median}
        return self._weekends[ends]


def _spell_sizes(scores: Floats) -> Floats:
    return SPELL.log_at(scores.clip(-WILDEST_SPELL, WILDEST_SPELL))
