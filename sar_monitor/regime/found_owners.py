"""What sampling has found is no change in the market.

A maker that is seldom filled can stay unknown for hours or days. Finding it raises its tokens' haircuts at once.
"""

import numpy as np

from sar_monitor import risk
from sar_monitor.facts import Sample, Usual
from sar_monitor.risk.arrays import Floats, divide


def rise_by_found_owners(sample: Sample, usual: Usual, alpha: float) -> dict[str, float]:
    """By what factor adjusted SaR and TSaR may have risen only because more owners are known than usual."""
    usual_coverage = usual.columns.get("coverage.low")
    if usual_coverage is None:
        return {}
    notional, open_interest = sample.column("stress_notional"), sample.column("open_interest")
    now = risk.tail_risk(sample.adjusted, notional, open_interest, alpha)
    without = risk.tail_risk(_without_found_owners(sample, usual_coverage), notional, open_interest, alpha)
    return {"sar": _factor(now.sar, without.sar), "tsar": _factor(now.tsar, without.tsar)}


def _without_found_owners(sample: Sample, usual_coverage: Floats) -> Floats:
    """Each token's adjusted slippage. In a concentrated book, that is about in proportion to HHI."""
    side = sample.method.side
    found_share = np.fmax(sample.column("coverage") - usual_coverage, 0)
    found_hhi = found_share**2  # at most: if it is all one account's
    kept = 1 - divide(found_hhi, sample.column(f"{side}.hhi"), 0)
    scale = np.where(kept > 0, kept, np.nan)  # with nothing kept, raw slippage is left
    return np.fmax(scale * sample.adjusted, sample.column(f"{side}.raw"))


def _factor(now: float, without: float) -> float:
    return now / without if 0 < without < now else 1.0
