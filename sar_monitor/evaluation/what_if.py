"""Other questions for the books of a report."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.evaluate import evaluate_dexes
from sar_monitor.evaluation.report import DexReport
from sar_monitor.evaluation.walk import widened
from sar_monitor.risk.arrays import Side
from sar_monitor.risk.slices import distance


class CurvePoint(NamedTuple):
    """One slice of a book."""

    near: float  # its two distances from mid, as fractions
    far: float
    usd: float  # all that rests up to its end, valued at the mid


def under(dex: DexReport, alpha: float, beta: float | None) -> DexReport:
    """The report at another alpha and, if given, one beta for every token. Caps still apply."""
    settings = dex.inputs.settings.model_copy(update={"alpha": alpha})
    stress = dex.inputs.stress
    if beta is not None:
        stress = replace(stress, beta=np.full_like(stress.beta, beta))
    inputs = replace(dex.inputs, stress=stress, settings=settings)
    (report,) = evaluate_dexes(inputs, [replace(dex.listing, rows=slice(0, len(dex.tokens)))])
    return report


def order(dex: DexReport, row: int, side: Side, usd: float) -> risk.Slippage | None:
    """The cost of one order, or None if the fresh layers cannot price it."""
    books, mid = dex.inputs.books, dex.mid[row]
    ladder, horizon = books.ladders[side].row(row), dex.inputs.settings.horizon
    walked = risk.slippage(ladder, mid, usd / mid, horizon=horizon, mid_error=books.mid_error[row])
    if not mid > 0 or not (walked.covered[0] or books.coarsest[row]):
        return None
    lower, upper = widened(walked.lower, walked.upper, books.drift[row], horizon)
    return replace(walked, lower=lower, upper=upper)


def depth_curve(dex: DexReport, row: int, side: Side) -> list[CurvePoint]:
    """One token's book, from the mid outwards. It is empty without a mid."""
    ladder, mid = dex.inputs.books.ladders[side].row(row), dex.mid[row]
    if not mid > 0:
        return []
    filled = ladder.size > 0
    near = distance(ladder, ladder.near[filled], mid)
    far = distance(ladder, ladder.far[filled], mid)
    usd = ladder.size[filled].cumsum() * mid
    return list(map(CurvePoint, near.tolist(), far.tolist(), usd.tolist()))
