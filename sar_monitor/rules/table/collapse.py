"""The whole dex's depth falling from its peak."""

from sar_monitor.facts import Facts, figures
from sar_monitor.rules import market, words
from sar_monitor.rules.definition import Definition, Key, Reading, Rule, Unit, Verdicts, above
from sar_monitor.text import chosen, duration, percent, printable, usd


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    drawdown = facts.regime.drawdown
    return above(drawdown.possible if drawdown else None, rule.threshold)


def _describe(facts: Facts, rule: Rule, _: str) -> Reading:
    drawdown = facts.regime.drawdown
    assert drawdown is not None

    def line(token: str) -> str:
        gone = usd(drawdown.lost[facts.places[token]])
        return f"{printable(token)}: {gone} of orders have gone; {words.cost(facts, token)}"

    fall = percent(drawdown.fall, 1)
    peak = f"{duration(rule.window)} peak of {usd(drawdown.peak)}"
    reading = Reading(
        finding=f"Depth near the price is {usd(drawdown.now)}, which is {fall} below its {peak}",
        value=fall,
        usual=f"a depth of {usd(facts.usual.figure(figures.TOTAL_DEPTH[facts.side]))}",
        threshold=chosen(rule.threshold, 1),
        details=[line(token) for token in words.largest(facts, drawdown.lost)],
    )
    return market.explained(reading, facts, rule)


RULES = [
    Definition(
        name="DepthCollapse",
        severity="critical",
        action="Traders: assume that large orders will not fill near the price. Exchanges: activate circuit breakers.",
        keys={
            "threshold": Key(Unit.RATIO, 0.30),
            "window": Key(Unit.WINDOW, 43_200.0),
            "smoothing": Key(Unit.DURATION, 300.0),
        },
        judge=_judge,
        loudness=market.while_capacity_is_low,
        describe=_describe,
        badness=lambda facts, *_: facts.regime.drawdown.fall if facts.regime.drawdown else 0.0,
        memory=lambda facts: facts.regime.drawdown.memory if facts.regime.drawdown else 0.0,
        order=7,
    )
]
