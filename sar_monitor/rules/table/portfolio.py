"""Closing a portfolio's positions would cost too much."""

import math

from sar_monitor.facts import Facts, PortfolioReport, PositionReport, Range
from sar_monitor.rules import words
from sar_monitor.rules.definition import MARKET, Definition, Reading, Rule, Verdicts
from sar_monitor.text import chosen, percent, printable, usd

# Without a limit, the cost must pass both of these.
TIMES_USUAL = 3
OF_EQUITY = 0.01


def _cost(report: PortfolioReport) -> Range:
    """A position that cannot be priced may cost anything."""
    if math.isnan(report.cost.now):
        return Range(report.at_least, math.inf)
    return Range(report.cost.now, report.cost.now)


def _usual(facts: Facts) -> float:
    """A firing alert keeps the usual share that it began with, so that a crisis cannot excuse itself."""
    return facts.firing.get(MARKET, {}).get("usual", facts.portfolio.usual_share)


def _keep(facts: Facts, *_: object) -> dict[str, float]:
    return {} if math.isnan(_usual(facts)) else {"usual": _usual(facts)}


def _bars(facts: Facts) -> list[float]:
    """In USD, and NaN where unknown. The cost must pass them all."""
    report, limit = facts.portfolio.report, facts.portfolio.limit
    if limit is not None:
        return [limit]
    return [TIMES_USUAL * _usual(facts) * report.notional, OF_EQUITY * max(report.equity, 0)]


def _judge(facts: Facts, _: Rule) -> Verdicts:
    cost = _cost(facts.portfolio.report)
    answers = [None if math.isnan(bar) else cost.exceeds(bar) for bar in _bars(facts)]
    if False in answers:
        return {MARKET: False}
    return {MARKET: None if None in answers else True}


def _describe(facts: Facts, _: Rule, __: str) -> Reading:
    report, usual = facts.portfolio.report, _usual(facts)
    cost, is_partial = _cost(report).least, math.isnan(report.cost.now)
    value = f"at least {usd(cost)}" if is_partial else usd(cost)
    wholes = {"the positions' value": report.notional, "equity": report.equity}
    shares = [f"{percent(cost / whole)} of {name} of {usd(whole)}" for name, whole in wholes.items() if whole > 0]
    finding = f"Closing every position of {report.name} would cost {value}"
    if shares:
        finding += f": {', and '.join(shares)}"
    costliest = [each for each in report.positions if each.cost.now > 0][: words.SHOWN]
    details = [_line(each) for each in costliest]
    if report.unpriced:
        details.append(f"Not priced: {', '.join(map(printable, report.unpriced))}")
    return Reading(
        finding=finding,
        value=value,
        usual="unknown" if math.isnan(usual) else f"{percent(usual)} of their value",
        threshold=_threshold(facts),
        cause=_cause(costliest),
        details=details,
    )


def _threshold(facts: Facts) -> str:
    if facts.portfolio.limit is not None:
        return usd(facts.portfolio.limit)
    return f"{TIMES_USUAL} times the usual, and {chosen(OF_EQUITY)} of equity"


def _cause(costliest: list[PositionReport]) -> str:
    named = [f"{printable(each.token)} ({usd(each.cost.now)})" for each in costliest[:3]]
    return f"Costliest: {', '.join(named)}" if named else ""


def _line(position: PositionReport) -> str:
    direction = "long" if position.usd > 0 else "short"
    line = f"{printable(position.token)}: closing a {direction} of {usd(abs(position.usd))}"
    line += f" would cost {usd(position.cost.now)}"
    if position.unfilled > 0:
        line += f"; the book cannot take {usd(position.unfilled)} of it"
    if math.isfinite(position.liquidation_distance):
        line += f"; {percent(position.liquidation_distance, 1)} from liquidation"
    return line


RULES = [
    Definition(
        name="PortfolioExitCostHigh",
        severity="critical",
        action="Cut the listed positions in small orders, or add margin so that you cannot be forced out of them.",
        of_portfolios=True,
        judge=_judge,
        describe=_describe,
        keep=_keep,
        badness=lambda facts, *_: _cost(facts.portfolio.report).least,
        order=20,
    )
]
