"""What would become of the sampled positions if the price moved by each token's adjusted slippage.

Each position is taken as it stood at its own sample, with that moment's price as 1. Marking an old sample to a later
price would show deficits on positions that have long been closed.
"""

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.positions import Held
from sar_monitor.evaluation.table import TokenTable
from sar_monitor.risk.arrays import Floats, Side, outward


def liquidated(inputs: Inputs, side: Side, table: TokenTable) -> Floats:
    """The USD of positions that the move would liquidate."""
    held = inputs.positions.held
    reached = held.usd * (_trigger(held) - _stress_price(held, side, table)) > 0
    return _by_token(np.abs(held.usd) * reached, inputs, table)


def deficit(inputs: Inputs, side: Side, table: TokenTable) -> Floats:
    """The bad debt, in USD, of closing them at that price."""
    held = inputs.positions.held
    bankruptcy = _trigger(held) * (1 - np.sign(held.usd) * held.maintenance)
    return _by_token(risk.deficit(held.usd, bankruptcy, _stress_price(held, side, table)), inputs, table)


def _trigger(held: Held) -> Floats:
    """The exchange's own liquidation price, or, where a reply had none, the one that the leverage implies."""
    theirs = held.liquidation_price * held.coins / held.usd
    implied = risk.liquidation_price(held.usd, np.abs(held.usd) / held.leverage, 1, held.maintenance)
    return np.where(np.isnan(theirs), implied, theirs)


def _stress_price(held: Held, side: Side, table: TokenTable) -> Floats:
    return np.maximum(1 + outward(side) * table.adjusted[held.token], 0)


def _by_token(usd: Floats, inputs: Inputs, table: TokenTable) -> Floats:
    return np.where(np.isnan(table.adjusted), np.nan, inputs.positions.total(usd))
