"""How makers share a book, and what traders hold."""

import math
import random

from sar_monitor.simulator.market.token import SimToken

TRADERS = 2_000


def shares(providers: float) -> list[float]:
    """Each maker's share of a book with so many effective providers.

    Each is a fixed fraction of the one before, which gives about the paper's top share.
    """
    fraction = (providers - 1) / (providers + 1)
    return [(1 - fraction) * fraction**place for place in range(math.ceil(2 * providers))]


def never_filled(makers: list[str]) -> set[str]:
    """One maker in ten, whom trades cannot reveal."""
    return set(makers[5::10])


def some_trader(rng: random.Random) -> str:
    return f"0x{rng.randrange(TRADERS):040x}"


def positions(account: str, tokens: list[SimToken]) -> tuple[float, dict[str, float]]:
    """An account's leverage, and its signed USD in each token. The same every time it is asked."""
    rng = random.Random(account)
    popularity = [1 / (place + 2) for place in range(len(tokens))]
    chosen = rng.choices(tokens, popularity, k=rng.randint(0, 6)) if tokens else []
    held = {}
    for token in chosen:
        sign = rng.choice((1, 1, -1))  # two in three are long
        share_of_open_interest = rng.lognormvariate(-8.5, 1.5)
        held[token.name] = sign * share_of_open_interest * token.open_interest * token.price
    leverage = min(30.0, rng.lognormvariate(1.5, 0.8))
    return leverage, held
