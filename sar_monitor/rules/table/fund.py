"""The tail's cost against the insurance fund."""

import math

from sar_monitor.facts import Facts
from sar_monitor.rules import unusual, words
from sar_monitor.rules.definition import MARKET, Definition, Key, Reading, Rule, Unit, Verdicts, above
from sar_monitor.text import usd


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    fund = facts.sample.figure("fund")
    if math.isnan(fund):
        return {MARKET: None}
    return above(facts.sample.possible("tsar"), rule.threshold * fund)


def _is_unusual(facts: Facts, rule: Rule, _: str, strictness: float) -> bool | None:
    multiple = unusual.bar_of(rule).multiple
    if facts.usual.figure("fund").value > multiple**strictness * facts.market["fund"]:
        return True  # it is the fund that has fallen
    return unusual.is_worse(facts, rule, strictness, {"tsar": multiple})


def _tsar(facts: Facts, *_: object) -> float:
    return facts.sample.figure(f"{facts.sample.method.side}.adjusted.tsar")


def _describe(facts: Facts, rule: Rule, _: str) -> Reading:
    sample, side, fund = facts.sample, facts.sample.method.side, facts.sample.figure("fund")
    value = words.within(_tsar(facts), sample.possible("tsar"), usd)
    return Reading(
        finding=f"Liquidating the worst tokens would cost {value} (adjusted TSaR), and the fund holds {usd(fund)}",
        value=value,
        usual=usd(facts.usual.figure("tsar").value),
        threshold=usd(rule.threshold * fund),
        cause=words.cause(facts),
        side=side,
        details=words.costliest(facts),
    )


RULES = [
    Definition(
        name="TailExposureExceedsFund",
        severity="critical",
        action="Halt new positions in the tail tokens.",
        keys={"threshold": Key(Unit.NUMBER, 2.0)},
        judge=_judge,
        is_unusual=_is_unusual,
        describe=_describe,
        badness=_tsar,
        order=3,
    )
]
