"""The monitor itself cannot see."""

from sar_monitor.facts import Facts
from sar_monitor.rules.definition import MARKET, Definition, Reading, Rule, Verdicts
from sar_monitor.text import chosen


def _judge(facts: Facts, _: Rule) -> Verdicts:
    if facts.sample.possible("sar"):
        return {MARKET: False}
    return {MARKET: None if facts.starting else True}


def _describe(facts: Facts, _: Rule, __: str) -> Reading:
    sample = facts.sample
    if "priced" not in sample.figures:
        value, finding = "0", "No token is priced: the exchange has sent no token list"
    elif not sample.tokens:
        value, finding = "0", "No token is priced: there was nothing to watch, but that is out of date"
    else:
        value = f"{sample.figure('priced'):.0f} of {len(sample.tokens)}"
        finding = f"{value} tokens are priced from fresh data"
    blind = sample.possible("sar") is None
    cause = facts.notes.outage if blind else ""
    return Reading(finding, value, chosen(facts.min_coverage), usual="all", cause=cause)


RULES = [
    Definition(
        name="MonitorBlind",
        severity="critical",
        action="Restore the feed. Until then, market alerts can neither fire nor resolve.",
        judge=_judge,
        describe=_describe,
        badness=lambda facts, *_: -facts.sample.figures.get("priced", 0),
        order=9,
    )
]
