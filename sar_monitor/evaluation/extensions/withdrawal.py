"""The withdrawal haircut: by what fraction slippage would grow if a token's largest provider left."""

from dataclasses import replace

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.node import Orders, ladder_of
from sar_monitor.evaluation.table import TokenTable
from sar_monitor.risk.arrays import SIDES, Floats, Side, outward
from sar_monitor.risk.ladder import choose


def haircut(inputs: Inputs, side: Side, table: TokenTable) -> Floats:
    """NaN unless that provider is known by name, and the book is known as far as the order might then go."""
    owners, quantity = inputs.owners[side], inputs.stress.quantity
    left = without_largest(inputs, side)
    growth = risk.withdrawal_haircut(table.raw, left, inputs.mid, quantity, horizon=inputs.settings.horizon)
    return np.where((owners.coverage > 0) & inputs.books.coarsest, growth, np.nan)


def without_largest(inputs: Inputs, side: Side) -> risk.Ladder:
    """Each token's book without its largest known provider."""
    owners, left = inputs.owners[side], _without_top_sample(inputs, side)
    if not owners.exact.any():
        return left
    orders = [_without_top_owner(each) if each else None for each in owners.orders]
    return choose(owners.exact, ladder_of(side, orders, inputs.mid, inputs.stress.quantity, inputs.settings), left)


def _without_top_sample(inputs: Inputs, side: Side) -> risk.Ladder:
    """Each token's ladder, less the orders of its largest sampled account."""
    ladder, owners = inputs.books.ladders[side], inputs.owners[side]
    rows = np.flatnonzero(owners.shares.any(axis=1))
    if not rows.size:
        return ladder

    tops = owners.shares[rows].argmax(axis=1)
    holdings = [list(owners.holdings[row].values())[top] for row, top in zip(rows, tops, strict=True)]
    orders = [holding.orders[SIDES.index(side)] for holding in holdings]
    away, size = np.concatenate(orders, axis=1)
    token = np.repeat(rows, [each.shape[1] for each in orders])
    return risk.withdraw(ladder, token, inputs.mid[token] * (1 + outward(side) * away), size)


def _without_top_owner(orders: Orders) -> Orders:
    size = orders.size.copy()
    size[orders.of_top] = 0
    return replace(orders, size=size)
