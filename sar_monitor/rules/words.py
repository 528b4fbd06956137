"""Phrases that several rules share, for someone who has just been woken."""

import math
from collections.abc import Callable

import numpy as np

from sar_monitor.facts import Facts, Range
from sar_monitor.risk.arrays import Floats
from sar_monitor.text import percent, printable, usd

SHOWN = 5  # tokens in a list
CHANGED = 2.0  # a token whose stress order costs so many times its usual has changed
LEADING_SHARE = 0.2  # of all the rise in cost; a token with less is not named as the cause
THIN = 0.85  # with less than this share of its usual depth, the market itself is named as the cause

_SIDES = {"bid": "bids", "ask": "asks"}


def side_name(side: str) -> str:
    return _SIDES.get(side, "orders")


def within(value: float, possible: Range | None, show: Callable[[float], str]) -> str:
    """A figure in words, or "at least" or "at most" a bound if the figure lies outside the `possible` range.

    That can happen because the published figure leaves stale tokens out, while the range allows for them.
    """
    if possible and value < possible.least:
        return f"at least {show(possible.least)}"
    if possible and value > possible.most:
        return f"at most {show(possible.most)}"
    return show(value)


def cost(facts: Facts, token: str, side: str = "") -> str:
    """What a token's stress order would cost, as a phrase. The default side is the one that alerts use."""
    column = f"{side or facts.sample.method.side}.adjusted"
    slippage, usual = facts.of_token(column, token), facts.usual_of_token(column, token)
    if math.isnan(slippage):
        return "the cost of liquidating it is unknown"
    order = facts.of_token("stress_notional", token)
    usually = "" if math.isnan(usual) else f", usually {percent(usual)}"
    return f"liquidating {usd(order)} would cost {usd(slippage * order)} ({percent(slippage)}{usually})"


def cost_sentence(facts: Facts, token: str, side: str = "") -> str:
    phrase = cost(facts, token, side)
    return phrase[0].upper() + phrase[1:]


def costliest(facts: Facts) -> list[str]:
    """The tokens whose cost has changed most in USD, and then those that cost most."""
    costs, rises = np.nan_to_num(facts.sample.cost, nan=-1), _rises(facts)
    ranked = [place for place in np.lexsort((-costs, -rises)).tolist() if costs[place] >= 0]
    tokens = [facts.sample.tokens[place] for place in ranked[:SHOWN]]
    return [f"{printable(token)}: {cost(facts, token)}" for token in tokens]


def thinness(facts: Facts) -> str:
    """A sentence on how thin the market is. Empty if it is about as usual."""
    liquidity = facts.usual.liquidity
    return f"The typical token has {percent(liquidity, 0)} of its usual depth" if liquidity < THIN else ""


def cause(facts: Facts) -> str:
    """What has changed, if anything has: the market as a whole, or one token."""
    if facts.usual.liquidity < THIN:
        return thinness(facts)
    rises = _rises(facts)
    if not rises.any() or rises.max() < LEADING_SHARE * np.nansum(facts.usual.columns["cost"]):
        return ""
    token = facts.sample.tokens[int(rises.argmax())]
    return f"{printable(token)} has changed most: {cost(facts, token)}"


def _rises(facts: Facts) -> Floats:
    """By how many USD each changed token's cost is over its usual. 0 for the others."""
    costs, usual = facts.sample.cost, facts.usual.columns.get("cost")
    if usual is None:
        return np.zeros_like(costs)
    changed = np.isfinite(usual) & (costs > CHANGED * usual)
    return np.subtract(costs, usual, out=np.zeros_like(costs), where=changed)
