"""Walking the books: longs are sold into the bids, and shorts are bought from the asks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.portfolios.books import OthersBooks
from sar_monitor.evaluation.walk import widened
from sar_monitor.facts import ExitCost, PositionReport, Range
from sar_monitor.risk.arrays import Floats, Side, divide
from sar_monitor.risk.thinning import thinned
from sar_monitor.risk.walk import Slippage

CLOSABLE_WITHIN = 0.005
TOO_ROUGH = 0.2  # with a layer lost, bounds that are further apart than this share of the cost leave it unknown
STALE_BOOK = "its book is stale"


class Thin(Protocol):
    """The depth that one dex's tokens keep in their worst hours, as `regime.thin` has it."""

    @property
    def tokens(self) -> tuple[str, ...]: ...
    @property
    def bands(self) -> tuple[float, ...]: ...
    @property
    def depths(self) -> dict[Side, Floats]: ...


def priced(positions: Sequence[PositionReport], books: OthersBooks, thin: Mapping[str, Thin]) -> list[PositionReport]:
    """The positions with their costs. All are closed into one side, and `books` has an entry for each."""
    settings, public, rows = books.inputs.settings, books.inputs.books, books.rows
    usd = books.quantity * books.mid

    today = _walk(books, books.likely)
    lower, upper = _walk(books, books.deepest).lower, _walk(books, books.thinnest).upper
    is_rough = (public.missing | public.contradicted)[rows] & (upper > lower + TOO_ROUGH * today.estimate)
    is_known = (today.covered | public.coarsest[rows]) & ~np.isnan(today.estimate) & ~is_rough
    lower, upper = widened(lower, upper, public.drift[rows], settings.horizon)

    left, has_provider = books.without_top_provider()
    without_top = np.where(has_provider & public.coarsest[rows], _walk(books, left).estimate, np.nan)
    on_thin = np.where(public.coarsest[rows], _on_thin_books(books, thin), np.nan)
    costs = usd * np.maximum([today.estimate, on_thin, without_top], today.estimate)
    bounds = usd * np.array([np.minimum(lower, today.estimate), np.maximum(upper, today.estimate)])

    depth = risk.depth(books.likely, books.mid, settings.band)
    depth_share = np.where(depth == 0, np.inf, divide(usd, depth))
    closable = risk.capacity(books.likely, books.mid, CLOSABLE_WITHIN, horizon=settings.horizon) * books.mid
    unfilled = usd * np.round(1 - today.fill, 9)
    return [
        replace(
            position,
            usd=float(position.coins * books.mid[place]),
            cost=ExitCost(*costs[:, place].tolist()),
            bounds=Range(*bounds[:, place].tolist()),
            depth_share=float(depth_share[place]),
            unfilled=float(unfilled[place]),
            closable=float(min(closable[place], usd[place] - unfilled[place])),
        )
        if is_known[place]
        else replace(position, why_unpriced=STALE_BOOK)
        for place, position in enumerate(positions)
    ]


def _walk(books: OthersBooks, ladder: risk.Ladder) -> Slippage:
    horizon, mid_error = books.inputs.settings.horizon, books.inputs.books.mid_error[books.rows]
    return risk.slippage(ladder, books.mid, books.quantity, horizon=horizon, mid_error=mid_error)


def _on_thin_books(books: OthersBooks, thin: Mapping[str, Thin]) -> Floats:
    """Each position's slippage. NaN for a token without history."""
    found = np.full(len(books.rows), np.nan)
    for dex in thin.keys() & set(books.dexes):
        columns = {token: column for column, token in enumerate(thin[dex].tokens)}
        depths = np.full((len(thin[dex].bands), len(books.rows)), np.nan)
        for place, row in enumerate(books.rows.tolist()):
            column = columns.get(books.inputs.tokens[row])
            if column is not None:
                depths[:, place] = thin[dex].depths[books.side][:, column]
        ladder = thinned(books.likely, books.mid, thin[dex].bands, np.nan_to_num(depths))
        found = np.where(np.isnan(depths).any(axis=0), found, _walk(books, ladder).estimate)
    return found
