"""One evaluation. Each dex is its own cross-section."""

import numpy as np

from sar_monitor.config import Settings
from sar_monitor.evaluation.algorithm import algorithm_2
from sar_monitor.evaluation.extensions.on_demand import Extensions
from sar_monitor.evaluation.gather import gather
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.report import DexReport, Report, SideReport
from sar_monitor.market import Market


def evaluate(market: Market, settings: Settings, now: float) -> Report:
    return Report(now, {inputs.name: evaluate_dex(inputs) for inputs in gather(market, settings, now)})


def evaluate_dex(inputs: Inputs) -> DexReport:
    outcome, stress = algorithm_2(inputs), inputs.stress
    sides = {
        side: SideReport(inputs, table, Extensions(side, inputs, outcome.tables), outcome.headlines[side])
        for side, table in outcome.tables.items()
    }
    return DexReport(
        name=inputs.name,
        tokens=inputs.tokens,
        listed=inputs.listed,
        idle_reason=inputs.idle_reason,
        fund=inputs.fund,
        mid=inputs.mid,
        open_interest=np.where(stress.fresh, stress.open_interest, np.nan),
        stress_notional=np.where(stress.fresh, stress.notional, np.nan),
        sources=inputs.sources,
        owners=inputs.owners,
        positions=inputs.positions,
        sides=sides,
        alert_side=inputs.settings.side,
        inputs=inputs,
    )
