"""The paper's "Spoofing Detection": signs that resting orders are not meant to be filled."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.table import TokenTable
from sar_monitor.evaluation.uncertainty import Estimate
from sar_monitor.risk.arrays import Floats, Side


@dataclass(frozen=True)
class Spoofing:
    """Each runs from 0 to 1, and is NaN where the token's source cannot show it."""

    score: Floats  # the mean of the known signs below
    cancel_rate: Floats  # the share of orders that end by being cancelled
    retreat_rate: Floats  # the share of those that were cancelled as the price came near
    asymmetry: Floats  # how unequal the depths of the two sides are


def signs(inputs: Inputs) -> Spoofing:
    asymmetry = np.where(inputs.books.fine, risk.asymmetry(inputs.depths["bid"], inputs.depths["ask"]), np.nan)
    score = risk.spoofing_score(inputs.cancel_rate, inputs.retreat_rate, asymmetry)
    return Spoofing(score, inputs.cancel_rate, inputs.retreat_rate, asymmetry)


def total_haircut(inputs: Inputs, _: Side, table: TokenTable) -> Floats:
    """The concentration haircut + delta x the spoofing score."""
    return risk.total_haircut(table.haircut, signs(inputs).score, inputs.settings.spoofing.sensitivity)


def added_to(markup: Estimate, inputs: Inputs) -> Estimate:
    """The headline's markup with the spoofing term in it. An unknown score adds nothing, but could be as high as 1."""
    score = signs(inputs).score
    value = np.nan_to_num(score, nan=0.0)
    estimate = Estimate(value, least=value, most=np.nan_to_num(score, nan=1.0))
    return markup.combine(estimate, partial(risk.total_haircut, delta=inputs.settings.spoofing.sensitivity))
