"""Real positions through the real book: what a price move would liquidate, and the bad debt it would leave.

These measures are ours. They follow the paper's chain of causes (sections 2.3 and 5.1): a deficit
appears where a liquidation's slippage is larger than the margin that is left.
Arguments are arrays with an entry a position.
"""

import numpy as np
from numpy.typing import ArrayLike

from sar_monitor.risk.arrays import EPSILON, Floats, Side, divide, floats, outward


def move_to_liquidation(liquidation_price: ArrayLike, mark: ArrayLike) -> Floats:
    """How far the mark must move to liquidate a position.

        move = liquidation price / mark - 1

    Paper: not in it. Section 2.2 defines the liquidation price.
    Units: prices are in USD. The move is a fraction, negative for a long and positive for a short.
    """
    return divide(liquidation_price, mark) - 1


def forced_notional(coins: ArrayLike, liquidation_price: ArrayLike, mark: ArrayLike, move: float, side: Side) -> Floats:
    """The value of each position that a move of the mark would liquidate. A token's sum is called F.

        forced notional = |coins| x mark if the liquidation price is within `move` of the mark, else 0

    For the side "bid" the mark falls and longs are sold. For "ask" it rises and shorts are bought back.
    A liquidation price that is NaN, or that the mark has already passed, does not count.

    Paper: not in it. This is our measured counterpart of the stress order in section 3.3.
    Units: `coins` is positive for a long, `move` is a fraction, and prices and the result are in USD.
    """
    coins = floats(coins)
    loses_in_the_move = outward(side) * coins < 0
    away = outward(side) * move_to_liquidation(liquidation_price, mark)
    is_reached = (away >= 0) & (away <= move + EPSILON)
    return np.where(loses_in_the_move & is_reached, np.abs(coins) * floats(mark), 0.0)


def forced_deficit(notional: ArrayLike, slippage: ArrayLike, maintenance: ArrayLike) -> Floats:
    """The bad debt that each liquidated position leaves. A token's sum is called D.

        forced deficit = notional x max(0, slippage - maintenance)

    `notional` is from `forced_notional`, and `slippage` is that of selling all of F at once.
    `maintenance` is the position's maintenance rate: the margin left when its liquidation starts.

    Paper: not in it. This is our form of section 2.3, equation 6, in terms of slippage.
    Units: `notional` and the result are in USD. The other two are fractions.
    """
    notional = floats(notional)
    shortfall = np.maximum(0, floats(slippage) - floats(maintenance))
    return floats(notional * np.where(notional > 0, shortfall, 0))


def position_coverage(tracked: ArrayLike, open_interest: ArrayLike) -> Floats:
    """The share of a token's open interest whose positions are known.

        coverage = min(1, tracked / open interest)

    Paper: not in it.
    Units: both count longs plus shorts, in coins or both in USD. The result is a fraction.
    """
    return floats(np.minimum(divide(tracked, open_interest), 1))
