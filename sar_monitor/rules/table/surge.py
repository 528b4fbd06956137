"""One token's open interest outgrowing its book, as before a squeeze."""

import numpy as np

from sar_monitor.facts import Facts
from sar_monitor.risk.arrays import SIDES, Floats, Side, divide
from sar_monitor.rules.definition import Definition, Key, Reading, Rule, Unit, Verdicts, verdicts
from sar_monitor.text import duration, number, usd

LEAST_RISE = 0.5  # of the open interest before
LEAST_USD = 2e6


def _grown_usd(facts: Facts) -> Floats:
    """Coins are compared, so that a rise in price alone is no growth."""
    growth = facts.regime.growth
    return (growth.now - growth.low) * facts.sample.column("mid")


def _usual_depth(facts: Facts, side: Side) -> Floats:
    """Each token's usual depth within 2% of the price, or its present depth if it has no history.

    The usual leaves out the last hours, so a wall of orders put up during the surge does not hide it.
    """
    name = f"{side}.wide_depth"
    present = facts.sample.steady(name)
    usual = facts.usual.columns.get(name, present)
    return np.where(np.isnan(usual), present, usual)


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    """It fires when open interest has grown by half, by `LEAST_USD`, and by `threshold` times the thinner side."""
    growth, grown = facts.regime.growth, _grown_usd(facts)
    thinner_side = np.minimum(_usual_depth(facts, "bid"), _usual_depth(facts, "ask"))
    needed = np.maximum(rule.threshold * thinner_side, LEAST_USD)  # NaN where the depth is unknown
    by_half = growth.now >= (1 + LEAST_RISE) * growth.low
    firing = by_half & (grown >= needed) & ~growth.newly_listed

    surely_needed = np.fmax(needed, LEAST_USD)
    small = ~np.isnan(grown) & (~by_half | (grown < surely_needed))
    return verdicts(facts.sample.tokens, firing=firing, clear=small | growth.newly_listed)


def _times_the_depth(facts: Facts, _: Rule, token: str) -> float:
    """A token's growth, as a multiple of the usual depth of its thinner side."""
    place = facts.places[token]
    thinner_side = min(float(_usual_depth(facts, side)[place]) for side in SIDES)
    return float(divide(_grown_usd(facts)[place], thinner_side, np.inf))


def _describe(facts: Facts, rule: Rule, token: str) -> Reading:
    place, mid = facts.places[token], facts.of_token("mid", token)
    depths = {side: float(_usual_depth(facts, side)[place]) for side in SIDES}
    side = min(depths, key=depths.__getitem__)
    grown = float(_grown_usd(facts)[place])
    before = float(facts.regime.growth.low[place]) * mid
    value = f"{number(_times_the_depth(facts, rule, token))} times"
    return Reading(
        finding=(
            f"Open interest has grown from {usd(before)} to {usd(before + grown)} within {duration(rule.window)}. "
            f"The growth is {value} the {usd(depths[side])} of {side}s that usually rest within 2% of the price"
        ),
        value=value,
        usual=f"open interest of {usd(facts.usual_of_token('coins', token) * mid)}",
        threshold=f"{rule.threshold:g} times",
        side=side,
    )


RULES = [
    Definition(
        name="OpenInterestSurge",
        severity="critical",
        action="Find who holds the new positions, and cap the token's open interest or cut your exposure to it.",
        keys={"threshold": Key(Unit.NUMBER, 20.0), "window": Key(Unit.WINDOW, 4 * 3_600.0)},
        per_token=True,
        prompt=True,
        judge=_judge,
        describe=_describe,
        badness=_times_the_depth,
        memory=lambda facts: facts.regime.growth.memory,
        order=10,
    )
]
