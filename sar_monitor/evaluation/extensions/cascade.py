"""The paper's "Cascade-Adjusted Slippage": liquidations set off more of them, the more so at high leverage."""

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.table import TokenTable
from sar_monitor.evaluation.uncertainty import Estimate
from sar_monitor.risk.arrays import Floats, Side

MAX_LEVERAGE = 100.0  # beyond any at which the exchange lets a position stand


def slippage(inputs: Inputs, _: Side, table: TokenTable) -> Floats:
    """Raw slippage x (1 + gamma x the leverage of the sampled positions)."""
    return risk.cascade_slippage(table.raw, inputs.positions.leverage, inputs.settings.cascade.sensitivity)


def added_to(markup: Estimate, inputs: Inputs) -> Estimate:
    """The headline's markup with the cascade in it. Until sampling is established, an unknown leverage could be any."""
    positions, gamma = inputs.positions, inputs.settings.cascade.sensitivity
    unknown = np.isnan(positions.leverage)
    value = np.where(unknown, 0, positions.leverage)
    most = np.where(unknown & ~positions.established, MAX_LEVERAGE, value)

    def raised(before: Floats, leverage: Floats) -> Floats:
        return risk.cascade_slippage(1 + before, leverage, gamma) - 1

    return markup.combine(Estimate(value, least=value, most=most), raised)
