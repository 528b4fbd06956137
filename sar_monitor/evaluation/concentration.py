"""Concentration and its haircut, with ranges that allow for the layers of a book that are not there."""

from dataclasses import dataclass, replace

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.rows import select
from sar_monitor.evaluation.uncertainty import Estimate
from sar_monitor.risk.arrays import Bools, Floats, Side
from sar_monitor.risk.providers import order_count_ceiling


@dataclass(frozen=True)
class Concentration:
    """How few hands hold the band. The ranges are never NaN."""

    hhi: Estimate  # the sum of squared shares; one over it is the effective number of providers
    top_share: Estimate  # the largest provider's, which the paper calls CR1


def concentration_of(inputs: Inputs, side: Side, rough: Bools) -> Concentration:
    """`rough` marks the tokens whose finer layers might have shown more."""
    owners, most = inputs.owners[side], _most(inputs, side, rough)
    return Concentration(
        hhi=_open_if_unknown(replace(owners.hhi, most=most.hhi)),
        top_share=_open_if_unknown(replace(owners.top_share, most=most.top_share)),
    )


def haircut_of(inputs: Inputs, side: Side, incomplete: Bools) -> Estimate:
    """h = lambda x max(0, target / effective providers - 1) + mu x max(0, top share - threshold).

    It is a fraction of raw slippage. Unseen owners can only add to it, so its least is by those known now.

    Only `incomplete` tokens allow for finer layers. A layer that was merely contradicted is back with the next push,
    and in a moving market some token always has one, so allowing for those would keep every alert from resolving.
    """
    owners = inputs.owners[side]
    value = _haircut(inputs, risk.Concentration(owners.hhi.value, owners.top_share.value))
    least = _haircut(inputs, owners.measured)
    most = _haircut(inputs, _most(inputs, side, incomplete))
    return Estimate(value, least, most)


def _haircut(inputs: Inputs, concentration: risk.Concentration) -> Floats:
    terms = inputs.settings.haircut
    return risk.haircut(
        concentration.effective_providers,
        concentration.top_share,
        target_providers=inputs.target_providers,
        top_share_threshold=terms.top_share_threshold,
        provider_sensitivity=terms.provider_sensitivity,
        dominance_sensitivity=terms.dominance_sensitivity,
    )


def _most(inputs: Inputs, side: Side, coarse: Bools) -> risk.Concentration:
    """The most that concentration could be, if each bucket of the `coarse` tokens might be one large order."""
    owners = inputs.owners[side]
    hhi, top_share = owners.hhi.most.copy(), owners.top_share.most.copy()
    rows = coarse & ~owners.exact
    if rows.any():
        ladder = select(inputs.books.ladders[side], rows)
        hidden = order_count_ceiling(ladder, inputs.mid[rows], inputs.settings.band)
        hhi[rows] = np.fmax(hhi[rows], hidden.hhi)
        top_share[rows] = np.fmax(top_share[rows], hidden.top_share)
    return risk.Concentration(hhi, top_share)


def _open_if_unknown(share: Estimate) -> Estimate:
    """An empty band counts as unknown too: a dominant provider that leaves nobody behind is no recovery."""
    unknown = np.isnan(share.value)
    return Estimate(share.value, np.where(unknown, 0, np.fmax(share.least, 0)), np.where(unknown, 1, share.most))
