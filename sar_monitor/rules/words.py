"""Phrases that several rules share, for someone who has just been woken."""

import math
from collections.abc import Callable

import numpy as np

from sar_monitor.facts import Capacity, Facts, Range, Split, figures
from sar_monitor.risk.arrays import Floats, divide
from sar_monitor.rules.walls import wall_of
from sar_monitor.text import number, percent, printable, share_in_words, usd

SHOWN = 5  # tokens in a list
THIN = 0.8  # with less capacity than this, a message starts with the state of the books
CLEARLY = 1.25  # times: a difference that is worth a word
LEADING_SHARE = 0.2  # of a change; a token with less is not named as its cause

_SIDES = {"bid": "bids", "ask": "asks"}
_TAKERS = {"bid": "buyer", "ask": "seller"}


def side_name(side: str) -> str:
    return _SIDES.get(side, "orders")


def sentences(*parts: str) -> str:
    return ". ".join(part[0].upper() + part[1:] for part in parts if part)


def within(value: float, possible: Range | None, show: Callable[[float], str], *, is_floor: bool = False) -> str:
    """A figure in words, or "at least" or "at most" a bound if the figure lies outside the `possible` range.

    That can happen because the published figure leaves stale tokens out, while the range allows for them.
    """
    if possible and value < possible.least:
        return f"at least {show(possible.least)}"
    if possible and value > possible.most:
        return f"at most {show(possible.most)}"
    return at_least(is_floor, show(value))


def at_least(is_floor: bool, figure: str) -> str:
    return f"at least {figure}" if is_floor else figure


def finds_nobody(unfilled: float, side: str) -> str:
    return f"{usd(unfilled)} finds no {_TAKERS.get(side, 'taker')}"


def parts(split: Split, side: str) -> str:
    """What follows a cost that the horizon decides."""
    if not split.at_least:
        return ""
    rest = f", and the book charges {usd(split.book)} for the rest" if split.book >= 1 else ""
    return f": {finds_nobody(split.unfilled, side)}{rest}"


def cost(facts: Facts, token: str, side: str = "") -> str:
    """What a token's stress order would cost, as a phrase. The default side is the one that alerts use."""
    side, place = side or facts.side, facts.places[token]
    column = figures.ADJUSTED[side]
    slippage, usual = facts.of_token(column, token), facts.usual_of_token(column, token)
    if math.isnan(slippage):
        return "the cost of liquidating it is unknown"
    order = facts.of_token(figures.STRESS_NOTIONAL, token)
    usually = "" if math.isnan(usual) else f", usually {percent(usual)}"
    if wall := wall_of(facts, token, side):
        without = facts.notes.without_top(place, wall.side, wall.share)
        named = "one account's wall" if without.account else "a wall whose owner is unknown"
        if math.isnan(without.slippage):
            return f"the book rests on {named}, and the cost of liquidating without it is unknown"
        slippage = without.slippage if side == wall.side else max(without.slippage, slippage)
        amount = at_least(without.at_least, usd(slippage * order))
        return f"without {named}, liquidating {usd(order)} would cost {amount} ({percent(slippage)}{usually})"
    split = facts.notes.split(side, place)
    amount = at_least(split.at_least, usd(slippage * order))
    return f"liquidating {usd(order)} would cost {amount} ({percent(slippage)}{usually}){parts(split, side)}"


def largest(facts: Facts, amounts: Floats) -> list[str]:
    """The few tokens with the largest of these amounts, of those that have a positive one."""
    places = np.argsort(-amounts)[:SHOWN].tolist()
    return [facts.sample.tokens[place] for place in places if amounts[place] > 0]


def tail(facts: Facts) -> list[str]:
    """A line for each of the tail's costliest tokens. If tokens tie at the top, SaR is their slippage: it has those."""
    slippage = facts.column(figures.ALERT_ADJUSTED)
    in_tail = facts.column(figures.IN_TAIL) == 1
    chosen = in_tail if in_tail.any() else slippage >= facts.figure(figures.SAR[facts.side])
    tokens = largest(facts, np.where(chosen, facts.column(figures.COST), 0))
    return [f"{printable(token)}: {cost(facts, token)}" for token in tokens]


