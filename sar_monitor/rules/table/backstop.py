"""A backstop that is left with a position which the book cannot take."""

import math

import numpy as np

from sar_monitor.facts import Facts, figures
from sar_monitor.risk.arrays import Side
from sar_monitor.rules import words
from sar_monitor.rules.definition import Definition, Key, Reading, Rule, Unit, Verdicts, verdicts
from sar_monitor.text import chosen, usd


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    position = facts.column(figures.BACKSTOP_POSITION)
    depth = np.where(position < 0, facts.column(figures.FAR_DEPTH["ask"]), facts.column(figures.FAR_DEPTH["bid"]))
    size = np.abs(position)
    firing = (size > rule.threshold) & (size > depth)
    clear = (size <= rule.threshold) | (size <= depth)
    return verdicts(facts.sample.tokens, firing=firing, clear=clear)


def _size(facts: Facts, _: Rule, token: str) -> float:
    return abs(facts.of_token(figures.BACKSTOP_POSITION, token))


def _cost_of_closing(facts: Facts, token: str, side: Side) -> str:
    split = facts.notes.backstop_split(facts.places[token], side)
    if math.isnan(split.book):
        return "the cost of closing it is unknown"
    if split.unfilled < 1:
        return f"closing it would cost {usd(split.book)}"
    rest = f", and the book charges {usd(split.book)} for the rest" if split.book >= 1 else ""
    return f"if it is closed now, {words.finds_nobody(split.unfilled, side)}{rest}"


def _describe(facts: Facts, rule: Rule, token: str) -> Reading:
    position = facts.of_token(figures.BACKSTOP_POSITION, token)
    value, threshold = usd(abs(position)), usd(rule.threshold)
    if position == 0:
        return Reading(finding="The backstop holds no position", value=value, threshold=threshold)
    side: Side = "ask" if position < 0 else "bid"
    depth = facts.of_token(figures.FAR_DEPTH[side], token)
    book = f", and the {words.side_name(side)} within {chosen(figures.FAR)} hold {usd(depth)}" if depth >= 0 else ""
    capital = f"the backstop's capital is {usd(facts.figure(figures.BACKSTOP))}"
    return Reading(
        finding=f"The backstop holds a {value} {'short' if position < 0 else 'long'}{book}",
        value=value,
        threshold=threshold,
        cause=words.sentences(_cost_of_closing(facts, token, side), capital),
        side=side,
    )


RULES = [
    Definition(
        name="BackstopExceedsBook",
        severity="critical",
        action="Traders: expect auto-deleveraging or a delisting, and consider leaving the backstop's vault. "
        "Exchanges: stop new positions in the token, and decide how to close this one.",
        keys={"threshold": Key(Unit.USD, 1e6)},
        per_token=True,
        prompt=True,
        has_struck=True,
        judge=_judge,
        describe=_describe,
        badness=_size,
        order=14,
    )
]
