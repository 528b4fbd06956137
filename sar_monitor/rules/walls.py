"""When a book rests on a wall. Alerts, their words and the API share this test."""

import math
from typing import NamedTuple

from sar_monitor.facts import Facts, figures
from sar_monitor.risk.arrays import SIDES, Side

WALL, WALL_USD = 3.0, 2e6  # one account's orders are a wall from so many times the usual book and the rest, and dollars
UNOWNED_WALL = 5.0  # times the usual book: from here, the excess is a wall whoever owns it


class Wall(NamedTuple):
    usd: float
    share: float  # of the band
    side: Side


def is_wall(share: float, depth: float, usual_depth: float) -> bool:
    """Given the top account's share of the band, and the band's depth in USD."""
    own = share * depth
    return bool(odds(share) >= WALL and own >= WALL_USD and own >= WALL * usual_depth)


def has_wall(facts: Facts, token: str, side: str, share: float) -> bool:
    if not odds(share) >= WALL:
        return False  # as for most alerts, without a look at the book
    depth = figures.DEPTH[side]
    return is_wall(share, facts.of_token(depth, token), facts.usual_of_token(depth, token))


def wall_in(side: Side, top_share: float, depth: float, usual_depth: float) -> Wall | None:
    """One account's orders if they are a wall, or else the excess of a book that is far deeper than usual."""
    if is_wall(top_share, depth, usual_depth):
        return Wall(top_share * depth, top_share, side)
    excess = depth - usual_depth
    if usual_depth > 0 and depth >= UNOWNED_WALL * usual_depth and excess >= WALL_USD:
        return Wall(excess, excess / depth, side)
    return None


def wall_of(facts: Facts, token: str, side: str) -> Wall | None:
    """The wall on that side. `worst` and `funding` draw on both, and get the larger."""
    walls = []
    for each in SIDES:
        if side == each or side not in SIDES:
            share = figures.TOP_SHARE_RANGE.least if each == facts.side else figures.SIDE_TOP_SHARE[each]
            depth, usual = facts.of_token(figures.DEPTH[each], token), facts.usual_of_token(figures.DEPTH[each], token)
            walls.append(wall_in(each, facts.of_token(share, token), depth, usual))
    return max(filter(None, walls), default=None)


def odds(share: float) -> float:
    """A share against everyone else's."""
    return math.inf if share >= 1 else share / (1 - share)
