"""Metrics of each portfolio."""

import math
from collections.abc import Callable

from sar_monitor.facts import PortfolioReport
from sar_monitor.web.metrics.metric import Metric, Rows
from sar_monitor.web.portfolios import limit_of
from sar_monitor.web.status import Status


def _of_each(name: str, meaning: str, read: Callable[[PortfolioReport], float]) -> Metric[Status]:
    def rows(status: Status) -> Rows:
        return (((each.name,), read(each)) for each in status.step.portfolios.values())

    return Metric(name, meaning, ("portfolio",), rows)


def _costs(status: Status) -> Rows:
    for each in status.step.portfolios.values():
        yield from (((each.name, book), cost) for book, cost in each.cost._asdict().items())


def _limits(status: Status) -> Rows:
    return (((each.name,), limit_of(each, status.settings)) for each in status.step.portfolios.values())


def _position_costs(status: Status) -> Rows:
    for each in status.step.portfolios.values():
        yield from (((each.name, held.dex, held.token), held.cost.now) for held in each.positions)


def _unpriced(report: PortfolioReport) -> float:
    """Unknown while the positions themselves are."""
    return math.nan if math.isnan(report.notional) and not report.unpriced else len(report.unpriced)


PORTFOLIOS: list[Metric[Status]] = [
    Metric(
        "sar_portfolio_exit_cost_usd",
        "The cost of closing every position at once. The book is now, thin or without_top_provider.",
        ("portfolio", "book"),
        _costs,
    ),
    Metric("sar_portfolio_exit_cost_limit_usd", "Its max_exit_cost, if it has one.", ("portfolio",), _limits),
    _of_each("sar_portfolio_notional_usd", "The value of its longs plus its shorts.", lambda each: each.notional),
    _of_each("sar_portfolio_equity_usd", "The equity of its accounts.", lambda each: each.equity),
    Metric(
        "sar_portfolio_position_exit_cost_usd",
        "The cost of closing one position on today's book.",
        ("portfolio", "dex", "token"),
        _position_costs,
    ),
    _of_each("sar_portfolio_unpriced_positions", "Positions whose book is stale, or is not watched.", _unpriced),
]
