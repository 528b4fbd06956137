"""The paper's section 6: cascades, correlation between tokens, and spoofing.

The paper gives no values for its parameters, so the defaults are ours.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from sar_monitor.risk.arrays import Floats, divide, floats


def cascade_slippage(slippage: ArrayLike, average_leverage: ArrayLike, gamma: float = 0.02) -> Floats:
    """Slippage, raised for the further liquidations that its own price impact would set off.

        cascade slippage = slippage x (1 + gamma x average leverage)

    Paper: section 6.1, equation 35. The default `gamma` is ours.
    Units: slippage is a fraction, and leverage a multiple such as 10.
    """
    return floats(slippage) * (1 + gamma * floats(average_leverage))


def liquidation_correlation(open_interest: ArrayLike, *, min_observations: int = 48) -> Floats:
    """How much liquidations in each pair of tokens come together, judged by falls in open interest.

        fall = max(0, 1 - open interest / open interest one step before)
        correlation[i, j] = Pearson's correlation of the falls of tokens i and j

    `open_interest` has a row for each of some evenly spaced times, and a column a token. NaN is a gap.
    A gap counts as an average step, which shrinks correlations a little and keeps the matrix positive
    semi-definite. A token with under `min_observations` steps gets NaN, and one that never fell gets 0.

    Paper: the rho of section 6.3. Using open interest is ours, as liquidations have no public feed.
    Units: open interest is in coins, so that a fall in price is not counted. The result is -1 to 1.
    """
    coins = floats(open_interest)
    falls = np.maximum(0, 1 - divide(coins[1:], coins[:-1]))
    known = ~np.isnan(falls)
    count = known.sum(axis=0)
    mean_fall = divide(falls.sum(axis=0, where=known), count)
    centred = np.where(known, falls - mean_fall, 0)
    length = np.sqrt((centred**2).sum(axis=0))
    unit = divide(centred, np.where(length > 1e-9, length, 0), 0)
    correlation: Floats = np.einsum("ti,tj->ij", unit, unit)
    np.fill_diagonal(correlation, 1)
    enough = count >= min_observations
    return np.where(enough & enough[:, None], correlation, np.nan)


def portfolio_tsar(dollar_slippage: ArrayLike, correlation: ArrayLike) -> float:
    """The tail tokens' costs, added as correlated risks. With every correlation 1, it is TSaR.

        portfolio TSaR = sqrt(the sum over i and j of correlation[i, j] x cost[i] x cost[j])

    Paper: section 6.3, equation 40. We read its slippage as dollars, as in TSaR.
    Units: USD, both `dollar_slippage` (each token's slippage x stress order) and the result.
    """
    dollars = floats(dollar_slippage)
    if np.isinf(dollars).any():
        return math.inf
    return float(np.sqrt(np.maximum(0, dollars @ floats(correlation) @ dollars)))


def asymmetry(bid_depth: ArrayLike, ask_depth: ArrayLike) -> Floats:
    """How lopsided a book is. NaN for an empty one.

        asymmetry = |bid depth - ask depth| / (bid depth + ask depth)

    Paper: section 6.4 names it as a sign of spoofing. The formula is ours.
    Units: the depths are in any one unit. The result is 0 for equal sides, and 1 for a one-sided book.
    """
    bids, asks = floats(bid_depth), floats(ask_depth)
    return divide(np.abs(bids - asks), bids + asks)


def spoofing_score(cancel_rate: ArrayLike, retreat_rate: ArrayLike, asymmetry: ArrayLike) -> Floats:
    """How much a book looks spoofed.

        score = the mean of those of the three arguments that are known (not NaN)

    Paper: section 6.4, equation 41, which leaves the function open. Taking the mean is ours.
    Units: each argument, and the score, runs from 0 to 1.
    """
    parts = floats(np.broadcast_arrays(cancel_rate, retreat_rate, asymmetry))
    return divide(np.nansum(parts, axis=0), (~np.isnan(parts)).sum(axis=0))


def total_haircut(haircut: ArrayLike, spoofing: ArrayLike, delta: float = 0.25) -> Floats:
    """The concentration haircut, raised for spoofing.

        total haircut = haircut + delta x spoofing score

    Paper: section 6.4, equation 42. The default `delta` is ours.
    Units: a haircut is a fraction of slippage, and the score runs from 0 to 1.
    """
    return floats(haircut) + delta * floats(spoofing)
