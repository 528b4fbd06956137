"""Concentration and its haircut, with ranges that allow for the layers of a book that are not there."""

from dataclasses import dataclass, replace

import numpy as np

from sar_monitor import risk
from sar_monitor.config import RiskSettings
from sar_monitor.evaluation.owners.shares import Owners
from sar_monitor.evaluation.uncertainty import Estimate
from sar_monitor.risk.arrays import Bools, Floats


@dataclass(frozen=True)
class Concentration:
    """How few hands hold the band. The ranges are never NaN."""

    hhi: Estimate  # the sum of squared shares; one over it is the effective number of providers
    top_share: Estimate  # the largest provider's, which the paper calls CR1


def concentration_of(owners: Owners, rough: Bools) -> Concentration:
    """`rough` marks the tokens whose finer layers might have shown more."""
    most = owners.most(rough)
    return Concentration(
        hhi=_open_if_unknown(replace(owners.hhi, most=most.hhi)),
        top_share=_open_if_unknown(replace(owners.top_share, most=most.top_share)),
    )


def haircut_of(owners: Owners, incomplete: Bools, target_providers: Floats, settings: RiskSettings) -> Estimate:
    """h = lambda x max(0, target / effective providers - 1) + mu x max(0, top share - threshold).

    It is a fraction of raw slippage. Unseen owners can only add to it, so its least is by those known now.

    Only `incomplete` tokens allow for finer layers. A layer that was merely contradicted is back with the next push,
    and in a moving market some token always has one, so allowing for those would keep every alert from resolving.
    """
    terms = settings.haircut

    def haircut(concentration: risk.Concentration) -> Floats:
        return risk.haircut(
            concentration.effective_providers,
            concentration.top_share,
            target_providers=target_providers,
            top_share_threshold=terms.top_share_threshold,
            provider_sensitivity=terms.provider_sensitivity,
            dominance_sensitivity=terms.dominance_sensitivity,
        )

    best_reading = risk.Concentration(owners.hhi.value, owners.top_share.value)
    return Estimate(haircut(best_reading), least=haircut(owners.measured), most=haircut(owners.most(incomplete)))


def _open_if_unknown(share: Estimate) -> Estimate:
    """An empty band counts as unknown too: a dominant provider that leaves nobody behind is no recovery."""
    unknown = np.isnan(share.value)
    return Estimate(share.value, np.where(unknown, 0, np.fmax(share.least, 0)), np.where(unknown, 1, share.most))
