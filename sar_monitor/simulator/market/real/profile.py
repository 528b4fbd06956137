"""What stays the same about each token, drawn from the measured distributions."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from sar_monitor.simulator.market.real import figures
from sar_monitor.simulator.market.real.figures import Floats, Major

# Assumed, or fitted so that the market as a whole gives the measured figures.
XYZ_LARGEST_SHARE = 0.15  # of its open interest, in July 2026
LARGEST_MINOR = 480e6  # open interest
SMALL_DEX_SCALE = 0.1  # open interest on a HIP-3 dex other than xyz, against the main dex's
THINNER_SIDE_WITHIN_2 = 0.45  # as a share of the bids within 5%
# The survey of HIP-3 books caught some in a thin spell, so their usual ranks are closer together, and a little deeper.
HIP3_LASTING, HIP3_SPELL_SHIFT = 0.93, 0.07
BEND = 0.83
DEPTH_NOISE, DEPTH_NOISE_SPREAD = 0.118, 0.7  # the median token's, and how far tokens differ in its logarithm
MEDIAN_TOUCH = 0.00035


@dataclass(frozen=True)
class Profile:
    name: str
    price: float
    size_decimals: int
    open_interest: float  # USD
    cover: float  # bids within 5%, over a tenth of open interest
    bend: float  # near the price, depth grows as distance to this power
    touch: float  # the distance of the best orders from the price
    providers: float  # the effective number of makers
    depth_noise: float  # the standard deviation of its depth's logarithm
    move: float  # the standard deviation of its price between two pushes, on a calm day
    major: bool = False

    @property
    def hip3(self) -> bool:
        return ":" in self.name


def profiles(prefix: str, size: int, names: list[str], rng: np.random.Generator) -> list[Profile]:
    """One dex's tokens, largest first. Size says nothing of cover, so large tokens are among the thinnest."""
    majors = [] if prefix else [_major(major) for major in figures.MAJORS[:size]]
    rest = size - len(majors)
    if prefix:
        scale = 1.0 if prefix == "xyz:" else SMALL_DEX_SCALE
        open_interest = scale * figures.OPEN_INTEREST.at(even_scores(rest))
        crowding = figures.HIP3_CROWDING.at(HIP3_LASTING * even_scores(rest) - HIP3_SPELL_SHIFT)
        covers = 10 / THINNER_SIDE_WITHIN_2 / crowding
        prices = figures.HIP3_PRICE.at(even_scores(rest))
    else:
        below_majors = 1 - len(figures.MAJORS) / figures.MAIN_TOKENS
        open_interest = figures.OPEN_INTEREST.at(even_scores(rest, below=below_majors))
        covers = figures.COVER.at(even_scores(rest))
        prices = figures.PRICE.at(even_scores(rest))

    largest_first = np.minimum(open_interest[::-1], LARGEST_MINOR)
    if prefix == "xyz:":
        largest_first = _no_share_over(largest_first, XYZ_LARGEST_SHARE)
    prices = rng.permutation(prices) * rng.uniform(0.9, 1.1, rest)
    covers = rng.permutation(covers)
    depth_noises = rng.permutation(DEPTH_NOISE * np.exp(DEPTH_NOISE_SPREAD * even_scores(rest)))
    rows = np.column_stack((prices, largest_first, covers, depth_noises)).tolist()
    return majors + [_minor(rng, prefix + names.pop(), *row) for row in rows]


def _no_share_over(sizes: Floats, share: float) -> Floats:
    """With the largest cut down, so that a few tokens stand for the real dex rather than for a dex of one."""
    if share * len(sizes) <= 1:
        return sizes
    for _ in range(20):
        sizes = np.minimum(sizes, share * sizes.sum())
    return sizes


def new_listing(name: str, rng: np.random.Generator) -> Profile:
    return _minor(rng, name, price=rng.uniform(0.1, 50), open_interest=5e6, cover=1.22, depth_noise=DEPTH_NOISE)


def even_scores(count: int, below: float = 1.0) -> Floats:
    """Standard normal scores at evenly spaced ranks, so that every seed has the whole distribution."""
    return np.array([NormalDist().inv_cdf(below * (rank + 0.5) / count) for rank in range(count)])


def _major(major: Major) -> Profile:
    return Profile(
        name=major.name,
        price=major.price,
        size_decimals=min(5, math.floor(math.log10(major.price)) + 1),
        open_interest=major.open_interest,
        cover=major.cover,
        bend=BEND,
        touch=0.000005,
        providers=_usual_providers(major.open_interest),
        depth_noise=major.depth_noise,
        move=_calm_move(major.open_interest),
        major=True,
    )


def _minor(
    rng: np.random.Generator, name: str, price: float, open_interest: float, cover: float, depth_noise: float
) -> Profile:
    # The exchange gives a dearer coin more decimals of size, which leaves fewer for its price.
    size_decimals = math.floor(math.log10(price)) + 1 + int(rng.random() < 0.35)
    usual_touch = MEDIAN_TOUCH * (open_interest / 6.5e6) ** -0.3  # a larger token has a tighter spread
    return Profile(
        name=name,
        price=price,
        size_decimals=min(5, max(0, size_decimals)),
        open_interest=open_interest,
        cover=cover,
        bend=BEND * rng.lognormal(0, 0.15),
        touch=min(0.005, usual_touch * rng.lognormal(0, 0.5)),
        providers=_usual_providers(open_interest) * rng.uniform(0.6, 1.5),
        depth_noise=depth_noise,
        move=_calm_move(open_interest),
    )


def _usual_providers(open_interest: float) -> float:
    return next(providers for least, providers in figures.PROVIDERS if open_interest >= least)


def _calm_move(open_interest: float) -> float:
    """Larger tokens move less: BTC about 0.02% a push, which is 50% a year."""
    return figures.SMALL_TOKEN_MOVE * min(1.0, math.pow(open_interest / 25e6, -0.19))
