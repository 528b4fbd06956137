"""Tracked positions, and what a move of the price would do to them, as JSON. docs/method.md explains the figures."""

import math
from collections.abc import Sequence

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation import SIDES, DexReport
from sar_monitor.evaluation.extensions.forced import Forced
from sar_monitor.facts import Exposure, Split
from sar_monitor.risk.arrays import Floats, Side
from sar_monitor.text import figure
from sar_monitor.web.views import Json

LARGEST_SHOWN = 10
CURVE_STEPS = 1_000  # the curve of forced notional has a step for each 0.1%, out to a move of 100%


def after_move(dex: DexReport, move: float, row: int | None = None) -> Json:
    """For one token, or else for all that would have something liquidated, the largest deficit first."""
    as_it_is = {side: dex.forced(side, move) for side in SIDES}
    without_top = {side: dex.forced(side, move, without_top=True) for side in SIDES}
    rows = _ranked(list(without_top.values())) if row is None else [row]
    return {
        "move": move,
        "backstop_usd": figure(dex.backstop if row is None else dex.token_backstop[row]),
        "tokens_without_backstop": len(dex.without_backstop),
        "position_coverage": figure(dex.positions.total_coverage),
        "totals": {side: _totals(as_it_is[side], without_top[side]) for side in SIDES},
        "tokens": [
            {
                "token": dex.tokens[each],
                "has_backstop": bool(dex.has_backstop[each]),
                "position_coverage": figure(dex.positions.coverage[each]),
                **{side: _of_token(as_it_is[side], without_top[side], each) for side in SIDES},
            }
            for each in rows
        ],
    }


def _ranked(sides: Sequence[Forced]) -> list[int]:
    """By the worse side. An unknown deficit comes after any that is found, and before one known to be nothing."""
    notional = np.nan_to_num([side.notional for side in sides]).max(axis=0)
    deficit = np.nan_to_num([side.deficit for side in sides], nan=math.ulp(0)).max(axis=0)
    return [row for row in np.lexsort((-notional, -deficit)).tolist() if notional[row] > 0]


def _totals(as_it_is: Forced, without_top: Forced) -> Json:
    return {
        "notional_usd": _sum_of_known(as_it_is.notional),
        "deficit_usd": _sum_of_known(as_it_is.deficit),
        "deficit_without_top_usd": _sum_of_known(without_top.deficit),
        **_split(as_it_is.splits.total(), without_top.splits.total()),
        "unknown_tokens": int(np.isnan(as_it_is.deficit).sum()),
    }


def _sum_of_known(values: Floats) -> float | str | None:
    return None if np.isnan(values).all() else figure(float(np.nansum(values)))


def _of_token(as_it_is: Forced, without_top: Forced, row: int) -> Json:
    return {
        "notional_usd": figure(as_it_is.notional[row]),
        "slippage": figure(as_it_is.slippage[row]),
        "deficit_usd": figure(as_it_is.deficit[row]),
        "deficit_without_top_usd": figure(without_top.deficit[row]),
        **_split(as_it_is.splits.of(row), without_top.splits.of(row)),
    }


def _split(as_it_is: Split, without_top: Split) -> Json:
    return {
        "book_deficit_usd": figure(as_it_is.book),
        "unfilled_usd": figure(as_it_is.unfilled),
        "at_least": as_it_is.at_least,
        "book_deficit_without_top_usd": figure(without_top.book),
        "unfilled_without_top_usd": figure(without_top.unfilled),
        "at_least_without_top": without_top.at_least,
    }


def add_positions(token: Json, dex: DexReport, row: int) -> None:
    """Add a token's largest positions, and each side's curve of forced notional, to its view."""
    largest = dex.positions.exposures(row, LARGEST_SHOWN)
    token["positions"]["largest"] = [_position(each) for each in largest]
    for side in SIDES:
        token[side]["forced_curve"] = _forced_curve(dex, row, side)


def _position(exposure: Exposure) -> Json:
    return {
        "account": exposure.account,
        "notional_usd": figure(exposure.usd),
        "leverage": figure(exposure.leverage),
        "liquidation_price": figure(exposure.liquidation_price),
        "move_to_liquidation": figure(exposure.move),
        "age_seconds": exposure.age,
    }


def _forced_curve(dex: DexReport, row: int, side: Side) -> list[Json] | None:
    """Forced notional at each step where it grows. None while positions or the mark are unknown."""
    positions = dex.positions
    if math.isnan(positions.coverage[row]):
        return None
    own, mark = positions.of_token(row), positions.mark[row]
    prices = positions.held.liquidation_price[own]
    usd = risk.forced_notional(positions.held.coins[own], prices, mark, 1.0, side)
    forced = usd > 0
    distance = np.abs(risk.move_to_liquidation(prices[forced], mark))
    steps = np.ceil(np.round(distance * CURVE_STEPS, 6)).astype(int)
    added = np.bincount(steps, usd[forced])
    so_far = added.cumsum()
    return [{"move": step / CURVE_STEPS, "usd": float(so_far[step])} for step in np.flatnonzero(added).tolist()]
