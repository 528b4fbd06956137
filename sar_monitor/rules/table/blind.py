"""The monitor itself cannot see."""

import math

from sar_monitor.facts import Facts, figures
from sar_monitor.rules.definition import MARKET, Definition, Reading, Rule, Verdicts
from sar_monitor.text import chosen


def _judge(facts: Facts, _: Rule) -> Verdicts:
    if facts.sample.has_headline:
        return {MARKET: False}
    return {MARKET: None if facts.starting else True}


def _describe(facts: Facts, _: Rule, __: str) -> Reading:
    sample, priced = facts.sample, facts.figure(figures.PRICED)
    if math.isnan(priced):
        value, finding = "0", "No token is priced: the exchange has sent no token list"
    elif not sample.tokens:
        value, finding = "0", "No token is priced: there was nothing to watch, but that is out of date"
    else:
        value = f"{priced:.0f} of {len(sample.tokens)}"
        finding = f"{value} tokens are priced from fresh data"
    daemon = " ".join(filter(None, ["The sar-monitor daemon", facts.notes.replica]))
    if sample.has_headline:
        cause = f"{daemon} can see {sample.dex} again"
    else:
        blind = f"{daemon} is blind on {sample.dex}, which says nothing of the market"
        cause = ". ".join(filter(None, [blind, facts.notes.outage]))
    return Reading(finding, value, chosen(facts.min_coverage), usual="all", cause=cause)


RULES = [
    Definition(
        name="MonitorBlind",
        severity="critical",
        action="Restore the feed. Until then, market alerts can neither fire nor resolve.",
        judge=_judge,
        describe=_describe,
        badness=lambda facts, *_: -facts.figure(figures.PRICED),
        order=9,
    )
]
