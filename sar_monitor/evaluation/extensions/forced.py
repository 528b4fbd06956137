"""The tracked positions that a move of the mark would liquidate, walked through today's book."""

from dataclasses import dataclass

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.extensions.withdrawal import without_largest
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.rows import select
from sar_monitor.risk.arrays import Floats, Side

MOVES = (0.02, 0.05, 0.1)  # those that are exported


@dataclass(frozen=True)
class Forced:
    """One side and one move, with an entry a token. The sums are floors, as only tracked positions count."""

    notional: Floats  # F, in USD at the mark
    slippage: Floats  # of selling all of F at once; 0 where F is
    deficit: Floats  # D, in USD
    least_deficit: Floats  # less than that where missing layers leave the slippage in doubt


def forced(inputs: Inputs, side: Side, move: float, *, without_top: bool = False) -> Forced:
    """NaN where nothing is being tracked, where the mark is stale, and for D where the book cannot price F."""
    positions, books = inputs.positions, inputs.books
    held, tokens = positions.held, len(inputs.tokens)
    each = risk.forced_notional(held.coins, held.liquidation_price, positions.mark[held.token], move, side)
    notional = np.where(np.isnan(positions.coverage), np.nan, np.bincount(held.token, each, tokens))

    nothing = notional * 0  # unknown where F is
    rows = notional > 0
    if not rows.any():
        return Forced(notional, slippage=nothing, deficit=nothing, least_deficit=nothing)

    ladder = without_largest(inputs, side, rows) if without_top else select(books.ladders[side], rows)
    coins = notional[rows] / positions.mark[rows]
    walked = risk.slippage(ladder, inputs.mid[rows], coins, horizon=inputs.settings.horizon)
    slippage = nothing.copy()
    slippage[rows] = np.where(walked.covered | books.coarsest[rows], walked.estimate, np.nan)

    is_forced = each > 0
    token, usd, maintenance = held.token[is_forced], each[is_forced], held.maintenance[is_forced]

    def deficit_at(cost: Floats) -> Floats:
        own = risk.forced_deficit(usd, cost[token], maintenance)
        return np.where(np.isnan(cost), np.nan, np.bincount(token, own, tokens))

    deficit = deficit_at(slippage)
    if not books.missing[rows].any():
        return Forced(notional, slippage, deficit, least_deficit=deficit)
    least = nothing.copy()
    least[rows] = np.where(books.missing[rows], walked.lower, slippage[rows])
    return Forced(notional, slippage, deficit, least_deficit=deficit_at(least))
