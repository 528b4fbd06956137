"""Real positions through the real book: what a move would force out, and the bad debt of selling that.

This follows the paper's causal chain (sections 2.3 and 5.1): a deficit appears where a liquidation's
slippage is larger than the margin that is left. Arguments are arrays with an entry a position.
"""

import numpy as np
from numpy.typing import ArrayLike

from sar_monitor.risk.arrays import EPSILON, Floats, Side, divide, floats, outward


def move_to_liquidation(liquidation_price: ArrayLike, mark: ArrayLike) -> Floats:
    """liquidation price / mark - 1, as a fraction: negative for a long, and positive for a short."""
    return divide(liquidation_price, mark) - 1


def forced_notional(coins: ArrayLike, liquidation_price: ArrayLike, mark: ArrayLike, move: float, side: Side) -> Floats:
    """Each position's USD at the mark, if a move of the mark by the fraction `move` would liquidate it, and else 0.

    `coins` is positive for a long. For the side "bid" the mark falls and longs are sold; for "ask" it
    rises and shorts are bought back. A liquidation price that is NaN is never reached, and one that the
    mark has already passed does not count. The sum over a token's positions is its forced notional, F.
    """
    coins = floats(coins)
    away = outward(side) * move_to_liquidation(liquidation_price, mark)
    forced = (outward(side) * coins < 0) & (away >= 0) & (away <= move + EPSILON)
    return np.where(forced, np.abs(coins) * floats(mark), 0.0)


def forced_deficit(notional: ArrayLike, slippage: ArrayLike, maintenance: ArrayLike) -> Floats:
    """notional x max(0, slippage - maintenance), in USD. The sum over a token's positions is its forced deficit, D.

    `notional` is from `forced_notional`, `slippage` is that of selling all of F at once, and
    `maintenance` is the position's maintenance rate: the margin left when its liquidation starts.
    """
    notional = floats(notional)
    shortfall = np.maximum(0, floats(slippage) - floats(maintenance))
    return floats(notional * np.where(notional > 0, shortfall, 0))


def position_coverage(tracked: ArrayLike, open_interest: ArrayLike) -> Floats:
    """tracked / open interest, at most 1. Both count longs plus shorts, in one unit."""
    return floats(np.minimum(divide(tracked, open_interest), 1))
