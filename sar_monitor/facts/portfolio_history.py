"""What history keeps of a portfolio."""

from dataclasses import dataclass
from typing import Self

from sar_monitor.facts.portfolio import ExitCost, PortfolioReport


@dataclass(frozen=True)
class PortfolioSample:
    """One portfolio's totals at one time. Amounts are in USD, and NaN means unknown."""

    name: str
    time: float
    cost: ExitCost
    notional: float
    equity: float

    @classmethod
    def of(cls, report: PortfolioReport, time: float) -> Self:
        return cls(report.name, time, report.cost, report.notional, report.equity)
