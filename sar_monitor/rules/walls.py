"""When one account's orders are a wall. Alerts, their words and the API share this test."""

import math

from sar_monitor.facts import Facts, figures
from sar_monitor.risk.arrays import SIDES, Side

WALL, WALL_USD = 3.0, 2e6  # one account's orders are a wall from so many times the usual book and the rest, and dollars


def is_wall(share: float, depth: float, usual_depth: float) -> bool:
    """Given the top account's share of the band, and the band's depth in USD."""
    own = share * depth
    return bool(odds(share) >= WALL and own >= WALL_USD and own >= WALL * usual_depth)


def has_wall(facts: Facts, token: str, side: str, share: float) -> bool:
    depth = figures.DEPTH[side]
    return is_wall(share, facts.of_token(depth, token), facts.usual_of_token(depth, token))


def walled_side(facts: Facts, token: str, side: str) -> Side | None:
    """Where a wall stands on that side. `worst` and `funding` draw on both."""
    for each in SIDES:
        if side == each or side not in SIDES:
            share = figures.TOP_SHARE_RANGE.least if each == facts.side else figures.SIDE_TOP_SHARE[each]
            if has_wall(facts, token, each, facts.of_token(share, token)):
                return each
    return None


def odds(share: float) -> float:
    """A share against everyone else's."""
    return math.inf if share >= 1 else share / (1 - share)
