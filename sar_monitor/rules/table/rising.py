"""Raw SaR rising over a day: slowly, or in a jump."""

from sar_monitor.facts import Facts
from sar_monitor.rules import unusual, words
from sar_monitor.rules.definition import Definition, Key, Reading, Rule, Unit, Verdicts, above, exactly
from sar_monitor.text import duration, percent

DAY = 86_400.0


def _judge_trend(facts: Facts, rule: Rule) -> Verdicts:
    return above(exactly(facts.regime.trend.rise), rule.threshold)


def _judge_jump(facts: Facts, rule: Rule) -> Verdicts:
    jump = facts.regime.jump
    return above(exactly(jump.rise) if jump else None, rule.threshold)


def _is_unusual(facts: Facts, rule: Rule, _: str, strictness: float) -> bool | None:
    """A rise is news if it leaves SaR above its usual, and not if it only comes back from a low."""
    multiple = min(unusual.bar_of(rule).multiple, 1 + rule.threshold / 2)
    return unusual.is_worse(facts, rule, strictness, {"raw_sar": multiple})


def _reading(facts: Facts, rule: Rule, finding: str, rise: float) -> Reading:
    return Reading(
        finding=finding,
        value=f"{rise:+.1%}",
        usual=f"a raw SaR of {percent(facts.usual.figure('raw_sar').value)}",
        threshold=f"{rule.threshold:+.1%}",
        cause=words.cause(facts),
        side=facts.sample.method.side,
        details=words.costliest(facts),
    )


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
        action="Prepare contingencies.",
        keys={"threshold": Key(Unit.RISE, 0.10), "window": Key(Unit.WINDOW, DAY)},
        judge=_judge_trend,
        is_unusual=_is_unusual,
        describe=_describe_trend,
        badness=lambda facts, *_: facts.regime.trend.rise,
        order=6,
    ),
    Definition(
        name="SlippageJump",
        severity="warning",
        action="Review the tail tokens and prepare contingencies.",
        keys={"threshold": Key(Unit.RISE, 0.25), "window": Key(Unit.WINDOW, DAY), "smoothing": Key(Unit.DURATION, 300)},
        judge=_judge_jump,
        is_unusual=_is_unusual,
        describe=_describe_jump,
        badness=lambda facts, *_: facts.regime.jump.rise if facts.regime.jump else 0.0,
        memory=lambda facts: facts.regime.jump.memory if facts.regime.jump else 0.0,
        order=8,
    ),
]
