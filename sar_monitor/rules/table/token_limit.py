"""A token's slippage passing the limit that the user has set for it."""

import numpy as np

from sar_monitor.facts import Facts, Range, figures
from sar_monitor.risk.arrays import SIDES
from sar_monitor.rules import words
from sar_monitor.rules.definition import Definition, Reading, Rule, Verdicts
from sar_monitor.rules.walls import wall_of
from sar_monitor.text import chosen, percent, usd


def _possible(facts: Facts, token: str) -> Range:
    ends = figures.WORSE_SIDE_RANGE
    return Range(facts.of_token(ends.least, token), facts.of_token(ends.most, token))


def _judge(facts: Facts, _: Rule) -> Verdicts:
    limits = facts.max_slippage.items()
    return {token: _possible(facts, token).exceeds(limit) for token, limit in limits if token in facts.places}


def _describe(facts: Facts, _: Rule, token: str) -> Reading:
    slippages = {side: facts.of_token(figures.ADJUSTED[side], token) for side in SIDES}
    side = max(slippages, key=lambda each: np.nan_to_num(slippages[each], nan=np.inf, posinf=np.inf))
    slippage = np.nan_to_num(slippages[side], nan=0.0, posinf=np.inf)
    order = facts.of_token(figures.STRESS_NOTIONAL, token)
    possible = _possible(facts, token)
    split = facts.notes.split(side, facts.places[token])
    value = words.within(slippage, possible, percent, is_floor=split.at_least)
    cost = usd(max(slippage, possible.least) * order)
    usual = facts.usual_of_token(figures.ADJUSTED[side], token)
    walled = [each for each in SIDES if wall_of(facts, token, each)]
    on_walls = [f"the {each}s rest on a wall: {words.cost(facts, token, each)}" for each in walled]
    return Reading(
        finding=f"Liquidating {usd(order)} into the {side}s would cost {value}, or {cost}{words.parts(split, side)}",
        value=value,
        usual=percent(usual),
        threshold=chosen(facts.max_slippage[token], 2),
        cause=words.sentences(*on_walls),
        side=side,
    )


RULES = [
    Definition(
        name="TokenSlippageHigh",
        severity="warning",
        action="Cut your exposure to the token, or allow more time to leave it.",
        per_token=True,
        prompt=True,
        judge=_judge,
        describe=_describe,
        badness=lambda facts, _, token: _possible(facts, token).least,
        order=12,
    )
]
