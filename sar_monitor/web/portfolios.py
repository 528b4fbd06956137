"""Portfolios, as /api/v1/portfolios gives them."""

import math

from sar_monitor.clock import rfc3339
from sar_monitor.config import Settings
from sar_monitor.facts import ExitCost, PortfolioReport, PortfolioSample, PositionReport
from sar_monitor.text import figure
from sar_monitor.web.views import Json


def limit_of(report: PortfolioReport, settings: Settings) -> float:
    """`max_exit_cost` in USD, or NaN without one."""
    limits = {each.name: each.max_exit_cost for each in settings.portfolios}
    limit = limits.get(report.name)
    return limit.usd(report.notional) if limit else math.nan


def portfolio(report: PortfolioReport, settings: Settings) -> Json:
    cost = report.cost.now
    return {
        "name": report.name,
        "notional_usd": figure(report.notional),
        "equity_usd": figure(report.equity),
        **_costs(report.cost),
        "exit_cost_lower_usd": figure(report.bounds.least),
        "exit_cost_upper_usd": figure(report.bounds.most),
        "known_exit_cost_usd": figure(report.at_least) if report.positions else figure(cost),
        "share_of_notional": _share(cost, report.notional),
        "share_of_equity": _share(cost, report.equity),
        "max_exit_cost_usd": figure(limit_of(report, settings)),
        "unfilled_usd": figure(report.unfilled),
        "positions": [_position(each) for each in report.positions],
        "unpriced": report.unpriced,
        "warnings": report.warnings,
    }


def _costs(cost: ExitCost) -> Json:
    return {
        "exit_cost_usd": figure(cost.now),
        "thin_exit_cost_usd": figure(cost.thin),
        "without_top_provider_exit_cost_usd": figure(cost.without_top_provider),
    }


def _position(position: PositionReport) -> Json:
    return {
        "dex": position.dex,
        "token": position.token,
        "position_usd": figure(position.usd),
        **_costs(position.cost),
        "exit_cost_lower_usd": figure(position.bounds.least),
        "exit_cost_upper_usd": figure(position.bounds.most),
        "slippage": _share(position.cost.now, abs(position.usd)),
        "depth_share": figure(position.depth_share),
        "unfilled_usd": figure(position.unfilled),
        "closable_usd": figure(position.closable),
        "liquidation_distance": figure(position.liquidation_distance),
        "why_unpriced": position.why_unpriced or None,
    }


def _share(cost: float, whole: float) -> float | str | None:
    return figure(cost / whole) if whole > 0 else None


def point(sample: PortfolioSample) -> Json:
    sizes = {"notional_usd": figure(sample.notional), "equity_usd": figure(sample.equity)}
    return {"time": rfc3339(sample.time), **_costs(sample.cost), **sizes}
