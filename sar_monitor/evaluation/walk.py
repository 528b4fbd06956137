"""Raw slippage: what each token's stress order costs on one side, and how far missing data could move that."""

from dataclasses import dataclass

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.uncertainty import Estimate
from sar_monitor.risk.arrays import Bools, Floats, Side


@dataclass(frozen=True)
class Walk:
    """`TokenTable` defines the fields that it takes from here."""

    priced: Bools
    fill: Floats
    charged: Floats
    slippage: Estimate
    bounds: Estimate
    incomplete: Bools  # the token is not priced, or a layer of its book is missing
    rough: Bools  # that, or a layer was left out because the others contradict it


def walk_books(inputs: Inputs, side: Side, quantity: Floats) -> Walk:
    """Fill `quantity` coins of each token."""
    books, fresh, horizon = inputs.books, inputs.stress.fresh, inputs.settings.horizon
    walked = risk.slippage(books.ladders[side], inputs.mid, quantity, horizon=horizon, mid_error=books.mid_error)
    priced = fresh & (walked.covered | books.coarsest)
    incomplete = ~priced | books.missing
    rough = incomplete | books.contradicted

    value = np.where(priced, walked.estimate, np.nan)
    # Without fresh open interest the order could be of any size.
    bounds = Estimate(value, np.where(fresh, walked.lower, 0.0), np.where(fresh, walked.upper, horizon or np.inf))
    least = np.where(rough, bounds.least, value)
    most = np.where(rough, bounds.most, value)
    if inputs.settings.position_cap:
        least[~inputs.positions.settled] = 0  # the largest accounts are found first, so a cap may yet fall far
    return Walk(
        priced=priced,
        fill=np.where(priced, walked.fill, np.nan),
        charged=np.where(priced, walked.charged, np.nan),
        slippage=Estimate(value, least, most),
        bounds=Estimate(value, *widened(bounds.least, bounds.most, books.drift, horizon)),
        incomplete=incomplete,
        rough=rough,
    )


def widened(lower: Floats, upper: Floats, drift: Floats, horizon: float | None) -> tuple[Floats, Floats]:
    """Bounds that also allow for the price having moved between the layers of a book.

    Only the published bounds are. Live layers are apart for one push at most, which is far less than
    a rule must hold for, and a recording of format 1 has to give the alerts that it gave live.
    """
    return np.maximum(lower - drift, 0), np.minimum(upper + drift, horizon or np.inf)
