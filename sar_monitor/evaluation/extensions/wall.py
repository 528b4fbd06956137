"""One token's stress order without the largest provider of the band."""

import math

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.extensions import withdrawal
from sar_monitor.evaluation.extensions.on_demand import AllTokens
from sar_monitor.facts import WithoutTop
from sar_monitor.risk.arrays import Side


def without_top(whole: AllTokens, row: int, side: Side) -> WithoutTop:
    """Unknown unless that provider is known by name. The haircut is that of the known providers who would be left."""
    inputs, table = whole.inputs, whole.tables[side]
    providers = inputs.owners[side].providers(row)
    if not providers or providers[0].share < table.concentration.top_share.least[row] / 2:
        return WithoutTop()  # the count of orders shows a larger one than any that was sampled
    (account, share), *others = providers
    raw = float(table.raw[row]) * (1 + float(whole.extension(withdrawal.haircut, side)[row]))

    haircut = 0.0
    if others and share < 1:
        left = np.array([each.share for each in others]) / (1 - share)
        terms = inputs.settings.haircut.model_dump() | {"target_providers": float(inputs.target_providers[row])}
        haircut = float(risk.haircut(1 / min(float(left @ left), 1), min(float(left.max()), 1), **terms))
    cap = None if inputs.settings.horizon is None else 1.0
    return WithoutTop(account, math.nan if math.isnan(raw) else float(risk.adjusted_slippage(raw, haircut, cap=cap)))
