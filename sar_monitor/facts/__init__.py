"""What a rule may know: one evaluation's figures, and what their past implies. These are plain records."""

from sar_monitor.facts.facts import Exposure, Facts, Notes, PortfolioFacts, Split, WithoutTop, places_of
from sar_monitor.facts.labels import dex_label, dex_of, portfolio_of
from sar_monitor.facts.portfolio import ExitCost, PortfolioReport, PositionReport
from sar_monitor.facts.portfolio_history import PortfolioSample
from sar_monitor.facts.regime import Capacity, Drawdown, Growth, Jump, NothingToShow, Regime, Trend
from sar_monitor.facts.sample import Method, Range, Sample, Setting
from sar_monitor.facts.series import Column, Figure, Series
from sar_monitor.facts.usual import Usual

__all__ = [
    "Capacity",
    "Column",
    "Drawdown",
    "ExitCost",
    "Exposure",
    "Facts",
    "Figure",
    "Growth",
    "Jump",
    "Method",
    "Notes",
    "NothingToShow",
    "PortfolioFacts",
    "PortfolioReport",
    "PortfolioSample",
    "PositionReport",
    "Range",
    "Regime",
    "Sample",
    "Series",
    "Setting",
    "Split",
    "Trend",
    "Usual",
    "WithoutTop",
    "dex_label",
    "dex_of",
    "places_of",
    "portfolio_of",
]
