"""One token's stress order without the largest provider of the band."""

from dataclasses import replace

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.extensions import withdrawal
from sar_monitor.evaluation.extensions.on_demand import AllTokens
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.rows import select
from sar_monitor.evaluation.split import is_floor
from sar_monitor.facts import WithoutTop
from sar_monitor.risk.arrays import Bools, Side, column, divide
from sar_monitor.risk.slices import distance


def without_top(whole: AllTokens, row: int, side: Side) -> WithoutTop:
    """Unknown unless that provider is known by name. The haircut is that of the known providers who would be left."""
    inputs, table = whole.inputs, whole.tables[side]
    providers = inputs.owners[side].providers(row)
    if not providers or providers[0].share < table.concentration.top_share.least[row] / 2:
        return WithoutTop()  # the count of orders shows a larger one than any that was sampled
    (account, share), *others = providers
    if not (table.priced[row] and inputs.books.coarsest[row]):
        return WithoutTop(account)
    only = np.arange(len(inputs.tokens)) == row
    book = _book_without(inputs, side, only, share)
    walked = risk.slippage(book, inputs.mid[only], inputs.stress.quantity[only], horizon=inputs.settings.horizon)

    haircut = 0.0
    if others and share < 1:
        left = np.array([each.share for each in others]) / (1 - share)
        terms = inputs.settings.haircut.model_dump() | {"target_providers": float(inputs.target_providers[row])}
        haircut = float(risk.haircut(1 / min(float(left @ left), 1), min(float(left.max()), 1), **terms))
    cap = None if inputs.settings.horizon is None else 1.0
    adjusted = risk.adjusted_slippage(walked.estimate, haircut, cap=cap)
    return WithoutTop(account, adjusted.item(), is_floor(walked.estimate, walked.charged).item())


def _book_without(inputs: Inputs, side: Side, only: Bools, share: float) -> risk.Ladder:
    """A sampled order is missed where the price has moved since, so the band keeps no more than the others' share."""
    whole, left = select(inputs.books.ladders[side], only), withdrawal.without_top_of_band(inputs, side, only)

    def in_band(ladder: risk.Ladder) -> Bools:
        return distance(ladder, ladder.near, column(inputs.mid[only])) < inputs.settings.band

    others = max(1 - share, 0) * whole.size[in_band(whole)].sum()
    kept = np.minimum(divide(others, left.size[in_band(left)].sum(), 1), 1)
    return replace(left, size=np.where(in_band(left), kept * left.size, left.size))
