"""A dex's books against the open interest that they must carry. These two rules decide most market-wide pages."""

import math

from sar_monitor.facts import Facts
from sar_monitor.rules import market, words
from sar_monitor.rules.definition import MARKET, Definition, Key, Reading, Rule, Unit, Verdicts
from sar_monitor.text import chosen, printable


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    return {MARKET: market.is_capacity_low(facts, rule.threshold, was_low=MARKET in facts.firing)}


def _badness(facts: Facts, *_: object) -> float:
    """As far as it is certain."""
    capacity = facts.regime.capacity
    return 1 / capacity.possible.most if capacity else math.nan


def _describe(facts: Facts, rule: Rule, _: str) -> Reading:
    capacity = facts.regime.capacity
    assert capacity is not None

    def line(token: str) -> str:
        own = f"{capacity.of_tokens[facts.places[token]]:.0%}"
        return f"{printable(token)}: {own} of its usual capacity; {words.cost(facts, token, capacity.side)}"

    value = f"{capacity.value:.0%}"
    where = f"{words.side_name(capacity.side)} within {chosen(capacity.band)} of the price"
    return Reading(
        cause=words.state_and_cost(facts, capacity),
        finding=f"Capacity, which is depth for each dollar of open interest, is {value} for the {where}",
        value=value,
        usual="100%",
        threshold=chosen(rule.threshold),
        side=capacity.side,
        details=[line(token) for token in words.largest(facts, words.shortfalls(capacity))],
    )


def _rule(name: str, severity: str, threshold: float, action: str, order: int) -> Definition:
    return Definition(
        name=name,
        severity=severity,
        action=action,
        keys={"threshold": Key(Unit.RATIO, threshold)},
        judge=_judge,
        describe=_describe,
        badness=_badness,
        judges_by_usual=True,
        memory=lambda facts: facts.regime.memory,
        order=order,
    )


RULES = [
    _rule(
        "CapacityLow",
        "warning",
        0.65,
        "Traders: check what leaving your positions would cost, and decide what you will cut. "
        "Exchanges: prepare to tighten limits.",
        order=-1,
    ),
    _rule(
        "CapacityCritical",
        "critical",
        0.5,
        "Traders: cut exposure and leverage, and expect large orders to fill far from the price. "
        "Exchanges: reduce leverage limits and caps on open interest.",
        order=0,
    ),
]
