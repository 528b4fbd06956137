"""The level of adjusted SaR."""

from sar_monitor.facts import Facts, figures
from sar_monitor.rules import market, words
from sar_monitor.rules.definition import Definition, Key, Loudness, Reading, Rule, Unit, Verdicts, above
from sar_monitor.text import chosen, percent


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    return above(facts.possible(figures.SAR_RANGE), rule.threshold)


def _loudness(facts: Facts, rule: Rule, _: str) -> Loudness | None:
    return market.also_if_rare(facts, rule, figures.STEADY_SAR)


def _sar(facts: Facts, *_: object) -> float:
    return facts.figure(figures.SAR[facts.side])


def _describe(facts: Facts, rule: Rule, _: str) -> Reading:
    value = words.within(_sar(facts), facts.possible(figures.SAR_RANGE), percent, is_floor=facts.notes.sar_is_floor())
    worst = "token would cost" if facts.alpha == 1 else f"{chosen(1 - facts.alpha)} of tokens would cost more than"
    reading = Reading(
        finding=f"Adjusted SaR is {value}: the worst {worst} that to liquidate",
        value=value,
        usual=percent(facts.usual.figure(figures.STEADY_SAR)),
        threshold=chosen(rule.threshold, 2),
        details=words.tail(facts),
    )
    return market.explained(reading, facts, rule)


RULES = [
    Definition(
        name="SlippageAtRiskHigh",
        severity="warning",
        action="Review the listed tokens, which cost most to liquidate, and your exposure to each.",
        keys={"threshold": Key(Unit.RATIO, 0.03)},
        judge=_judge,
        loudness=_loudness,
        describe=_describe,
        badness=_sar,
        muted_by="SlippageAtRiskCritical",
        order=1,
    ),
    Definition(
        name="SlippageAtRiskCritical",
        severity="critical",
        action="Traders: cut exposure and leverage, the listed tokens first. Exchanges: reduce leverage limits.",
        keys={"threshold": Key(Unit.RATIO, 0.05)},
        judge=_judge,
        loudness=_loudness,
        describe=_describe,
        badness=_sar,
        order=2,
    ),
]
