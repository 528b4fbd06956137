"""What the paper-shaped market looks like: the size classes, open interest and concentration of the paper's tables."""

import math
import random
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple


@dataclass(frozen=True)
class Profile:
    name: str
    price: float
    open_interest: float  # USD
    slippage: float  # of a tenth of it
    providers: float


class SizeClass(NamedTuple):
    tokens: int  # of the 179 that are not majors
    open_interest: tuple[float, float]  # the range, in USD
    providers: tuple[float, float]  # the range of effective providers


MAJORS = [
    Profile("BTC", price=120_000.0, open_interest=2_180e6, slippage=0.0042, providers=47.3),
    Profile("ETH", price=4_350.0, open_interest=1_847e6, slippage=0.0051, providers=38.6),
    Profile("SOL", price=100.4, open_interest=892e6, slippage=0.0078, providers=29.4),
    Profile("HYPE", price=44.0, open_interest=634e6, slippage=0.0124, providers=15.8),
    Profile("XRP", price=2.8, open_interest=512e6, slippage=0.0093, providers=24.9),
]
CLASSES = [
    SizeClass(tokens=23, open_interest=(50e6, 90e6), providers=(10.0, 20.0)),
    SizeClass(tokens=68, open_interest=(5e6, 22e6), providers=(4.0, 10.5)),
    SizeClass(tokens=88, open_interest=(0.05e6, 5e6), providers=(1.9, 5.0)),
]
ODD_PRICES = [0.0005, 0.998, 10.03, 0.0991]  # the lowest, and books across a power of ten


def profiles(count: int, names: list[str], rng: random.Random, prefix: str = "") -> list[Profile]:
    """Calm: with the true haircut, only the 5% of tokens in the tail cost more than about 2.4%."""
    found = [] if prefix else MAJORS[:count]
    rest = count - len(found)
    classes = [each for each in CLASSES for _ in range(each.tokens)]
    tail = set(rng.sample(range(rest), count // 20))
    for place in range(rest):
        size = classes[place * len(classes) // rest]
        effective = _between(rng, *size.providers)
        adjusted = _between(rng, 0.06, 0.24) if place in tail else rng.uniform(0.01, 0.023)
        price = ODD_PRICES[place] if place < len(ODD_PRICES) else _between(rng, 0.002, 600)
        slippage = min(0.09, adjusted / (1 + 0.5 * max(0, 15 / effective - 1)))
        found.append(Profile(prefix + names.pop(), price, _between(rng, *size.open_interest), slippage, effective))
    return found


def ladder(profile: Profile, rng: random.Random, orders: int = 220) -> list[tuple[float, float]]:
    """(distance from mid, USD) of one side's orders: dense near the touch, lumpy, and thinning out to 30%."""
    bend = rng.uniform(0.85, 1.25)
    filled_at = profile.slippage * (bend + 1) / bend
    nearest = profile.slippage / 300

    def total(away: float) -> float:
        ratio = away / filled_at
        return float(profile.open_interest / 10 * (ratio**bend if ratio < 1 else 1 + bend * (ratio**0.7 - 1) / 0.7))

    edges = [nearest * (0.3 / nearest) ** (step / orders) for step in range(orders + 1)]
    amounts = [outer - inner for inner, outer in pairwise(map(total, edges))]
    return [
        (rng.uniform(near, far), usd * rng.lognormvariate(-0.125, 0.5))
        for (near, far), usd in zip(pairwise(edges), amounts, strict=True)
    ]


def _between(rng: random.Random, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))
