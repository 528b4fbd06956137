"""Supported open interest: how large a market each token's book could carry."""

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.table import TokenTable
from sar_monitor.risk.arrays import Floats, Side


def open_interest(inputs: Inputs, side: Side, table: TokenTable) -> Floats:
    """The USD of open interest whose uncapped stress order would just reach the warning threshold."""
    raw_limit = inputs.warning / (1 + table.markup)
    coins = risk.capacity(inputs.books.ladders[side], inputs.mid, raw_limit, horizon=inputs.settings.horizon)
    return np.where(table.priced & inputs.books.coarsest, coins * inputs.mid / inputs.stress.beta, np.nan)
