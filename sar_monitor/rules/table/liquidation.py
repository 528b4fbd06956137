"""Positions near liquidation that their token's book could not take."""

import math

from sar_monitor.facts import Column, Facts, figures
from sar_monitor.facts.usual import FINDING_POSITIONS
from sar_monitor.risk.arrays import SIDES, Side
from sar_monitor.rules import words
from sar_monitor.rules.definition import Definition, Key, Loudness, Reading, Rule, Unit, Verdicts, loud_if, verdicts
from sar_monitor.rules.table.surge import grown_usd
from sar_monitor.text import chosen, percent, printable, usd

MORE_POSITIONS = 1.25  # times those that the move would liquidate on a bad day
POLLING_EVERYONE = 3_600.0  # after a start or a gap, it takes so long to find all the positions behind an older alert


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    if figures.LEAST_BAD_DEBT.name not in facts.sample.columns:
        return {}  # sampling is off
    firing = facts.column(figures.LEAST_BAD_DEBT) > rule.threshold
    clear = facts.column(figures.MOST_BAD_DEBT) <= rule.threshold
    return verdicts(facts.sample.tokens, firing=firing, clear=clear)


def _deficit_of(facts: Facts, token: str, side: Side) -> float:
    """The side's bad debt, or the least that it can be where a missing layer hides the end of the book."""
    deficit = facts.of_token(figures.BAD_DEBT[side], token)
    return facts.of_token(figures.BAD_DEBT_FLOOR[side], token) if math.isnan(deficit) else deficit


def _worse_side(facts: Facts, token: str) -> Side:
    """The side with more bad debt. A known figure counts as worse than an unknown one."""
    bids, asks = (_deficit_of(facts, token, side) for side in SIDES)
    only_asks_known = math.isnan(bids) and not math.isnan(asks)
    return "ask" if asks > bids or only_asks_known else "bid"


def _loudness(facts: Facts, _: Rule, token: str) -> Loudness | None:
    """Loud if the bad debt is twice this token's on a bad day, and it is the positions that have changed.

    A book that thins under its usual positions is news for other rules, or is just closed. And soon after a start,
    tracking is still finding old positions, so only a newly opened one counts.
    """
    if facts.memory(figures.ALL_POSITIONS_KNOWN) < FINDING_POSITIONS:
        return loud_if(_was_opened_lately(facts, token))
    side = _worse_side(facts, token)
    has_more_debt = _is_over_a_bad_day(facts, token, figures.LEAST_BAD_DEBT, times=2)
    has_more_positions = _is_over_a_bad_day(facts, token, figures.FORCED_NOTIONAL[side], times=MORE_POSITIONS)
    return loud_if(has_more_debt and has_more_positions and not _is_the_books_doing(facts, token, side))


def _is_the_books_doing(facts: Facts, token: str, side: Side) -> bool:
    """Whether the book has halved, and its usual self could have taken the positions."""
    now, usual = facts.of_token(figures.FAR_DEPTH[side], token), facts.usual_of_token(figures.FAR_DEPTH[side], token)
    return now < usual / 2 and facts.of_token(figures.FORCED_NOTIONAL[side], token) < usual


def _is_over_a_bad_day(facts: Facts, token: str, column: Column, times: float) -> bool:
    on_a_bad_day = facts.usual.high(column, facts.places[token])
    return math.isnan(on_a_bad_day) or facts.of_token(column, token) >= times * on_a_bad_day


def _was_opened_lately(facts: Facts, token: str) -> bool:
    """Whether open interest has lately grown by at least half of what the move would liquidate."""
    growth = facts.regime.growth
    grown = grown_usd(facts, growth.from_coins, growth.from_usd).item(facts.places[token])
    return grown >= facts.of_token(figures.FORCED_NOTIONAL[_worse_side(facts, token)], token) / 2


def _deficit(facts: Facts, _: Rule, token: str) -> float:
    return _deficit_of(facts, token, _worse_side(facts, token))


def _describe(facts: Facts, rule: Rule, token: str) -> Reading:
    side = _worse_side(facts, token)
    direction, holders = ("fall", "longs") if side == "bid" else ("rise", "shorts")
    notional = facts.of_token(figures.FORCED_NOTIONAL[side], token)
    split = facts.notes.forced_split(facts.places[token], side, rule.move)
    is_floor = split.at_least or math.isnan(facts.of_token(figures.BAD_DEBT[side], token))
    value = words.at_least(is_floor, usd(_deficit(facts, rule, token)))
    largest = facts.notes.forced_positions(facts.places[token], side, rule.move)
    lines = [
        f"{printable(each.account)}: {usd(abs(each.usd))}, {percent(abs(each.move), 1)} from liquidation"
        for each in largest
    ]
    sentences = [f"The largest is {lines[0]}"] if lines else []
    if split.at_least:
        rest = f", and the rest leaves {usd(split.book)}" if split.book >= 1 else ""
        sentences.insert(0, f"Of those {holders}, {words.finds_nobody(split.unfilled, side)}{rest}")
    if token in facts.notes.without_backstop:
        sentences.append("It has no backstop, because it allows no cross margin")
    else:
        sentences.append(f"The backstop's capital is {usd(facts.figure(figures.BACKSTOP))}")
    coverage = percent(facts.of_token(figures.POSITIONS_KNOWN, token), 0)
    sentences.append(f"Tracked positions cover {coverage} of open interest")
    debt = "no" if value == usd(0) else f"{value} of"
    effect = f"{usd(notional)} of {holders}, and leave {debt} bad debt if the largest provider withdrew"
    return Reading(
        finding=f"A {direction} of {chosen(rule.move)} would liquidate {effect if notional else 'no tracked position'}",
        value=value,
        usual=usd(facts.usual_of_token(figures.LEAST_BAD_DEBT, token)),
        threshold=usd(rule.threshold),
        cause=". ".join(sentences),
        side=side,
        details=lines,
    )


RULES = [
    Definition(
        name="LiquidationExceedsBook",
        severity="critical",
        action="Watch the named accounts. Traders: cut your exposure to the token. "
        "Exchanges: raise its margin, and check who would pay the bad debt.",
        keys={"threshold": Key(Unit.USD, 1e6), "move": Key(Unit.RATIO, 0.05)},
        per_token=True,
        prompt=True,
        judge=_judge,
        loudness=_loudness,
        describe=_describe,
        badness=_deficit,
        memory=lambda facts: facts.figure(figures.POSITIONS_TRACKED_FOR),
        relearns_in=POLLING_EVERYONE,
        order=13,
    )
]
