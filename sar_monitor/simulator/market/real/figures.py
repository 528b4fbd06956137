"""What has been measured on Hyperliquid. docs/internals/simulator.md credits the sources.

These follow the exchange. Never change one to suit the daemon.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

HOUR = 3_600.0
DAY = 24 * HOUR
PUSH = 5.4  # seconds between two pushes of a book


class Quantiles:
    """A positive quantity's distribution, from its values at some percentiles. It is lognormal between and beyond."""

    _FAR = 6.0  # standard deviations

    def __init__(self, by_percentile: dict[float, float]) -> None:
        scores = [NormalDist().inv_cdf(percentile / 100) for percentile in by_percentile]
        logs = np.log(list(by_percentile.values()))
        slope = (logs[-1] - logs[0]) / (scores[-1] - scores[0])
        lowest = logs[0] - slope * (self._FAR + scores[0])
        highest = logs[-1] + slope * (self._FAR - scores[-1])
        self._scores = np.array([-self._FAR, *scores, self._FAR])
        self._logs = np.array([lowest, *logs, highest])

    def at(self, scores: Floats) -> Floats:
        """The values that rank where these standard normal scores do."""
        values: Floats = np.exp(self.log_at(scores))
        return values

    def log_at(self, scores: Floats) -> Floats:
        logs: Floats = np.interp(scores, self._scores, self._logs)
        return logs


# The stress order is a tenth of open interest. A token's cover is its bids within 5% of the price, over that order.
COVER = Quantiles({5: 0.23, 10: 0.38, 25: 0.73, 50: 1.22, 75: 2.04, 90: 3.63, 95: 4.67})
OPEN_INTEREST = Quantiles({5: 0.75e6, 10: 1.1e6, 25: 1.9e6, 50: 6.5e6, 75: 25e6, 90: 117e6, 95: 332e6})
ASKS_OVER_BIDS = Quantiles({5: 0.64, 10: 0.73, 25: 0.91, 50: 0.98, 75: 1.06, 90: 1.14, 95: 1.32})
# Open interest over the thinner side within 2%.
HIP3_CROWDING = Quantiles({10: 1.4, 25: 3.1, 50: 7.6, 75: 17, 90: 31, 95: 52})
PRICE = Quantiles({5: 0.004, 10: 0.01, 25: 0.05, 50: 0.25, 75: 1.5, 90: 12, 95: 100})
HIP3_PRICE = Quantiles({5: 5, 10: 15, 25: 65, 50: 150, 75: 340, 90: 650, 95: 3_000})

# The xyz dex's depth, against that of a usual weekday.
WEEKEND_FALL = (0.51, 0.62)  # of the dex
WEEKEND_KEEPS = Quantiles({5: 0.19, 25: 0.33, 50: 0.44, 75: 0.60, 90: 0.75})  # by token
OUTSIDE_SESSION = {0: 0.96, 4: 0.96, 8: 1.03, 16: 1.01, 20: 0.88, 24: 0.96}  # the median token, by New York's hour

# How much open interest rises in four hours, for tokens with at least this much of it.
RISES_IN_4_HOURS = (
    (100e6, Quantiles({90: 0.027, 99: 0.09, 99.9: 0.23, 99.99: 0.53})),
    (10e6, Quantiles({90: 0.024, 99: 0.12, 99.9: 0.39, 99.99: 1.08})),
    (1e6, Quantiles({90: 0.024, 99: 0.15, 99.9: 0.50, 99.99: 1.32})),
    (0.0, Quantiles({90: 0.029, 99: 0.18, 99.9: 0.92, 99.99: 11.49})),
)

SMALL_TOKEN_MOVE = 0.0005  # between two pushes
SMALL_TOKEN_ORDERS = 32  # bids within 1%
MAX_OPEN_ORDERS = 5_000  # of one account
FUND_USD = 380e6

MAIN_TOKENS = 178
HOLDERS = 130_000  # accounts with a position
LEADERBOARD = 47_000  # rows
TOP_RANKS = (600, 3_000)  # by equity
TOP_SHARES = {"BTC": (0.38, 0.65), "ETH": (0.63, 0.79)}  # of open interest, held by the accounts down to each rank

LIVE_HIP3 = {"xyz": 118, "para": 29, "io": 9, "mkts": 5}  # 161 perps, split as they were when there were 148
DELISTED_DEXES = ("flx", "vntl", "hyna", "km", "abcd", "cash")

# The paper's mean number of effective providers, for tokens with at least this much open interest.
PROVIDERS = ((500e6, 31.2), (50e6, 14.7), (5e6, 6.8), (0.0, 3.2))


class Major(NamedTuple):
    name: str
    price: float
    open_interest: float
    cover: float
    depth_noise: float  # the standard deviation of its depth's logarithm


# The covers of BTC and ETH give their measured bids within 1%, and HYPE's is measured. The last two are assumed.
MAJORS = (
    Major("BTC", 84_000.0, 3_200e6, 1.17, 0.165),
    Major("ETH", 2_410.0, 2_200e6, 0.98, 0.08),
    Major("SOL", 100.4, 750e6, 1.22, 0.12),
    Major("HYPE", 44.0, 1_250e6, 0.20, 0.12),
    Major("XRP", 1.45, 520e6, 0.80, 0.12),
)
