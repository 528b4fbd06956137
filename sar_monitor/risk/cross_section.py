"""From every token's slippage to the headline: SaR, ESaR, TSaR and the fund they imply (the paper's Algorithm 2)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sar_monitor.risk.arrays import EPSILON, Bools, Floats, floats


@dataclass(frozen=True)
class TailRisk:
    """The headline measures of one set of tokens. `tail_risk` has the formulas."""

    sar: float  # a fraction of mid, like `esar` and `weighted_sar`
    esar: float  # the tail's mean slippage, or SaR when the tail is empty
    tsar: float  # the tail's slippage in USD
    weighted_sar: float  # the slippage that contains alpha of the open interest
    tail: Bools  # the tokens strictly above SaR


def slippage_at_risk(slippage: ArrayLike, alpha: float = 0.95, *, weights: ArrayLike | None = None) -> float:
    """The smallest slippage that at least `alpha` of the tokens do not exceed.

        SaR = the ceil(alpha x N)-th smallest of N slippages, with no interpolation

    With `weights`, it is the smallest that tokens with `alpha` of the total weight do not exceed.
    Unknown (NaN) tokens are left out, and with none left the result is NaN.

    Paper: section 3.4, equation 13. Weighted by open interest: section 3.7, equation 16.
    Units: those of `slippage`. `alpha` is a fraction, and `weights` may be in any one unit.
    """
    if not 0 < alpha <= 1:
        raise ValueError(f"alpha is a fraction above 0 and up to 1, not {alpha}")
    values = floats(slippage)
    known = values.size - int(np.count_nonzero(np.isnan(values)))
    if not known:
        return math.nan
    if weights is None:
        return float(np.sort(values)[_rank(alpha, known) - 1])  # NaN sorts last

    order = values.argsort()[:known]
    running_weight = floats(weights)[order].cumsum()
    total_weight = running_weight[-1]
    if not total_weight > 0:
        return math.nan
    place = running_weight.searchsorted(alpha * total_weight * (1 - EPSILON))
    return float(values[order[place]])


def tail_risk(slippage: ArrayLike, notional: ArrayLike, open_interest: ArrayLike, alpha: float = 0.95) -> TailRisk:
    """The four headline measures. The tail is the tokens whose slippage is strictly above SaR.

        ESaR = the mean slippage of the tail
        TSaR = the sum over the tail of slippage x notional

    Given adjusted slippage, these are the adjusted measures. With no known token, all are NaN.

    Paper: sections 3.4 to 3.7, equations 13 to 16; adjusted, section 4.4, equations 28 to 30.
    It leaves the ESaR of an empty tail undefined, and here that is SaR.
    Units: slippage, SaR and ESaR are fractions. `notional`, which is each token's stress order,
    `open_interest` and TSaR are in USD.
    """
    values = floats(slippage)
    sar = slippage_at_risk(values, alpha)
    tail = values > sar
    in_tail = values[tail]
    return TailRisk(
        sar=sar,
        esar=float(in_tail.sum()) / in_tail.size if in_tail.size else sar,
        tsar=math.nan if math.isnan(sar) else float((in_tail * floats(notional)[tail]).sum()),
        weighted_sar=slippage_at_risk(values, alpha, weights=open_interest),
        tail=tail,
    )


def implied_fund(adjusted_tsar: float, deficit_multiplier: float = 2.0) -> float:
    """The insurance fund that today's books call for.

        fund = deficit_multiplier x adjusted TSaR

    Paper: section 5.4, equation 34, where the multiplier is c and typically 1.5 to 3.
    Units: USD. The multiplier is a plain number.
    """
    return deficit_multiplier * adjusted_tsar


def tsar_range(least: Floats, most: Floats, notional: Floats, alpha: float) -> tuple[float, float]:
    """The lowest and highest TSaR, in USD, when each token's slippage lies between `least` and `most`.

    TSaR can fall when slippage rises, because a small token that worsens can push a large one out of
    the tail. So the low end counts only the tokens that are sure to be in the tail, and the high end
    fills the tail with the costliest that might be. A NaN notional could be any size.
    """
    surely_in_tail = least > slippage_at_risk(most, alpha)
    lowest = least[surely_in_tail] * notional[surely_in_tail]

    maybe_in_tail = most > slippage_at_risk(least, alpha)
    largest_notional = np.fmin(notional[maybe_in_tail], np.inf)  # infinite for NaN
    costliest_first = np.sort(most[maybe_in_tail] * largest_notional)[::-1]
    tail_size = least.size - _rank(alpha, least.size)
    return float(lowest[~np.isnan(lowest)].sum()), float(costliest_first[:tail_size].sum())


def _rank(alpha: float, count: int) -> int:
    """ceil(alpha x count), allowing for rounding: in floats, 0.55 x 100 is 55.00000000000001."""
    return math.ceil(alpha * count * (1 - EPSILON))
