"""Too few accounts behind one token's book."""

import math
from collections.abc import Sequence

from sar_monitor.facts import Column, Facts, figures
from sar_monitor.facts.series import Ends
from sar_monitor.risk.arrays import SIDES, divide
from sar_monitor.rules import words
from sar_monitor.rules.definition import Definition, Key, Loudness, Reading, Rule, Unit, Verdicts, loud_if, verdicts
from sar_monitor.rules.walls import has_wall, odds
from sar_monitor.text import chosen, number, percent

MATTERS_FROM = 10e6  # USD of open interest
NEW_HHI = 2.0  # times the usual
NEW_ODDS = 4.0  # the top account's share against everyone else's, times the usual: a third becomes two thirds

_SOURCES = {
    "node": "from a node's orders",
    "sampled": "estimated from sampled accounts",
    "order_count": "judging by the count of orders",
}


def _concentrated(facts: Facts, figure: Ends[Column], threshold: float, rule: Rule) -> Verdicts:
    """For each token, whether the figure is surely over the threshold, surely not, or could be either."""
    # History rounds figures, which puts the HHI of three equal providers just over a third. That must not fire.
    limit = threshold * (1 + 1e-4)
    firing, clear = facts.column(figure.least) > limit, facts.column(figure.most) <= limit
    if rule.min_open_interest:
        firing &= facts.column(figures.OPEN_INTEREST) >= rule.min_open_interest
        clear |= facts.column(figures.OPEN_INTEREST) < rule.min_open_interest
    return verdicts(facts.sample.tokens, firing=firing, clear=clear)


def _few_providers(facts: Facts, rule: Rule) -> Verdicts:
    return _concentrated(facts, figures.HHI_RANGE, 1 / rule.threshold, rule)


def _dominant_provider(facts: Facts, rule: Rule) -> Verdicts:
    return _concentrated(facts, figures.TOP_SHARE_RANGE, rule.threshold, rule)


def _few_loudness(facts: Facts, rule: Rule, token: str) -> Loudness | None:
    if facts.of_token(figures.OPEN_INTEREST, token) < MATTERS_FROM:
        return Loudness.STANDING
    usual = facts.usual_of_token(figures.HHI, token) + _newly_found(facts, token) ** 2
    has_leapt = facts.of_token(figures.HHI_RANGE.least, token) >= NEW_HHI * usual
    return _if_new(facts, token, usual, 1 / rule.threshold, has_leapt)


def _dominance_loudness(facts: Facts, rule: Rule, token: str) -> Loudness | None:
    share = facts.of_token(figures.TOP_SHARE_RANGE.least, token)
    if has_wall(facts, token, facts.side, share):
        return Loudness.SEVERE
    if facts.of_token(figures.OPEN_INTEREST, token) < MATTERS_FROM:
        return Loudness.STANDING
    usual = max(facts.usual_of_token(figures.TOP_SHARE, token), _newly_found(facts, token))
    return _if_new(facts, token, usual, rule.threshold, has_leapt=odds(share) >= NEW_ODDS * odds(usual))


def _if_new(facts: Facts, token: str, usual: float, threshold: float, has_leapt: bool) -> Loudness | None:
    """It takes a leap to turn loud, from a usual that is within the threshold. Only the latter is needed to stay so."""
    if math.isnan(usual):
        return None
    is_true_leap = has_leapt and not _band_is_cut_short(facts, token)
    return loud_if(usual <= threshold and (is_true_leap or token in facts.loud))


def _newly_found(facts: Facts, token: str) -> float:
    """The share of the book whose owners are known now, but usually are not.

    One account may always have held it, so finding it is no change in the market. But nobody can always have held
    more than the whole usual book.
    """
    found = facts.of_token(figures.OWNERS_KNOWN, token) - facts.usual_of_token(figures.OWNERS_KNOWN, token)
    if not found > 0:
        return 0.0
    depth = figures.DEPTH[facts.side]
    return min(found, float(divide(facts.usual_of_token(depth, token), facts.of_token(depth, token))))


def _band_is_cut_short(facts: Facts, token: str) -> bool:
    """Where a tick is nearly as wide as the band, a move in price can leave just an order or two inside it."""
    sides: Sequence[str] = [facts.side] if facts.side in SIDES else SIDES
    for side in sides:
        band, wider = figures.DEPTH[side], figures.NEAR_DEPTH[side]
        now = facts.of_token(band, token) * facts.usual_of_token(wider, token)
        usual = facts.usual_of_token(band, token) * facts.of_token(wider, token)
        if now < usual / 2:
            return True
    return False


def _reading(facts: Facts, token: str, finding: str, *, value: str, usual: str, threshold: str) -> Reading:
    """`finding` is the start of a sentence that goes on "the bids near the price"."""
    side, sources = facts.side, facts.notes.sources
    source = f", {_SOURCES[sources[facts.places[token]]]}" if sources else ""
    return Reading(
        finding=f"{finding} the {words.side_name(side)} near the price{source}",
        value=value,
        usual=usual,
        threshold=threshold,
        cause=words.sentences(words.cost(facts, token)),
        side=side,
    )


def _providers(hhi: float) -> str:
    return number(1 / hhi if hhi else math.nan)


def _describe_few(facts: Facts, rule: Rule, token: str) -> Reading:
    hhi = facts.of_token(figures.HHI_RANGE.least, token)
    value = _providers(hhi)
    usual = _providers(facts.usual_of_token(figures.HHI, token))
    finding = f"In effect, {value} accounts provide"
    return _reading(facts, token, finding, value=value, usual=usual, threshold=f"{rule.threshold:g}")


def _describe_dominant(facts: Facts, rule: Rule, token: str) -> Reading:
    share = facts.of_token(figures.TOP_SHARE_RANGE.least, token)
    value = percent(share or math.nan, 1)
    usual = percent(facts.usual_of_token(figures.TOP_SHARE, token), 1)
    threshold = chosen(rule.threshold, 1)
    finding = f"One account holds {value} of"
    return _reading(facts, token, finding, value=value, usual=usual, threshold=threshold)


RULES = [
    Definition(
        name="FewProviders",
        severity="warning",
        action="Review who provides the token's book, and size positions by its adjusted slippage.",
        keys={"threshold": Key(Unit.NUMBER, 3.0), "min_open_interest": Key(Unit.USD, 0.0)},
        per_token=True,
        judge=_few_providers,
        loudness=_few_loudness,
        describe=_describe_few,
        badness=lambda facts, _, token: odds(facts.of_token(figures.HHI_RANGE.least, token)),
        order=4,
    ),
    Definition(
        name="DominantProvider",
        severity="critical",
        action="Do not count on that account's orders being there for an exit. Exchanges: investigate for spoofing.",
        keys={"threshold": Key(Unit.RATIO, 0.5), "min_open_interest": Key(Unit.USD, 0.0)},
        per_token=True,
        judge=_dominant_provider,
        loudness=_dominance_loudness,
        describe=_describe_dominant,
        badness=lambda facts, _, token: odds(facts.of_token(figures.TOP_SHARE_RANGE.least, token)),
        order=5,
    ),
]
