"""What a rule may know: one evaluation's figures, and what their past implies. These are plain records."""

from sar_monitor.facts.facts import Exposure, Facts, Notes
from sar_monitor.facts.regime import Drawdown, Growth, Jump, NothingToShow, Regime, Trend
from sar_monitor.facts.sample import Method, Range, Sample
from sar_monitor.facts.usual import Norm, Usual, market_figures

__all__ = [
    "Drawdown",
    "Exposure",
    "Facts",
    "Growth",
    "Jump",
    "Method",
    "Norm",
    "Notes",
    "NothingToShow",
    "Range",
    "Regime",
    "Sample",
    "Trend",
    "Usual",
    "market_figures",
]
