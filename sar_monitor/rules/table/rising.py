"""Raw SaR rising over a day: slowly, or in a jump."""

from sar_monitor.facts import Facts, figures
from sar_monitor.rules import market, words
from sar_monitor.rules.definition import Definition, Key, Reading, Rule, Unit, Verdicts, above, exactly
from sar_monitor.text import duration, percent

DAY = 86_400.0


def _judge_trend(facts: Facts, rule: Rule) -> Verdicts:
    return above(exactly(facts.regime.trend.rise), rule.threshold)


def _judge_jump(facts: Facts, rule: Rule) -> Verdicts:
    jump = facts.regime.jump
    return above(exactly(jump.rise) if jump else None, rule.threshold)


def _reading(facts: Facts, rule: Rule, finding: str, rise: float) -> Reading:
    reading = Reading(
        finding=finding,
        value=f"{rise:+.1%}",
        usual=f"a raw SaR of {percent(facts.usual.figure(figures.STEADY_RAW_SAR))}",
        threshold=f"{rule.threshold:+.1%}",
        details=words.tail(facts),
    )
    return market.explained(reading, facts, rule)


def _describe_trend(facts: Facts, rule: Rule, _: str) -> Reading:
    trend, window = facts.regime.trend, duration(rule.window)
    finding = f"Raw SaR has trended {trend.rise:+.1%} over {window}, around a level of {percent(trend.level)}"
    return _reading(facts, rule, finding, trend.rise)


def _describe_jump(facts: Facts, rule: Rule, _: str) -> Reading:
    jump, window = facts.regime.jump, duration(rule.window)
    assert jump is not None
    finding = f"Raw SaR has moved {jump.rise:+.1%} within {window}, from {percent(jump.before)} to {percent(jump.now)}"
    return _reading(facts, rule, finding, jump.rise)


RULES = [
    Definition(
        name="SlippageTrendRising",
        severity="warning",
        action="Prepare contingencies: decide now which positions or limits you will cut if it goes on.",
        keys={"threshold": Key(Unit.RISE, 0.10), "window": Key(Unit.WINDOW, DAY)},
        judge=_judge_trend,
        loudness=market.while_capacity_is_low,
        describe=_describe_trend,
        badness=lambda facts, *_: facts.regime.trend.rise,
        order=6,
    ),
    Definition(
        name="SlippageJump",
        severity="warning",
        action="Review the listed tokens, and decide now which positions or limits you will cut if it goes on.",
        keys={"threshold": Key(Unit.RISE, 0.25), "window": Key(Unit.WINDOW, DAY), "smoothing": Key(Unit.DURATION, 300)},
        judge=_judge_jump,
        loudness=market.while_capacity_is_low,
        describe=_describe_jump,
        badness=lambda facts, *_: facts.regime.jump.rise if facts.regime.jump else 0.0,
        memory=lambda facts: facts.regime.jump.memory if facts.regime.jump else 0.0,
        order=8,
    ),
]
