"""Thresholds that would have kept stored history within a budget of pages."""

import math
from dataclasses import replace

from sar_monitor.alerts.cover import CAPACITY_RULES
from sar_monitor.config import Rule
from sar_monitor.research.past import Past, Trial
from sar_monitor.research.playback import Record, Rules
from sar_monitor.rules import RULES, Unit

STEP = 1.03  # between the thresholds that are tried
HIGHEST = {Unit.RATIO: 1.0, Unit.USD: 1e12}  # of the thresholds that are tried; for other units, `HIGHEST_NUMBER`
HIGHEST_NUMBER = 1e3
TRIALS_A_PASS = 20  # for a token's rule; with these, two passes choose among 400 thresholds

FIRES_UNDER = (*CAPACITY_RULES, "FewProviders")  # its threshold; every other rule fires over it
GRAVER = {"CapacityLow": "CapacityCritical", "SlippageAtRiskHigh": "SlippageAtRiskCritical"}
APART = 1.25  # how far a graver level is put beyond a milder one that has reached it


def has_threshold(name: str) -> bool:
    return "threshold" in RULES[name].keys


def pages_of(records: dict[str, Record]) -> dict[str, int]:
    """Of the rules that count toward the budget."""
    return {name: record.pages for name, record in records.items() if has_threshold(name)}


def propose(past: Past, rules: Rules, records: dict[str, Record], allowed: int) -> Rules:
    """Loosen the rules that are over their share of `allowed` pages, until all of them together keep within it.

    A looser rule covers and mutes less, and moves what is usual. So the pages are counted again after each step, and
    the last count is an exact one.
    """
    while sum(pages_of(records).values()) > allowed:
        rules = _loosen(past, rules, _next_to_loosen(pages_of(records), allowed))
        is_estimable = all(rule == past.played[name] for name, rule in rules.items() if RULES[name].per_token)
        records = past.estimate(rules) if is_estimable else past.records(rules)
        if sum(pages_of(records).values()) <= allowed:
            records = past.records(rules)
    return rules


def _next_to_loosen(pages: dict[str, int], allowed: int) -> dict[str, int]:
    """With their shares: one market-wide rule, or else all the tokens' rules, which share each pass.

    A rule goes before those that it covers or mutes.
    """
    over = {name: share for name, share in _share_out(pages, allowed).items() if pages[name] > share}
    market_wide = [name for name in over if not RULES[name].per_token]
    if not market_wide:
        return over
    first = min(market_wide, key=lambda name: (name not in CAPACITY_RULES, name in GRAVER))
    return {first: over[first]}


def _share_out(wanted: dict[str, int], allowed: int) -> dict[str, int]:
    """Divide the allowed pages evenly among the rules. What a quiet rule does not need goes to the others."""
    shares, ranked = {}, sorted(wanted, key=wanted.__getitem__)
    for place, name in enumerate(ranked):
        shares[name] = min(wanted[name], math.ceil(allowed / (len(ranked) - place)))
        allowed -= shares[name]
    return shares


def _loosen(past: Past, rules: Rules, shares: dict[str, int]) -> Rules:
    """Give each of these rules the strictest looser form that pages at most its share."""
    left = {name: _looser_forms(name, rules[name]) for name in shares}  # the last of each is known to fit
    while tried := [(name, form) for name, forms in left.items() for form in _to_try(name, forms[:-1])]:
        trials = [Trial(name, _with(rules, name, form), shares[name]) for name, form in tried]
        for (name, form), fits in zip(tried, past.fit(rules, trials), strict=True):
            if form in left[name][:-1]:
                after = left[name].index(form) + 1
                left[name] = left[name][:after] if fits else left[name][after:]
    for name, (form,) in left.items():
        rules = _with(rules, name, form)
    return rules


def _to_try(name: str, forms: list[Rule]) -> list[Rule]:
    """Evenly spaced. A market-wide rule is tried on the tape, which is quick, so one at a time is the least work."""
    count = min(len(forms), TRIALS_A_PASS if RULES[name].per_token else 1)
    return [forms[(place + 1) * len(forms) // (count + 1)] for place in range(count)]


def _with(rules: Rules, name: str, rule: Rule) -> Rules:
    """The rules with one replaced, and its graver level kept beyond it."""
    rules = rules | {name: rule}
    graver = rules.get(GRAVER.get(name, ""))
    if not (graver and graver.enabled and rule.enabled):
        return rules
    if name in FIRES_UNDER:
        has_crossed, beyond = rule.threshold <= graver.threshold, rule.threshold / APART
    else:
        has_crossed, beyond = rule.threshold >= graver.threshold, min(1.0, rule.threshold * APART)
    return rules | {GRAVER[name]: replace(graver, threshold=_rounded(beyond))} if has_crossed else rules


def _looser_forms(name: str, rule: Rule) -> list[Rule]:
    """From the strictest on. The last is turned off."""
    start, unit = rule.threshold, RULES[name].keys["threshold"].unit
    if name in FIRES_UNDER:
        lowest = 0 if unit is Unit.RATIO else 1  # a count cannot fall under 1
        falling = (_rounded(start / STEP**step) for step in range(1, 200))
        thresholds = [each for each in falling if each > lowest]
    else:
        rising = (_rounded(max(start, 1e-3) * STEP**step) for step in range(1, 400))
        thresholds = [each for each in rising if each < HIGHEST.get(unit, HIGHEST_NUMBER)]
    return [*(replace(rule, threshold=each) for each in thresholds), replace(rule, enabled=False)]


def _rounded(value: float) -> float:
    """To three significant figures."""
    return float(f"{value:.3g}")
