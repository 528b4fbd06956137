"""Measures over time (the paper's section 6.2), from a stream of samples. Nothing here does I/O or reads a clock."""

from sar_monitor.facts import Regime
from sar_monitor.regime.extremes import Extremes, reduced
from sar_monitor.regime.limits import Limits
from sar_monitor.regime.past import USUAL_MEMORY
from sar_monitor.regime.thin import ThinBooks
from sar_monitor.regime.tracker import STORED_EVERY, RegimeTracker, memory_of

__all__ = [
    "STORED_EVERY",
    "USUAL_MEMORY",
    "Extremes",
    "Limits",
    "Regime",
    "RegimeTracker",
    "ThinBooks",
    "memory_of",
    "reduced",
]
