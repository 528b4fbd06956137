"""When one account's orders are a wall. Alerts, their words and the API share this test."""

import math

from sar_monitor.facts import Facts, figures

WALL, WALL_USD = 3.0, 2e6  # one account's orders are a wall from so many times the usual book and the rest, and dollars


def is_wall(share: float, depth: float, usual_depth: float) -> bool:
    """Given the top account's share of the band, and the band's depth in USD."""
    own = share * depth
    return bool(odds(share) >= WALL and own >= WALL_USD and own >= WALL * usual_depth)


def has_wall(facts: Facts, token: str, side: str, share: float) -> bool:
    depth = figures.DEPTH[side]
    return is_wall(share, facts.of_token(depth, token), facts.usual_of_token(depth, token))


def odds(share: float) -> float:
    """A share against everyone else's."""
    return math.inf if share >= 1 else share / (1 - share)
