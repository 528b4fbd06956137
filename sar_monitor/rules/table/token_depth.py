"""One token's book emptying."""

import numpy as np

from sar_monitor.facts import Column, Facts, figures
from sar_monitor.risk.arrays import SIDES, Floats, Side, divide
from sar_monitor.rules import words
from sar_monitor.rules.definition import Definition, Key, Loudness, Reading, Rule, Unit, Verdicts, loud_if, verdicts
from sar_monitor.text import chosen, percent, usd

REAL_DOLLARS = 2e6  # of missing depth
NEARLY_EMPTY = 0.1  # of usual depth
LARGE_TOKEN = 100e6  # USD of open interest


def _left_in(facts: Facts, depth: Column) -> Floats:
    return divide(facts.regime.smoothed_depth[depth], facts.usual.column(depth))


def _left(facts: Facts, side: Side) -> Floats:
    """Each token's share of its usual depth near the price, or within 2% if more is left there.

    Where a tick is nearly as wide as the band, the band empties and fills whenever the price moves.
    """
    return np.maximum(_left_in(facts, figures.DEPTH[side]), _left_in(facts, figures.NEAR_DEPTH[side]))


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    bids, asks = (1 - _left(facts, side) for side in SIDES)
    open_interest = facts.column(figures.OPEN_INTEREST)
    firing = (np.fmax(bids, asks) >= rule.threshold) & (open_interest >= rule.min_open_interest)
    clear = (np.maximum(bids, asks) < rule.threshold) | (open_interest < rule.min_open_interest)
    return verdicts(facts.sample.tokens, firing=firing, clear=clear)


def _own_left(facts: Facts, token: str) -> dict[Side, float]:
    """On each side that is known."""
    left = {side: _left(facts, side).item(facts.places[token]) for side in SIDES}
    return {side: share for side, share in left.items() if not np.isnan(share)}


def _loudness(facts: Facts, rule: Rule, token: str) -> Loudness | None:
    left = _own_left(facts, token)
    if min(left.values()) < NEARLY_EMPTY:
        return Loudness.SEVERE if facts.of_token(figures.OPEN_INTEREST, token) >= LARGE_TOKEN else Loudness.LOUD
    fallen = [side for side, share in left.items() if 1 - share >= rule.threshold]
    return loud_if(any(_missing(facts, token, side) >= REAL_DOLLARS for side in fallen))


def _missing(facts: Facts, token: str, side: Side) -> float:
    depth = figures.NEAR_DEPTH[side]
    return facts.usual_of_token(depth, token) - facts.regime.smoothed_depth[depth].item(facts.places[token])


def _times_thinner(facts: Facts, _: Rule, token: str) -> float:
    return float(divide(1, min(_own_left(facts, token).values(), default=1), np.inf))


def _describe(facts: Facts, rule: Rule, token: str) -> Reading:
    left = _own_left(facts, token) or {"bid": np.nan}
    side = min(left, key=left.__getitem__)
    depth = usd(facts.regime.smoothed_depth[figures.DEPTH[side]][facts.places[token]])
    value = percent(float(np.maximum(1 - left[side], 0)), 0)
    how_much = "no" if left[side] >= 0.995 else value
    return Reading(
        finding=f"The {side}s near the price hold {depth}, which is {how_much} less than usual",
        value=value,
        usual=usd(facts.usual_of_token(figures.DEPTH[side], token)),
        threshold=chosen(rule.threshold),
        cause=words.sentences(words.cost(facts, token, side)),
        side=side,
    )


RULES = [
    Definition(
        name="TokenLiquidityDrop",
        severity="warning",
        action="Look for news of the token, and do not count on its book for an exit.",
        keys={
            "threshold": Key(Unit.RATIO, 0.75),
            "smoothing": Key(Unit.DURATION, 300.0),
            "min_open_interest": Key(Unit.USD, 10e6),
        },
        per_token=True,
        prompt=True,
        judge=_judge,
        loudness=_loudness,
        judges_by_usual=True,
        describe=_describe,
        badness=_times_thinner,
        memory=lambda facts: facts.memory(figures.DEPTH["bid"]),
        order=11,
    )
]