def state_of_market(facts: Facts) -> str:
    """What has changed, if anything has, and what the whole stress order costs."""
    capacity = facts.regime.capacity
    if capacity and capacity.value < THIN:
        return state_and_cost(facts, capacity)
    return ". ".join(filter(None, [_changed_token(facts), sentences(total_cost(facts, facts.side))]))


def state_and_cost(facts: Facts, capacity: Capacity) -> str:
    """The cost is the status page's, unless it is only the other side that has thinned."""
    side = capacity.side if _is_one_sided(capacity) else facts.side
    return sentences(_state_of_books(facts, capacity), total_cost(facts, side))


def _is_one_sided(capacity: Capacity) -> bool:
    return capacity.of_other_side > CLEARLY * capacity.value


def _state_of_books(facts: Facts, capacity: Capacity) -> str:
    """How deep the books are against usual, where, and whether it is really open interest that has moved."""
    books = side_name(capacity.side) if _is_one_sided(capacity) else "books"
    growth = _mean(divide(facts.column(figures.OPEN_INTEREST), facts.usual.column(figures.OPEN_INTEREST)), capacity)
    if not 1 / CLEARLY < growth < CLEARLY:
        depth = f"the {books} hold {capacity.value * growth:.0%} of their usual depth"
        return f"open interest is {number(growth)} times its usual, and {depth}"
    return f"the {books} hold {capacity.value:.0%} of their usual depth{_above_all(facts, capacity)}"


def total_cost(facts: Facts, side: str) -> str:
    now, usual = facts.figure(figures.TOTAL_COST[side]), facts.usual.figure(figures.STEADY_COST[side])
    if math.isnan(now):
        return ""
    order, open_interest = facts.column(figures.STRESS_NOTIONAL), facts.column(figures.OPEN_INTEREST)
    share = share_in_words(float(divide(np.nansum(order), np.nansum(open_interest))))
    into = f" into the {side_name(side)}" if side == "ask" else ""
    split = facts.notes.split(side, None)
    amount = f"{at_least(split.at_least, usd(now))}{_against_usual(now, usual)}{parts(split, side)}"
    return f"liquidating {share} of open interest{into} would cost {amount}"


def _against_usual(now: float, usual: float) -> str:
    if not 0 < usual < math.inf:
        return ""
    return ", about as usual" if 0.9 < now / usual < 1.1 else f", {number(now / usual)} times the usual"


def shortfalls(capacity: Capacity) -> Floats:
    """How far each token pulls the mean down."""
    return -capacity.weights * np.log(np.fmax(np.nan_to_num(capacity.of_tokens, nan=1), 1e-3))


def _mean(ratios: Floats, capacity: Capacity) -> float:
    """The geometric one, weighted as capacity is."""
    return math.exp(capacity.weights @ np.log(np.where(ratios > 0, ratios, 1)))


def _above_all(facts: Facts, capacity: Capacity) -> str:
    """The tokens that are much of the cause, and clearly thinner than the rest."""
    pulls = shortfalls(capacity)
    leads = (pulls >= LEADING_SHARE * pulls.clip(0).sum()) & (CLEARLY * capacity.of_tokens < capacity.value)
    tokens = largest(facts, pulls * leads)
    kept = (f"{printable(token)} has {capacity.of_tokens[facts.places[token]]:.0%}" for token in tokens)
    return f" ({', '.join(kept)})" if tokens else ""


def _changed_token(facts: Facts) -> str:
    """The token whose cost has more than doubled, if that alone has raised the total."""
    costs, usual = facts.column(figures.COST), facts.usual.column(figures.COST)
    has_changed = np.isfinite(usual) & (costs > 2 * usual)
    rises = np.subtract(costs, usual, out=np.zeros_like(costs), where=has_changed)
    if not rises.any() or rises.max() < LEADING_SHARE * np.nansum(usual):
        return ""
    token = facts.sample.tokens[int(rises.argmax())]
    return f"{printable(token)} has changed most: {cost(facts, token)}"
