"""One token's book emptying while the rest of the market's do not."""

import math

import numpy as np

from sar_monitor.facts import Facts
from sar_monitor.risk.arrays import SIDES, Floats, Side, divide, median
from sar_monitor.rules import words
from sar_monitor.rules.definition import Definition, Key, Reading, Rule, Unit, Verdicts, any_of, verdicts
from sar_monitor.text import chosen, percent, usd

SPREADS = 5.0  # a fall pages only beyond so many of the token's own usual swings in depth
ALWAYS_LOUD = 0.9  # but a fall of this much pages however noisy the token is


def _fall(facts: Facts, side: Side) -> Floats:
    """Each token's fall in depth near the price, counted only as far as the depth within 2% shows it too.

    Where a tick is nearly as wide as the band, the band empties and fills whenever the price moves.
    """
    return np.minimum(_fall_in(facts, f"{side}.depth"), _fall_in(facts, f"{side}.wide_depth"))


def _fall_in(facts: Facts, column: str) -> Floats:
    """How far each token's smoothed depth is below its usual, beyond what the median token has lost."""
    left = divide(facts.regime.smoothed_depth[column], facts.usual.columns.get(column, np.nan))
    known = left[~np.isnan(left)]
    if 2 * known.size < left.size or not known.size:
        return np.full_like(left, np.nan)
    left_in_market = min(1.0, median(known))
    return 1 - left / left_in_market if left_in_market > 0 else np.zeros_like(left)


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    bids, asks = (_fall(facts, side) for side in SIDES)
    open_interest = facts.sample.column("open_interest")
    firing = (np.fmax(bids, asks) >= rule.threshold) & (open_interest >= rule.min_open_interest)
    clear = (np.maximum(bids, asks) < rule.threshold) | (open_interest < rule.min_open_interest)
    return verdicts(facts.sample.tokens, firing=firing, clear=clear)


def _is_unusual(facts: Facts, rule: Rule, token: str, strictness: float) -> bool | None:
    """Whether the fall is beyond the token's own noise. The noisiest books often lose three quarters."""
    answers = []
    for side in SIDES:
        fall = float(_fall(facts, side)[facts.places[token]])
        left_by_noise = math.exp(-SPREADS * facts.usual_of_token(f"{side}.spread", token))
        left_to_page = min(float(np.fmax(left_by_noise, 1 - ALWAYS_LOUD)), 1 - rule.threshold)
        answers.append(None if math.isnan(fall) else 1 - fall <= left_to_page**strictness)
    return any_of(answers)


def _larger_fall(facts: Facts, _: Rule, token: str) -> float:
    bids, asks = (_fall(facts, side)[facts.places[token]] for side in SIDES)
    return float(np.fmax(bids, asks))


def _describe(facts: Facts, rule: Rule, token: str) -> Reading:
    place = facts.places[token]
    falls = {side: float(_fall(facts, side)[place]) for side in SIDES}
    side = max(falls, key=lambda each: np.nan_to_num(falls[each], nan=-np.inf))
    depth = usd(facts.regime.smoothed_depth[f"{side}.depth"][place])
    value = percent(max(falls[side], 0), 0)
    return Reading(
        finding=f"The {side}s near the price hold {depth}, a fall of {value} beyond the rest of the market's",
        value=value,
        usual=usd(facts.usual_of_token(f"{side}.depth", token)),
        threshold=chosen(rule.threshold),
        cause=words.cost_sentence(facts, token, side),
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
        is_unusual=_is_unusual,
        yardsticks=[f"{side}.{band}" for side in SIDES for band in ("depth", "wide_depth")],
        describe=_describe,
        badness=_larger_fall,
        memory=lambda facts: facts.usual.memory,
        order=11,
    )
]
