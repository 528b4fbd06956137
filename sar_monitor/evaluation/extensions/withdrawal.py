"""Each token's book without its largest provider, and by what fraction slippage would then grow."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.owners import Orders, ladder_of
from sar_monitor.evaluation.rows import select
from sar_monitor.evaluation.table import TokenTable
from sar_monitor.market.state import WALL_BAND
from sar_monitor.risk.arrays import EPSILON, SIDES, Bools, Floats, Indices, Side, outward
from sar_monitor.risk.ladder import choose

# A polled order may since have got further from the mid
DRIFTED_BY = 1.25  # by this factor,
SHIFTED_BY = 0.0025  # and by this fraction of the mid besides.


def haircut(inputs: Inputs, side: Side, table: TokenTable) -> Floats:
    """For the largest provider of the band.

    NaN unless that provider is known by name, and the book is known as far as the order might then go.
    """
    owners = inputs.owners[side]
    left = without_top_of_band(inputs, side, np.ones(len(inputs.tokens), dtype=bool))
    quantity, horizon = inputs.stress.quantity, inputs.settings.horizon
    growth = risk.withdrawal_haircut(table.raw, left, inputs.mid, quantity, horizon=horizon)
    return np.where((owners.coverage > 0) & inputs.books.coarsest, growth, np.nan)


def without_top_of_band(inputs: Inputs, side: Side, rows: Bools) -> risk.Ladder:
    """The books of the marked tokens."""
    return _without(inputs, side, rows, inputs.owners[side].polled.shares, lambda orders: orders.of_top)


def without_largest(inputs: Inputs, side: Side, rows: Bools | None = None) -> risk.Ladder:
    """The books of all tokens, or of the marked ones, without whoever has the most coins within 5% of mid.

    A token with no known provider keeps its book. A stop is passed over, and so is a wall that has gone already.
    """
    if rows is None:
        rows = np.ones(len(inputs.tokens), dtype=bool)
    return _without(inputs, side, rows, inputs.owners[side].polled.wide_coins, _of_largest_owner)


def _without(
    inputs: Inputs, side: Side, rows: Bools, sizes: Floats, on_node: Callable[[Orders], Indices]
) -> risk.Ladder:
    """The books of the marked tokens, each without one provider.

    `sizes` ranks the polled owners, and has an entry a holding.
    Where a node has the book, `on_node` picks the orders to take out.
    """
    owners = inputs.owners[side]
    left = _without_polled(inputs, side, rows, sizes)
    is_exact = owners.exact[rows]
    if not is_exact.any():
        return left
    orders = [_emptied(each, on_node(each)) if each else None for each in compress(owners.orders, rows)]
    exact = ladder_of(side, orders, inputs.mid[rows], inputs.stress.quantity[rows], inputs.settings)
    return choose(is_exact, exact, left)


def _without_polled(inputs: Inputs, side: Side, rows: Bools, sizes: Floats) -> risk.Ladder:
    owners, mid = inputs.owners[side], inputs.mid[rows]
    ladder = select(inputs.books.ladders[side], rows)
    holdings, usable = owners.polled.holdings, owners.polled.usable
    largest = holdings.place_of_largest(sizes)[owners.rows[rows]]
    tokens = np.flatnonzero((largest >= 0) & ~owners.exact[rows] & ~np.isnan(mid))
    token_of_owner = np.full(len(sizes), -1)
    token_of_owner[largest[tokens]] = tokens
    token_of_holding = token_of_owner[holdings.owner]
    places = np.flatnonzero((token_of_holding >= 0) & usable)
    if not places.size:
        return ladder

    orders = [holdings.polls[place].orders[SIDES.index(side)] for place in places.tolist()]
    away, size = np.concatenate(orders, axis=1)
    token_of_order = np.repeat(token_of_holding[places], [each.shape[1] for each in orders])
    return without_orders(ladder, mid, token_of_order, away, size)


def without_orders(ladder: risk.Ladder, mid: Floats, token: Indices, away: Floats, size: Floats) -> risk.Ladder:
    """The books without polled orders, whose distances from mid are of another moment.

    A wall that is sought even a tick behind its place would stay, and everything behind it would go instead.
    """

    def price(distance: Floats) -> Floats:
        return mid[token] * (1 + outward(ladder.side) * distance)

    furthest = np.where(away <= WALL_BAND + EPSILON, DRIFTED_BY * away + SHIFTED_BY, np.nan)
    return risk.withdraw(ladder, token, price(away), size, furthest=price(furthest))


def _of_largest_owner(orders: Orders) -> Indices:
    """The places of all orders of the owner with the most coins within `WALL_BAND`."""
    near = np.searchsorted(orders.away, WALL_BAND + EPSILON)
    if not near:
        return np.empty(0, np.int64)
    _, owner_of_order = np.unique(orders.owner[:near], return_inverse=True)
    held = np.bincount(owner_of_order, orders.size[:near])
    best_order = held[owner_of_order].argmax()  # in a tie, the owner nearest to mid: keys differ between processes
    return np.flatnonzero(orders.owner == orders.owner[best_order])


def _emptied(orders: Orders, places: Indices) -> Orders:
    size = orders.size.copy()
    size[places] = 0
    return replace(orders, size=size)
