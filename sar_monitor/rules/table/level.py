"""The level of adjusted SaR."""

from sar_monitor.facts import Facts
from sar_monitor.rules import unusual, words
from sar_monitor.rules.definition import Definition, Key, Reading, Rule, Unit, Verdicts, above
from sar_monitor.text import chosen, percent


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    return above(facts.sample.possible("sar"), rule.threshold)


def _is_unusual(facts: Facts, rule: Rule, _: str, strictness: float) -> bool | None:
    multiple = unusual.bar_of(rule).multiple
    usual = facts.usual.figure("sar").value
    # In a market that is usually under the threshold, passing it is news enough.
    to_threshold = rule.threshold / usual if 0 < usual < rule.threshold else multiple
    return unusual.is_worse(facts, rule, strictness, {"raw_sar": multiple, "sar": min(multiple, to_threshold)})


def _sar(facts: Facts, *_: object) -> float:
    return facts.sample.figure(f"{facts.sample.method.side}.adjusted.sar")


def _describe(facts: Facts, rule: Rule, _: str) -> Reading:
    sample, side = facts.sample, facts.sample.method.side
    value = words.within(_sar(facts), sample.possible("sar"), percent)
    worst = "token would cost" if facts.alpha == 1 else f"{chosen(1 - facts.alpha)} of tokens would cost more than"
    return Reading(
        finding=f"Adjusted SaR is {value}: the worst {worst} that to liquidate",
        value=value,
        usual=percent(facts.usual.figure("sar").value),
        threshold=chosen(rule.threshold, 2),
        cause=words.cause(facts),
        side=side,
        details=words.costliest(facts),
    )


RULES = [
    Definition(
        name="SlippageAtRiskHigh",
        severity="warning",
        action="Review the tail tokens.",
        keys={"threshold": Key(Unit.RATIO, 0.03)},
        judge=_judge,
        is_unusual=_is_unusual,
        describe=_describe,
        badness=_sar,
        muted_by="SlippageAtRiskCritical",
        order=1,
    ),
    Definition(
        name="SlippageAtRiskCritical",
        severity="critical",
        action="Reduce leverage limits.",
        keys={"threshold": Key(Unit.RATIO, 0.05)},
        judge=_judge,
        is_unusual=_is_unusual,
        describe=_describe,
        badness=_sar,
        order=2,
    ),
]
