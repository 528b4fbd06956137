"""The tail's cost against the insurance fund."""

import math

from sar_monitor.facts import Facts, figures
from sar_monitor.rules import market, words
from sar_monitor.rules.definition import MARKET, Definition, Key, Reading, Rule, Unit, Verdicts, above
from sar_monitor.text import usd


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    fund = facts.figure(figures.FUND)
    if math.isnan(fund):
        return {MARKET: None}
    return above(facts.possible(figures.TSAR_RANGE), rule.threshold * fund)


def _tsar(facts: Facts, *_: object) -> float:
    return facts.figure(figures.TSAR[facts.side])


def _describe(facts: Facts, rule: Rule, _: str) -> Reading:
    fund = facts.figure(figures.FUND)
    value = words.within(_tsar(facts), facts.possible(figures.TSAR_RANGE), usd, is_floor=facts.notes.tsar_is_floor())
    reading = Reading(
        finding=f"Liquidating the worst tokens would cost {value} (adjusted TSaR), and the fund holds {usd(fund)}",
        value=value,
        usual=usd(facts.usual.figure(figures.STEADY_TSAR)),
        threshold=usd(rule.threshold * fund),
        details=words.tail(facts),
    )
    return market.explained(reading, facts, rule)


RULES = [
    Definition(
        name="TailExposureExceedsFund",
        severity="critical",
        action="Traders: cut your exposure to the listed tokens, where winners may be deleveraged. "
        "Exchanges: halt new positions in them.",
        keys={"threshold": Key(Unit.NUMBER, 2.0)},
        judge=_judge,
        loudness=lambda facts, rule, _: market.also_if_rare(facts, rule, figures.TSAR_OVER_FUND),
        describe=_describe,
        badness=_tsar,
        order=3,
    )
]
