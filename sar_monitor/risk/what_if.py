"""Two more questions for a ladder: how much can it take, and what if its largest provider left?"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sar_monitor.risk.arrays import EPSILON, Floats, Indices, column, divide, floats, outward
from sar_monitor.risk.ladder import Ladder
from sar_monitor.risk.slices import distance
from sar_monitor.risk.walk import share_within, slippage

OVERSTATED_BY = 1.25  # orders of more than this times the book up to their price are stops, or have been pulled


def capacity(ladder: Ladder, mid: ArrayLike, limit: ArrayLike, *, horizon: float | None = 0.25) -> Floats:
    """The largest order that a book takes within a limit on slippage.

        capacity = the largest quantity for which slippage(quantity).estimate <= limit

    Paper: not in it. It is the inverse of section 3.2's slippage function.
    Units: `mid` is in USD, `limit` and `horizon` are fractions of mid, and the result is in coins.
    """
    cap = np.inf if horizon is None else horizon
    mid, limit = column(mid), column(limit)
    near = distance(ladder, ladder.near, mid)
    far = ladder.likely_end(near, distance(ladder, ladder.far, mid))
    size = ladder.size * share_within(near, far, cap)
    width = np.minimum(far, cap) - near

    # Coins nearer than the limit earn credit and further ones spend it. The answer is where it runs out.
    earned = size * (limit - near - width / 2)
    credit = earned.cumsum(axis=1)
    last = np.arange(len(size)), (credit < 0).argmax(axis=1)  # each token's slice in which it does, if any
    in_earlier_slices = (size.cumsum(axis=1) - size)[last]
    in_last_slice = _coins_paid_for(
        credit=(credit - earned)[last],
        first_cost=near[last] - limit[:, 0],
        slope=divide(width[last], 2 * size[last], 0),
    )
    in_book = np.where(credit[last] < 0, in_earlier_slices + in_last_slice, size.sum(axis=1))

    # Credit that outlasts the book pays for coins that find no order, each of which costs the horizon.
    beyond_book = divide(np.maximum(credit[:, -1], 0), cap - limit[:, 0], np.inf)
    return floats(in_book + beyond_book)


def _coins_paid_for(credit: Floats, first_cost: Floats, slope: Floats) -> Floats:
    """The x at which slope x^2 + first_cost x = credit. Each form of the root is used where it keeps its precision."""
    root = np.sqrt(np.maximum(first_cost**2 + 4 * slope * credit, 0))
    return np.where(first_cost > 0, divide(2 * credit, first_cost + root, 0), divide(root - first_cost, 2 * slope, 0))


def withdraw(
    ladder: Ladder, token: ArrayLike, price: ArrayLike, size: ArrayLike, *, furthest: ArrayLike | None = None
) -> Ladder:
    """The ladder without some orders. The other arguments have an entry an order.

        a slice's new size = its size - the coins of the orders whose price it holds

    If a slice has too little, as when an order was seen at another moment than the book, the rest
    comes out of the slices behind it. `furthest` is the price past which an order cannot be, or NaN:
    what is not found by there comes out of the slices in front, unless the book is far too small to hold it.

    Paper: this makes the residual book of section 4.3.1.
    Units: `token` is a row of the ladder, `price` is in USD, and `size` is in coins.
    """
    rows, size = np.asarray(token, dtype=np.intp), floats(size)
    # Cumulative size cannot fall along a row, so holding it level passes a shortfall on to the next slices.
    left = (ladder.size - _by_slice(ladder, rows, floats(price), size)).cumsum(axis=1)
    left = np.maximum.accumulate(left, axis=1)
    if furthest is not None:
        left = np.minimum(left, _most_left(ladder, rows, floats(furthest), size))
    return replace(ladder, size=np.diff(np.maximum(left, 0), axis=1, prepend=0))


def _most_left(ladder: Ladder, rows: Indices, furthest: Floats, size: Floats) -> Floats:
    """The most coins that can be left up to each slice, if no order is past its furthest price."""
    known = ~np.isnan(furthest)
    gone = _by_slice(ladder, rows[known], furthest[known], size[known]).cumsum(axis=1)
    whole = ladder.size.cumsum(axis=1)
    most = np.where(gone <= OVERSTATED_BY * whole, whole - gone, np.inf)
    return floats(np.minimum.accumulate(most[:, ::-1], axis=1)[:, ::-1])


def _by_slice(ladder: Ladder, rows: Indices, price: Floats, size: Floats) -> Floats:
    """The coins of the orders whose price each slice holds."""
    tokens, slices = ladder.size.shape
    columns = slices + 1  # the extra one takes the orders beyond the ladder's end
    cells = rows * columns + _slice_holding(ladder, rows, price)
    return floats(np.bincount(cells, size, tokens * columns).reshape(tokens, columns)[:, :-1])


def _slice_holding(ladder: Ladder, rows: Indices, price: Floats) -> Indices:
    """For each order, the place in its token's row of the slice that holds its price."""
    sign = outward(ladder.side)
    tokens, slices = ladder.size.shape
    edges = np.maximum.accumulate(np.where(ladder.size > 0, sign * ladder.far, -np.inf), axis=1)
    # Complex numbers sort by real part and then by imaginary, so one search finds a slice within each order's row.
    keys = np.empty(edges.shape, complex)
    keys.real, keys.imag = np.arange(tokens)[:, None], edges
    sought = rows + 1j * price * (sign - EPSILON)  # a price on a slice's edge belongs to that slice
    places: Indices = np.searchsorted(keys.ravel(), sought) - rows * slices
    return places


def withdrawal_haircut(
    before: ArrayLike, residual: Ladder, mid: ArrayLike, quantity: ArrayLike, *, horizon: float | None = 0.25
) -> Floats:
    """How much slippage grows when the largest provider leaves.

        haircut = max(0, slippage on the residual book / slippage before - 1)

    `residual` is the book without that provider, from `withdraw`. It is NaN if `before` is 0 or infinite.

    Paper: section 4.3.1, equation 21.
    Units: `before` is a fraction of mid, and the result a fraction of `before`. The rest are as for `slippage`.
    """
    before = floats(before)
    after = slippage(residual, mid, quantity, horizon=horizon).estimate
    ratio = divide(after, np.where(np.isinf(before), np.nan, before))
    return floats(np.maximum(ratio - 1, 0))
