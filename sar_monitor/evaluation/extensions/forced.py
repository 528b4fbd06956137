"""The tracked positions that a move of the mark would liquidate, walked through today's book."""

from dataclasses import dataclass

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.extensions.withdrawal import without_largest
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.rows import select
from sar_monitor.evaluation.split import Splits, unfilled_share
from sar_monitor.risk.arrays import Floats, Side, divide

MOVES = (0.02, 0.05, 0.1)  # those that are exported


@dataclass(frozen=True)
class Forced:
    """One side and one move, with an entry a token. The sums are floors, as only tracked positions count."""

    notional: Floats  # F, in USD at the mark
    slippage: Floats  # of selling all of F at once; 0 where F is
    deficit: Floats  # D, in USD
    least_deficit: Floats  # less than that where missing layers leave the slippage in doubt
    book_deficit: Floats  # the part of D that is left by what the book fills
    unfilled: Floats  # the USD of F that it does not fill within the horizon

    @property
    def splits(self) -> Splits:
        return Splits(self.deficit, self.book_deficit, self.unfilled)


def forced(inputs: Inputs, side: Side, move: float, *, without_top: bool = False) -> Forced:
    """NaN where nothing is being tracked, where the mark is stale, and for D where the book cannot price F."""
    positions, books = inputs.positions, inputs.books
    held, tokens = positions.held, len(inputs.tokens)
    each = risk.forced_notional(held.coins, held.liquidation_price, positions.mark[held.token], move, side)
    notional = np.where(np.isnan(positions.coverage), np.nan, np.bincount(held.token, each, tokens))

    nothing = notional * 0  # unknown where F is
    rows = notional > 0
    if not rows.any():
        return Forced(
            notional, slippage=nothing, deficit=nothing, least_deficit=nothing, book_deficit=nothing, unfilled=nothing
        )

    ladder = without_largest(inputs, side, rows) if without_top else select(books.ladders[side], rows)
    coins = notional[rows] / positions.mark[rows]
    walked = risk.slippage(ladder, inputs.mid[rows], coins, horizon=inputs.settings.horizon)

    def where_priced(values: Floats) -> Floats:
        of_all = nothing.copy()
        of_all[rows] = np.where(walked.covered | books.coarsest[rows], values, np.nan)
        return of_all

    slippage, unfilled = where_priced(walked.estimate), where_priced(unfilled_share(walked.fill))

    is_forced = each > 0
    token, usd, maintenance = held.token[is_forced], each[is_forced], held.maintenance[is_forced]

    def deficit_at(cost: Floats) -> Floats:
        own = risk.forced_deficit(usd, cost[token], maintenance)
        return np.where(np.isnan(cost), np.nan, np.bincount(token, own, tokens))

    deficit = deficit_at(slippage)
    least_deficit = book_deficit = deficit
    if books.missing[rows].any():
        least = nothing.copy()
        least[rows] = np.where(books.missing[rows], walked.lower, slippage[rows])
        least_deficit = deficit_at(least)
    if (unfilled > 0).any():
        book_deficit = (1 - unfilled) * deficit_at(where_priced(divide(walked.charged, walked.fill, 0)))
    return Forced(notional, slippage, deficit, least_deficit, book_deficit, unfilled * notional)
