"""The caps on open interest that a HIP-3 dex publishes."""

from sar_monitor.simulator.market.book import UNIT
from sar_monitor.simulator.market.token import SimToken

OVER_DEPTH = 94  # the real median, over the thinner side's depth within 2%
HEADROOM = 1.5  # over open interest; assumed
ROUND_CAPS = [1e6 * each for each in (2, 5, 10, 25, 50, 100, 150, 200, 300, 500, 750, 1_000)]  # all seen in use


def cap_for(token: SimToken) -> float:
    """In USD, counting longs plus shorts."""
    depth = min(_depth(token, side) for side in ("bid", "ask"))
    least = HEADROOM * token.open_interest * token.price
    choices = [cap for cap in ROUND_CAPS if cap >= least] or [round(least, -8)]
    return min(choices, key=lambda cap: abs(cap - OVER_DEPTH * depth))


def _depth(token: SimToken, side: str) -> float:
    book = token.book
    near = [order for order in book.side(side) if abs(order.price / UNIT / token.price - 1) <= 0.02]
    return token.price * book.coins(sum(order.lots for order in near))
