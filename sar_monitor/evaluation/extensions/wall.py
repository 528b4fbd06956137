"""One token's stress order without its wall."""

from dataclasses import replace

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.extensions import withdrawal
from sar_monitor.evaluation.extensions.on_demand import AllTokens
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.rows import select
from sar_monitor.evaluation.split import is_floor
from sar_monitor.facts import WithoutTop
from sar_monitor.risk.arrays import Side, column
from sar_monitor.risk.slices import distance
from sar_monitor.risk.walk import coins_within

OWNS_FROM = 0.9  # of a wall: the part that one known provider must hold, to be named as its owner


def without_top(whole: AllTokens, row: int, side: Side, wall_share: float) -> WithoutTop:
    """`wall_share` is of the band. If no known provider holds that much, the band is thinned evenly by it."""
    inputs, table = whole.inputs, whole.tables[side]
    providers = inputs.owners[side].providers(row)
    owner = providers[0] if providers and providers[0].share >= OWNS_FROM * wall_share else None
    account = owner.account if owner else None
    if not (table.priced[row] and inputs.books.coarsest[row]):
        return WithoutTop(account)

    only = np.arange(len(inputs.tokens)) == row
    mid, horizon = inputs.mid[only], inputs.settings.horizon
    if owner:
        book = withdrawal.without_top_of_band(inputs, side, only)
        haircut = _haircut(inputs, row, [each.share for each in providers[1:]], 1 - owner.share)
    else:
        book = select(inputs.books.ladders[side], only)
        in_band = distance(book, book.near, column(mid)) < inputs.settings.band
        book = replace(book, size=np.where(in_band, (1 - wall_share) * book.size, book.size))
        haircut = _haircut(inputs, row, [each.share for each in providers], 1 - wall_share)

    walked = risk.slippage(book, mid, inputs.stress.quantity[only], horizon=horizon)
    adjusted = risk.adjusted_slippage(walked.estimate, haircut, cap=None if horizon is None else 1.0)
    resting = book.size.sum(axis=1) if horizon is None else coins_within(book, mid, horizon)
    return WithoutTop(
        account, adjusted.item(), is_floor(walked.estimate, walked.charged).item(), (resting * mid).item()
    )


def _haircut(inputs: Inputs, row: int, shares: list[float], rest: float) -> float:
    """Of the known providers who would be left. Their shares, and the `rest`, are of the walled band."""
    if not shares or rest <= 0:
        return 0.0
    left = np.array(shares) / max(rest, sum(shares))
    terms = inputs.settings.haircut.model_dump() | {"target_providers": float(inputs.target_providers[row])}
    return float(risk.haircut(1 / min(float(left @ left), 1), min(float(left.max()), 1), **terms))
