"""The arithmetic of a leveraged position, and of the fund that stands behind it.

Every argument may be an array.
"""

import numpy as np
from numpy.typing import ArrayLike

from sar_monitor.risk.arrays import Floats, divide, floats
from sar_monitor.risk.cross_section import slippage_at_risk


def leverage(price: ArrayLike, quantity: ArrayLike, collateral: ArrayLike) -> Floats:
    """A position's size as a multiple of its collateral. NaN without collateral.

        leverage = price x |quantity| / collateral

    Paper: section 2.1, equation 1.
    Units: `price` and `collateral` are in USD, and `quantity` is in coins.
    """
    return divide(floats(price) * np.abs(floats(quantity)), collateral)


def equity(price: ArrayLike, quantity: ArrayLike, collateral: ArrayLike, entry: ArrayLike) -> Floats:
    """What a position is worth to its holder at `price`.

        equity = collateral + quantity x (price - entry)

    Paper: section 2.2, equation 2.
    Units: `quantity` is in coins, positive for a long. The rest, and the result, are in USD.
    """
    return floats(collateral) + floats(quantity) * (floats(price) - floats(entry))


def bankruptcy_price(quantity: ArrayLike, collateral: ArrayLike, entry: ArrayLike) -> Floats:
    """The price at which equity is zero. It is negative for a long that cannot go bankrupt.

        bankruptcy price = entry - collateral / quantity

    Paper: section 2.2, equation 4, which states it for longs. It holds for shorts too.
    Units: `quantity` is in coins, positive for a long. The rest, and the result, are in USD.
    """
    coins = floats(quantity)
    collateral_a_coin = divide(collateral, np.abs(coins))
    return floats(floats(entry) - np.sign(coins) * collateral_a_coin)


def liquidation_price(quantity: ArrayLike, collateral: ArrayLike, entry: ArrayLike, maintenance: ArrayLike) -> Floats:
    """The price at which equity has fallen to the share `maintenance` of the position's value.

        liquidation price = bankruptcy price / (1 - sign(quantity) x maintenance)

    Paper: section 2.2 defines it in words. This is its equation 3, solved for the price.
    Units: as for `bankruptcy_price`. `maintenance` is a fraction: on Hyperliquid, 1 / (2 x maximum leverage).
    """
    bankruptcy = bankruptcy_price(quantity, collateral, entry)
    return divide(bankruptcy, 1 - np.sign(floats(quantity)) * floats(maintenance))


def deficit(quantity: ArrayLike, bankruptcy: ArrayLike, execution: ArrayLike) -> Floats:
    """The bad debt of closing a position beyond its bankruptcy price.

        deficit = max(0, quantity x (bankruptcy price - execution price))

    Paper: section 2.3, equation 6.
    Units: `quantity` is in coins, positive for a long. The prices and the result are in USD.
    """
    return floats(np.maximum(0, floats(quantity) * (floats(bankruptcy) - floats(execution))))


def adl_residual(total_deficit: ArrayLike, fund: ArrayLike) -> Floats:
    """The bad debt that the insurance fund cannot pay, and that auto-deleveraging (ADL) takes from winners.

        residual = max(0, total deficit - fund)

    Paper: section 2.4, in the text after equation 7.
    Units: USD.
    """
    return floats(np.maximum(0, floats(total_deficit) - floats(fund)))


def optimal_fund(deficits: ArrayLike, cost_ratio: float = 0.05) -> float:
    """The fund that best balances the cost of idle capital against that of losses passed on to traders.

        fund = the (1 - cost_ratio) quantile of a sample of deficits

    Paper: section 5.3, equation 32, where `cost_ratio` is r / kappa.
    Units: USD. `cost_ratio` is the cost of a dollar held over the cost of a dollar passed on.
    """
    return slippage_at_risk(deficits, 1 - cost_ratio)


def position_cap(sizes: ArrayLike, level: float = 0.95) -> float:
    """The paper's cap on one token's stress order.

        cap = the `level` quantile of |position size|

    Paper: section 3.3, the second term of equation 12.
    Units: those of `sizes`, coins or USD. `level` is a fraction.
    """
    return slippage_at_risk(np.abs(floats(sizes)), level)
