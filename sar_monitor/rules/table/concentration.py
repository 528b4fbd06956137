"""Too few accounts behind one token's book."""

import math
from collections.abc import Sequence

import numpy as np

from sar_monitor.facts import Facts
from sar_monitor.risk.arrays import SIDES, divide
from sar_monitor.rules import words
from sar_monitor.rules.definition import Definition, Key, Reading, Rule, Unit, Verdicts, verdicts
from sar_monitor.text import chosen, number, percent

MATTERS_FROM = 10e6  # USD of open interest; a smaller token's concentration is never loud
NEW_HHI = 2.0  # times the usual
NEW_ODDS = 4.0  # the top account's share against everyone else's, times the usual: a third becomes two thirds

_SOURCES = {
    "node": "from a node's orders",
    "sampled": "estimated from sampled accounts",
    "order_count": "judging by the count of orders",
}


def _concentrated(facts: Facts, column: str, threshold: float, rule: Rule) -> Verdicts:
    """For each token, whether the column is surely over the threshold, surely not, or could be either."""
    sample = facts.sample
    # History rounds figures, which puts the HHI of three equal providers just over a third. That must not fire.
    limit = threshold * (1 + 1e-4)
    firing, clear = sample.column(f"{column}.least") > limit, sample.column(f"{column}.most") <= limit
    if rule.min_open_interest:
        firing &= sample.column("open_interest") >= rule.min_open_interest
        clear |= sample.column("open_interest") < rule.min_open_interest
    return verdicts(sample.tokens, firing=firing, clear=clear)


def _few_providers(facts: Facts, rule: Rule) -> Verdicts:
    return _concentrated(facts, "hhi", 1 / rule.threshold, rule)


def _dominant_provider(facts: Facts, rule: Rule) -> Verdicts:
    return _concentrated(facts, "top_share", rule.threshold, rule)


def _newly_found(facts: Facts, token: str) -> float:
    """The share of the book whose owners are known now, but usually are not.

    One account may always have held it, so finding it is no change in the market. But nobody can always have held
    more than the whole usual book, so a new wall is not excused.
    """
    found = facts.of_token("coverage", token) - facts.usual_of_token("coverage", token)
    if not found > 0:
        return 0.0
    depths = [f"{side}.depth" for side in _watched_sides(facts)]
    usual = [facts.usual_of_token(column, token) for column in depths]
    now = [facts.of_token(column, token) for column in depths]
    return float(np.fmin.reduce(divide(usual, now), initial=found))


def _watched_sides(facts: Facts) -> Sequence[str]:
    side = facts.sample.method.side
    return [side] if side in SIDES else SIDES


def _matters(facts: Facts, token: str, usual: float, threshold: float) -> bool | None:
    """Whether the token is large, and usually within the threshold."""
    open_interest = facts.of_token("open_interest", token)
    if math.isnan(usual) or math.isnan(open_interest):
        return None
    return open_interest >= MATTERS_FROM and usual <= threshold


def _band_is_cut_short(facts: Facts, token: str) -> bool:
    """Where a tick is nearly as wide as the band, a move in price can leave just an order or two inside it."""
    for side in _watched_sides(facts):
        near, wide = f"{side}.depth", f"{side}.wide_depth"
        now = facts.of_token(near, token) * facts.usual_of_token(wide, token)
        usual = facts.usual_of_token(near, token) * facts.of_token(wide, token)
        if now < usual / 2:
            return True
    return False


def _few_is_new(facts: Facts, rule: Rule, token: str, strictness: float) -> bool | None:
    usual, threshold = facts.usual_of_token("hhi", token), 1 / rule.threshold
    matters = _matters(facts, token, usual, threshold)
    if not matters:
        return matters
    usual += _newly_found(facts, token) ** 2
    has_leapt = facts.of_token("hhi.least", token) >= NEW_HHI**strictness * usual
    return usual <= threshold and has_leapt and not _band_is_cut_short(facts, token)


def _dominance_is_new(facts: Facts, rule: Rule, token: str, strictness: float) -> bool | None:
    usual = facts.usual_of_token("top_share", token)
    matters = _matters(facts, token, usual, rule.threshold)
    if not matters:
        return matters
    usual = max(usual, _newly_found(facts, token))
    share = facts.of_token("top_share.least", token)
    has_leapt = share * (1 - usual) >= NEW_ODDS**strictness * usual * (1 - share)
    return usual <= rule.threshold and has_leapt and not _band_is_cut_short(facts, token)


def _reading(facts: Facts, token: str, finding: str, *, value: str, usual: str, threshold: str) -> Reading:
    """`finding` is the start of a sentence that goes on "the bids near the price"."""
    side, sources = facts.sample.method.side, facts.notes.sources
    source = f", {_SOURCES[sources[facts.places[token]]]}" if sources else ""
    return Reading(
        finding=f"{finding} the {words.side_name(side)} near the price{source}",
        value=value,
        usual=usual,
        threshold=threshold,
        cause=words.cost_sentence(facts, token),
        side=side,
    )


def _providers(hhi: float) -> str:
    return number(1 / hhi if hhi else math.nan)


def _describe_few(facts: Facts, rule: Rule, token: str) -> Reading:
    hhi = facts.of_token("hhi.least", token)
    value = _providers(hhi)
    usual = _providers(facts.usual_of_token("hhi", token))
    finding = f"In effect, {value} accounts provide"
    return _reading(facts, token, finding, value=value, usual=usual, threshold=f"{rule.threshold:g}")


def _describe_dominant(facts: Facts, rule: Rule, token: str) -> Reading:
    share = facts.of_token("top_share.least", token)
    value = percent(share or math.nan, 1)
    usual = percent(facts.usual_of_token("top_share", token), 1)
    threshold = chosen(rule.threshold, 1)
    finding = f"One account holds {value} of"
    return _reading(facts, token, finding, value=value, usual=usual, threshold=threshold)


RULES = [
    Definition(
        name="FewProviders",
        severity="warning",
        action="Flag for review.",
        keys={"threshold": Key(Unit.NUMBER, 3.0), "min_open_interest": Key(Unit.USD, 0.0)},
        per_token=True,
        judge=_few_providers,
        is_unusual=_few_is_new,
        describe=_describe_few,
        badness=lambda facts, _, token: facts.of_token("hhi.least", token),
        order=4,
    ),
    Definition(
        name="DominantProvider",
        severity="critical",
        action="Investigate for spoofing.",
        keys={"threshold": Key(Unit.RATIO, 0.5), "min_open_interest": Key(Unit.USD, 0.0)},
        per_token=True,
        judge=_dominant_provider,
        is_unusual=_dominance_is_new,
        describe=_describe_dominant,
        badness=lambda facts, _, token: facts.of_token("top_share.least", token),
        order=5,
    ),
]
