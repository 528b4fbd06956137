"""What the paper's market-wide rules share. A real market passes their thresholds all day, so capacity decides."""

from dataclasses import replace

from sar_monitor.facts import Facts, Figure
from sar_monitor.rules import words
from sar_monitor.rules.definition import MARKET, Loudness, Reading, Rule, any_of, loud_if
from sar_monitor.text import chosen

RECOVERED = 0.8  # of usual capacity
REAL_DOLLARS = 1e6  # of open interest on the whole dex
LEAST_PAST = 3_600.0  # of seconds, to show that a rule is not always true


def is_capacity_low(facts: Facts, bar: float, *, was_low: bool) -> bool | None:
    """Once capacity is under a bar, it counts as low until it has recovered, so that nothing flaps."""
    capacity = facts.regime.capacity
    if capacity is None:
        return None
    if capacity.open_interest < REAL_DOLLARS:
        return False
    return capacity.possible.is_under(max(RECOVERED, 1.1 * bar) if was_low else bar)


def while_capacity_is_low(facts: Facts, rule: Rule, _: str) -> Loudness | None:
    return loud_if(_is_under_its_bar(facts, rule))


def also_if_rare(facts: Facts, rule: Rule, figure: Figure) -> Loudness | None:
    """Loud while capacity is low, or if the figure was within the rule's threshold for nearly all of the past."""
    is_rare = facts.memory(figure) >= LEAST_PAST and facts.usual.high(figure) <= rule.threshold
    return loud_if(any_of([_is_under_its_bar(facts, rule), is_rare]))


def explained(reading: Reading, facts: Facts, rule: Rule) -> Reading:
    """The reading, led by the state of the books, and with the figure that makes it page if that is capacity."""
    reading = replace(reading, cause=words.state_of_market(facts), side=facts.side)
    capacity = facts.regime.capacity
    if not (capacity and rule.adapt and _is_under_its_bar(facts, rule)):
        return reading
    why = f"Capacity is {capacity.value:.0%} of usual, and this alert pages under {chosen(_bar(facts, rule))}"
    return replace(reading, why_loud=why)


def _is_under_its_bar(facts: Facts, rule: Rule) -> bool | None:
    return is_capacity_low(facts, _bar(facts, rule), was_low=MARKET in facts.loud)


def _bar(facts: Facts, rule: Rule) -> float:
    return facts.critical_capacity if rule.severity in ("critical", "error") else facts.low_capacity
