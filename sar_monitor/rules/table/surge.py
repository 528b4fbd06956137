"""One token's open interest outgrowing its book, as before a squeeze."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sar_monitor.facts import Facts, figures
from sar_monitor.risk.arrays import SIDES, Bools, Floats, Side, divide, floats
from sar_monitor.rules.definition import Definition, Key, Loudness, Reading, Rule, Unit, Verdicts, loud_if, verdicts
from sar_monitor.text import duration, number, usd

LEAST_RISE = 0.5  # of the open interest before
LEAST_USD = 2e6
REAL_DOLLARS = 7e6  # of growth, to be loud; JELLY's was $8M
STANDS_FOR = 7 * 86_400.0


class _Surge(NamedTuple):
    """What is kept with an alert, since its start soon leaves the window."""

    from_coins: float
    from_usd: float
    peak_coins: float
    grew_until: float


def grown_usd(facts: Facts, from_coins: Floats | float, from_usd: Floats | float) -> Floats:
    """Each token's growth, counted in coins so that a rise in price is none.

    A split adds coins and no dollars, so growth counts for at most twice what it has added in dollars.
    """
    in_coins = (facts.column(figures.COINS) - from_coins) * facts.column(figures.MID)
    in_dollars = facts.column(figures.OPEN_INTEREST) - from_usd
    return floats(np.minimum(in_coins, 2 * np.maximum(in_dollars, 0)))


def _usual_depth(facts: Facts, side: Side) -> Floats:
    """Each token's usual depth within 2% of the price, or its present depth if it has no history.

    The usual leaves out the last hours, so a wall of orders put up during the surge does not hide it.
    """
    usual = facts.usual.column(figures.NEAR_DEPTH[side])
    return np.where(np.isnan(usual), facts.column(figures.NEAR_DEPTH[side]), usual)


def _within_window(facts: Facts, rule: Rule) -> tuple[Bools, Bools]:
    """The tokens that have surged, and those that surely have not.

    A surge is growth by half, by `LEAST_USD`, and by `threshold` times the thinner side.
    """
    growth = facts.regime.growth
    grown = grown_usd(facts, growth.from_coins, growth.from_usd)
    by_half = grown >= LEAST_RISE * (facts.column(figures.OPEN_INTEREST) - grown)
    thinner_side = np.minimum(_usual_depth(facts, "bid"), _usual_depth(facts, "ask"))
    needed = np.maximum(rule.threshold * thinner_side, LEAST_USD)  # NaN where the depth is unknown

    has_surged = by_half & (grown >= needed) & ~growth.newly_listed
    is_small = ~np.isnan(grown) & (~by_half | (grown < np.fmax(needed, LEAST_USD)))
    return has_surged, is_small | growth.newly_listed


def _is_growing(facts: Facts, rule: Rule, token: str) -> bool | None:
    has_surged, has_not = (bool(marks[facts.places[token]]) for marks in _within_window(facts, rule))
    return has_surged if has_surged or has_not else None


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    """A rule that adapts stays true after its window, while most of the growth is still open."""
    firing, clear = _within_window(facts, rule)
    for token in facts.firing.keys() & facts.places.keys() if rule.adapt else ():
        surge = _surge(facts, token)
        is_recent = facts.sample.time - surge.grew_until < STANDS_FOR
        is_mostly_open = facts.of_token(figures.COINS, token) > (surge.from_coins + surge.peak_coins) / 2
        if facts.firing[token] and is_recent and is_mostly_open:
            firing[facts.places[token]] = True
    return verdicts(facts.sample.tokens, firing=firing, clear=clear)


def _surge(facts: Facts, token: str) -> _Surge:
    """As it was kept, or else as the window shows it."""
    if facts.firing.get(token):
        return _Surge(**facts.firing[token])
    growth, place = facts.regime.growth, facts.places[token]
    coins = facts.of_token(figures.COINS, token)
    return _Surge(growth.from_coins.item(place), growth.from_usd.item(place), coins, facts.sample.time)


def _keep(facts: Facts, rule: Rule, token: str) -> Mapping[str, float]:
    surge = _surge(facts, token)
    if _is_growing(facts, rule, token):
        peak = max(surge.peak_coins, facts.of_token(figures.COINS, token))
        surge = surge._replace(peak_coins=peak, grew_until=facts.sample.time)
    return surge._asdict()


def _grown(facts: Facts, token: str) -> float:
    surge = _surge(facts, token)
    return max(0.0, grown_usd(facts, surge.from_coins, surge.from_usd).item(facts.places[token]))


def _loudness(facts: Facts, rule: Rule, token: str) -> Loudness | None:
    """A token that had long been rallying is held against a book that has grown with it."""
    rally = divide(_surge(facts, token).from_usd, facts.usual_of_token(figures.OPEN_INTEREST, token))
    needed = rule.threshold * float(np.fmax(rally, 1))
    matters = _grown(facts, token) >= REAL_DOLLARS and _times_the_depth(facts, rule, token) >= needed
    return loud_if(_is_growing(facts, rule, token) and matters)


def _thinner_side(facts: Facts, token: str) -> tuple[float, Side]:
    return min((_usual_depth(facts, side).item(facts.places[token]), side) for side in reversed(SIDES))


def _times_the_depth(facts: Facts, _: Rule, token: str) -> float:
    depth, _side = _thinner_side(facts, token)
    return float(divide(_grown(facts, token), depth, np.inf))


def _describe(facts: Facts, rule: Rule, token: str) -> Reading:
    surge, (depth, side) = _surge(facts, token), _thinner_side(facts, token)
    before, now = usd(surge.from_usd), usd(facts.of_token(figures.OPEN_INTEREST, token))
    if _is_growing(facts, rule, token):
        change = f"Open interest has grown from {before} to {now} within {duration(rule.window)}"
    else:
        change = f"Open interest is {now}, and was {before} before it surged"
    value = f"{number(_times_the_depth(facts, rule, token))} times"
    growth = f"The growth is {value} the {usd(depth)} of {side}s that usually rest within 2% of the price"
    return Reading(
        finding=f"{change}. {growth if _grown(facts, token) else 'None of the growth is left'}",
        value=value,
        usual=f"open interest of {usd(facts.usual_of_token(figures.OPEN_INTEREST, token))}",
        threshold=f"{rule.threshold:g} times",
        side=side,
    )


RULES = [
    Definition(
        name="OpenInterestSurge",
        severity="critical",
        action="Find who holds the new positions. Traders: cut your exposure to the token, and stop quoting size. "
        "Exchanges: cap its open interest.",
        keys={"threshold": Key(Unit.NUMBER, 20.0), "window": Key(Unit.WINDOW, 4 * 3_600.0)},
        per_token=True,
        prompt=True,
        judge=_judge,
        loudness=_loudness,
        keep=_keep,
        describe=_describe,
        badness=_times_the_depth,
        memory=lambda facts: facts.regime.growth.memory,
        order=10,
    )
]
