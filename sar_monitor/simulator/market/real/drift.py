"""Everything that changes with time, for all tokens at once. Each array has one place a token."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sar_monitor.simulator.market.real import calendar, figures
from sar_monitor.simulator.market.real.figures import DAY, HOUR, PUSH, Floats
from sar_monitor.simulator.market.real.processes import Surges, Wander
from sar_monitor.simulator.market.real.profile import Profile

# Assumed, or fitted so that the market as a whole gives the measured figures.
SHARED_MOVES = 0.4  # the correlation between two tokens' prices
JUMPS_A_DAY = 1 / 250  # for each token but the majors
JUMP_SIZES = (0.085, 0.14)
DEPTH_NOISE_PARTS = {60.0: 0.15, 0.75 * HOUR: 0.45, 8 * HOUR: 0.40}  # each memory's share of the variance
MAKER_NOISE = 0.2
INTEREST_NOISE = 0.0145  # in an hour
INTEREST_SURGES_A_DAY = 0.25
FORGOTTEN_AFTER = 60 * DAY  # a longer step ends no differently


class SurgeSize(NamedTuple):
    """How much open interest a surge adds."""

    median: float  # in multiples of the thinner side within 2%
    spread: float  # of its logarithm
    common_below: float  # a surge that adds more than this share of open interest is rarer, in proportion


MAIN_SURGE = SurgeSize(median=6.0, spread=0.18, common_below=0.25)
HIP3_SURGE = SurgeSize(median=9.5, spread=0.35, common_below=0.4)


class Drift:
    """Prices, depth, open interest and makers' moods. `version` changes whenever any of them may have."""

    def __init__(self, seed: int) -> None:
        self.time: float | None = None
        self.version = 0
        self.volatility: float | None = None  # a push, or None for each token's calm figure
        self._seed = seed
        self._rng = np.random.default_rng([seed, 0])
        self._profiles: list[Profile] = []

        self._calm_prices = Wander(7 * DAY)
        self._wild_prices = Wander(300.0)  # short-lived, so that hours of a cascade leave prices within reason
        self._jumps = Surges(rise=60.0, fade=2 * DAY)
        self._depths = {Wander(memory): math.sqrt(share) for memory, share in DEPTH_NOISE_PARTS.items()}
        self._skews = Wander(12 * HOUR)
        self._interests = Wander(2 * DAY)
        self._surges = Surges(rise=0.3 * HOUR, fade=8 * HOUR)
        self._moods = Wander(0.5 * HOUR)  # one place for each maker of each token

    def add_tokens(self, profiles: list[Profile]) -> range:
        """Returns their places."""
        first, count = len(self._profiles), len(profiles)
        self._profiles += profiles
        self._calm_moves = np.array([each.move for each in self._profiles])
        self._depth_noise = np.array([each.depth_noise for each in self._profiles])
        self._has_weekends = np.array([each.name.startswith("xyz:") for each in self._profiles])
        for wander in (self._calm_prices, self._wild_prices, self._interests):
            wander.extend(np.zeros(count))
        for wander in (*self._depths, self._skews):
            wander.extend(self._rng.standard_normal(count))
        for surges in (self._jumps, self._surges):
            surges.extend(count)
        self._sum_up()
        return range(first, first + count)

    def add_makers(self, count: int) -> slice:
        """Returns their places in `moods`."""
        first = len(self.moods)
        self._moods.extend(MAKER_NOISE * self._rng.standard_normal(count))
        return slice(first, first + count)

    @property
    def moods(self) -> Floats:
        """The logarithm of how much each maker shows of a token, over its usual."""
        return self._moods.values

    def advance(self, now: float) -> None:
        """The first call, or one that goes back, only sets the calendar."""
        now = int(now * 1000) / 1000  # the exchange counts milliseconds, and one time must mean one book
        before, self.time = self.time, now
        if now == before or not self._profiles:
            return
        if before is not None and now > before:
            seconds = min(now - before, FORGOTTEN_AFTER)
            self._move_prices(seconds)
            self._move_depth(seconds)
            self._move_open_interest(seconds)
        self._sum_up()

    def _move_prices(self, seconds: float) -> None:
        """Movement up to a token's calm figure lasts for days. Whatever is wanted beyond that fades in minutes."""
        if self.volatility == 0:
            return
        wanted = self._calm_moves if self.volatility is None else np.full_like(self._calm_moves, self.volatility)
        calm = np.minimum(wanted, self._calm_moves)
        wild = np.sqrt(wanted**2 - calm**2)
        for wander, move in ((self._calm_prices, calm), (self._wild_prices, wild)):
            shared = math.sqrt(SHARED_MOVES) * self._rng.standard_normal()
            own = math.sqrt(1 - SHARED_MOVES) * self._shocks()
            wander.step(seconds, wander.spread_for(move, PUSH) * (shared + own))

        self._jumps.step(seconds)
        for place, age in self._events(JUMPS_A_DAY, seconds):
            if not self._profiles[place].major:
                direction = self._rng.choice((-1, 1))
                self._jumps.add(place, direction * self._rng.uniform(*JUMP_SIZES), age)

    def _move_depth(self, seconds: float) -> None:
        for wander in (*self._depths, self._skews):
            wander.step(seconds, self._shocks())
        self._moods.step(seconds, MAKER_NOISE * self._rng.standard_normal(len(self.moods)))

    def _move_open_interest(self, seconds: float) -> None:
        hourly_moves = INTEREST_NOISE * self._shocks()
        self._interests.step(seconds, self._interests.spread_for(hourly_moves, HOUR))
        self._surges.step(seconds)
        for place, age in self._events(INTEREST_SURGES_A_DAY, seconds):
            profile = self._profiles[place]
            surge = HIP3_SURGE if profile.hip3 else MAIN_SURGE
            usd = surge.median * self._rng.lognormal(0, surge.spread) * profile.thinner_side
            # Where the book is deep beside open interest, few come in such size.
            if self._rng.random() < surge.common_below * profile.open_interest / usd:
                self._surges.add(place, usd / profile.open_interest, age)

    def _shocks(self) -> Floats:
        return self._rng.standard_normal(len(self._profiles))

    def _events(self, a_day: float, seconds: float) -> Iterator[tuple[int, float]]:
        """The place and age of each event in the last `seconds`, when each token has `a_day` of them."""
        tokens = len(self._profiles)
        for _ in range(self._rng.poisson(a_day * tokens * seconds / DAY)):
            yield int(self._rng.integers(tokens)), self._rng.uniform(0, seconds)

    def _sum_up(self) -> None:
        """Each of these is the logarithm of a figure over its usual value."""
        self.version += 1
        self.price = self._calm_prices.values + self._wild_prices.values + self._jumps.values
        self.open_interest = self._interests.values + np.log1p(self._surges.values)
        depth_scores = sum(weight * wander.values for wander, weight in self._depths.items())
        self.bids = self._depth_noise * depth_scores
        if self.time is not None:
            weekend = self._has_weekends * calendar.weekend(self.time, self._seed)
            self.bids += calendar.daily(self.time) + weekend
        asks_over_bids = figures.ASKS_OVER_BIDS.at(self._skews.values)
        self.asks = self.bids + np.log(asks_over_bids)
