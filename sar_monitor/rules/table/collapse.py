"""The whole dex's depth falling from its peak."""

import numpy as np

from sar_monitor.facts import Facts
from sar_monitor.rules import unusual, words
from sar_monitor.rules.definition import Definition, Key, Reading, Rule, Unit, Verdicts, above
from sar_monitor.text import chosen, duration, percent, printable, usd


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    drawdown = facts.regime.drawdown
    return above(drawdown.possible if drawdown else None, rule.threshold)


def _is_unusual(facts: Facts, rule: Rule, _: str, strictness: float) -> bool | None:
    """Whether total depth has halved, or most books have fallen.

    A smaller fall in the total is not enough, since one large token's ordinary noise moves it by a third.
    """
    drawdown, usual = facts.regime.drawdown, facts.usual
    if drawdown is None:
        return None
    usual_depth = usual.figure("depth").value * usual.season
    multiple = unusual.bar_of(rule).eased(strictness).multiple
    if facts.market["depth"] * multiple < min(usual_depth, drawdown.peak):
        return True
    is_thin = unusual.is_thin(facts, unusual.WARNING.eased(strictness))
    return is_thin and drawdown.median_fall > strictness * rule.threshold


def _describe(facts: Facts, rule: Rule, _: str) -> Reading:
    drawdown = facts.regime.drawdown
    assert drawdown is not None
    places = [place for place in np.argsort(-drawdown.lost)[: words.SHOWN].tolist() if drawdown.lost[place] > 0]
    losers = {facts.sample.tokens[place]: usd(drawdown.lost[place]) for place in places}
    fall = percent(drawdown.fall, 1)
    peak = f"{duration(rule.window)} peak of {usd(drawdown.peak)}"
    most = next((f"{printable(token)} has lost most, {lost}" for token, lost in losers.items()), "")
    return Reading(
        finding=f"Depth near the price is {usd(drawdown.now)}, which is {fall} below its {peak}",
        value=fall,
        usual=f"a depth of {usd(facts.usual.figure('depth').value)}",
        threshold=chosen(rule.threshold, 1),
        cause=". ".join(filter(None, [most, words.thinness(facts)])),
        side=facts.sample.method.side,
        details=[f"{printable(token)}: lost {lost}; {words.cost(facts, token)}" for token, lost in losers.items()],
    )


RULES = [
    Definition(
        name="DepthCollapse",
        severity="critical",
        action="Activate circuit breakers.",
        keys={
            "threshold": Key(Unit.RATIO, 0.30),
            "window": Key(Unit.WINDOW, 43_200.0),
            "smoothing": Key(Unit.DURATION, 300.0),
        },
        judge=_judge,
        is_unusual=_is_unusual,
        describe=_describe,
        badness=lambda facts, *_: facts.regime.drawdown.fall if facts.regime.drawdown else 0.0,
        memory=lambda facts: facts.regime.drawdown.memory if facts.regime.drawdown else 0.0,
        order=7,
    )
]
