"""A trading vault, for the demo's portfolio. All of it is assumed: no real vault was measured."""

from typing import NamedTuple

from sar_monitor.simulator.market.market import SimMarket

ADDRESS = "0x" + "de30" * 10
MAIN_RANKS = (0, 1, 2, 4, 7, 10, 13, 17, 21, 25, 30)  # of its tokens on the main dex, by open interest
LEAST_OPEN_INTEREST = 6e6  # the scenarios attack smaller tokens, which would liquidate it
DEPTH_SHARE = 0.6  # each position, of the depth within 1% of the price
LARGEST, NEXT_SMALLER = 2.4e6, 0.9  # the most that the first may be, and each next one against the last
DISTANCES = (0.45, 0.3, 0.38, 0.26)  # from liquidation, in turn
QUOTED_SHARE = 0.1  # of the books in which it has orders
HORIZON = 0.25


class TrueExit(NamedTuple):
    cost: float
    notional: float
    equity: float


def open_vault(market: SimMarket) -> None:
    """Give `ADDRESS` its positions. Every third is short, and in every other one it also quotes both sides."""
    for place, name in enumerate(_tokens(market)):
        side, sign = ("ask", -1) if place % 3 == 2 else ("bid", 1)
        size = min(LARGEST * NEXT_SMALLER**place, DEPTH_SHARE * market.truth(name, side).depth)
        market.open_position(ADDRESS, name, sign * size, DISTANCES[place % len(DISTANCES)])
        if place % 2:
            market.tokens[name].hand_over(ADDRESS, QUOTED_SHARE)


def _tokens(market: SimMarket) -> list[str]:
    """Some of the main dex's larger tokens, and one from the middle of the HIP-3 ones."""
    sizes = {name: token.open_interest * token.price for name, token in market.tokens.items()}
    largest_first = sorted(sizes, key=lambda name: -sizes[name])
    on_main = [name for name in largest_first if ":" not in name and sizes[name] >= LEAST_OPEN_INTEREST]
    on_hip3 = [name for name in largest_first if ":" in name]
    return [on_main[rank] for rank in MAIN_RANKS if rank < len(on_main)] + on_hip3[len(on_hip3) // 2 :][:1]


def true_exit(market: SimMarket) -> TrueExit:
    """By a plain walk of the full books, without the vault's own orders."""
    tokens = map(market.real_token, market.tokens)
    held = [token.guests.position(ADDRESS, token.price) for token in tokens if ADDRESS in token.guests]
    cost = 0.0
    for position in held:
        book, side = market.tokens[position.token].book, "bid" if position.coins > 0 else "ask"
        walk = book.truth(side, book.mid() or position.mark, abs(position.coins), HORIZON, 0.0, without=ADDRESS)
        cost += position.usd * walk.slippage
    return TrueExit(cost, sum(each.usd for each in held), sum(each.equity for each in held))
