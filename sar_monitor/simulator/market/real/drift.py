"""Everything that changes with time, for all tokens at once. Each array has one place a token."""

import math
from collections.abc import Iterator

import numpy as np

from sar_monitor.simulator.market.real import calendar, figures
from sar_monitor.simulator.market.real.figures import DAY, HOUR, PUSH, Floats
from sar_monitor.simulator.market.real.hip3 import Hip3Depth
from sar_monitor.simulator.market.real.interest import Interest
from sar_monitor.simulator.market.real.processes import Surges, Wander
from sar_monitor.simulator.market.real.profile import Profile

# Assumed, or fitted so that the market as a whole gives the measured figures.
SHARED_MOVES = 0.4  # the correlation between two tokens' prices
JUMPS_A_DAY = 1 / 250  # for each token but the majors
JUMP_SIZES = (0.085, 0.14)
DEPTH_NOISE_PARTS = {60.0: 0.15, 0.75 * HOUR: 0.45, 8 * HOUR: 0.40}  # each memory's share of the variance
MAKER_NOISE = 0.2
FORGOTTEN_AFTER = 60 * DAY  # a longer step ends no differently


class Drift:
    """Prices, depth, open interest and makers' moods. `version` changes whenever any of them may have."""

    def __init__(self, seed: int) -> None:
        self.time: float | None = None
        self.version = 0
        self.volatility: float | None = None  # a push, or None for each token's calm figure
        self._rng = np.random.Generator(np.random.SFC64([seed, 0]))  # the quickest, and most of a step is its draws
        self._profiles: list[Profile] = []

        self._calm_prices = Wander(7 * DAY)
        self._wild_prices = Wander(300.0)  # short-lived, so that hours of a cascade leave prices within reason
        self._jumps = Surges(rise=60.0, fade=2 * DAY)
        self._depths = {Wander(memory): math.sqrt(share) for memory, share in DEPTH_NOISE_PARTS.items()}
        self._skews = Wander(12 * HOUR)
        self._hip3 = Hip3Depth(seed)
        self._interest = Interest(seed)
        self._moods = Wander(0.5 * HOUR)  # one place for each maker of each token

    def add_tokens(self, profiles: list[Profile]) -> range:
        """Returns their places."""
        first, count = len(self._profiles), len(profiles)
        self._profiles += profiles
        self._calm_moves = np.array([each.move for each in self._profiles])
        self._depth_noise = np.array([each.depth_noise for each in self._profiles])
        self._on_hip3 = np.flatnonzero([each.hip3 for each in self._profiles])
        for wander in (self._calm_prices, self._wild_prices):
            wander.extend(np.zeros(count))
        for wander in (*self._depths, self._skews):
            wander.extend(self._rng.standard_normal(count))
        self._jumps.extend(count)
        self._hip3.add_tokens([each for each in profiles if each.hip3])
        self._interest.add_tokens(profiles)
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
            self._interest.step(seconds)
        self._sum_up()

    def _move_prices(self, seconds: float) -> None:
        """Movement up to a token's calm figure lasts for days. Whatever is wanted beyond that fades in minutes."""
        if self.volatility == 0:
            return
        if self.volatility is None:
            self._shake(self._calm_prices, self._calm_moves, seconds)
            self._wild_prices.fade(seconds)
        else:
            calm = np.minimum(self.volatility, self._calm_moves)
            self._shake(self._calm_prices, calm, seconds)
            self._shake(self._wild_prices, np.sqrt(np.square(self.volatility) - calm**2), seconds)

        self._jumps.step(seconds)
        for place, age in self._events(JUMPS_A_DAY, seconds):
            if not self._profiles[place].major:
                direction = self._rng.choice((-1, 1))
                self._jumps.add(place, direction * self._rng.uniform(*JUMP_SIZES), age)

    def _shake(self, prices: Wander, move: Floats, seconds: float) -> None:
        shared = math.sqrt(SHARED_MOVES) * self._rng.standard_normal()
        own = math.sqrt(1 - SHARED_MOVES) * self._shocks()
        prices.step(seconds, prices.spread_for(move, PUSH) * (shared + own))

    def _move_depth(self, seconds: float) -> None:
        for wander in (*self._depths, self._skews):
            wander.step(seconds, self._shocks())
        self._moods.step(seconds, MAKER_NOISE * self._rng.standard_normal(len(self.moods)))
        if len(self._on_hip3):
            self._hip3.step(seconds)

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
        self.open_interest = self._interest.values
        depth_scores = sum(weight * wander.values for wander, weight in self._depths.items())
        noise = self._depth_noise * depth_scores
        self.bids = noise + (0.0 if self.time is None else calendar.daily(self.time))
        if len(self._on_hip3):
            self.bids[self._on_hip3] = self._hip3.at(self.time, noise[self._on_hip3])
        self.asks = self.bids + figures.ASKS_OVER_BIDS.log_at(self._skews.values)
