"""The daemon's own health and settings, as /api/v1/status gives them."""

import math

import numpy as np

from sar_monitor import __version__
from sar_monitor.config import AlertSettings, RiskSettings
from sar_monitor.facts import figures
from sar_monitor.hyperliquid import by_feed
from sar_monitor.rules import RULES
from sar_monitor.text import figure
from sar_monitor.web.status import Status
from sar_monitor.web.views import Json

_RISK_KEYS = ("alpha", "beta", "band", "horizon", "side")
_STILL_FINDING = 0.1  # of the mean book: the part whose owners are usually known, and are not yet


def daemon_view(status: Status) -> Json:
    settings, now = status.settings, status.clock.now()
    budgets = status.feed.budgets()
    return {
        "version": __version__,
        "simulated": status.simulated,
        "dexes": list(status.feed.market),
        "portfolios": [each.name for each in settings.portfolios],
        "evaluating": status.evaluating and status.evaluations > 0,
        "age_seconds": now - status.report.time,
        "interval_seconds": settings.interval,
        "risk": {key: getattr(settings.risk, key) for key in _RISK_KEYS},
        "funds": {dex: _kind_of_fund(settings.risk, dex) for dex in status.feed.market},
        "providers": {dex: _providers(status, dex) for dex in status.report.dexes},
        "thresholds": _thresholds(settings.alerts),
        "sockets": by_feed(_sockets(status, now)),
        "budgets": {name: {"used": used, "limit": limit} for name, (used, limit) in budgets.items()},
        "dropped": status.feed.health.drops.total(),
        "depth_smoothing_seconds": settings.alerts.rule("DepthCollapse").smoothing,
        "receivers": _receivers(status),
        "has_receiver": any(each.type != "heartbeat" for each in settings.receivers),
        "storage_up": status.store.up,
        "settings_loaded": status.reload_succeeded,
    }


def _kind_of_fund(risk: RiskSettings, dex: str) -> str:
    fund = risk.fund_of(dex)
    return fund if isinstance(fund, str) else "amount"


def _providers(status: Status, dex: str) -> Json:
    """Whether fewer owners are known than usual. Haircuts are then too small, and only raw SaR can be compared."""
    usual = status.step.regimes[dex].usual
    shortfall = usual.column(figures.OWNERS_KNOWN) - status.report.dexes[dex].alerting.table.coverage
    comparable = shortfall[~np.isnan(shortfall)]
    is_short = bool(comparable.size and comparable.mean() > _STILL_FINDING)
    return {
        "finding": is_short and status.settings.exchange.sampling.enabled,
        "usual_sar": figure(usual.figure(figures.STEADY_RAW_SAR)),
    }


def _thresholds(alerts: AlertSettings) -> Json:
    """Of each enabled rule that has one."""
    rules = {name: alerts.rule(name) for name, definition in RULES.items() if "threshold" in definition.keys}
    return {name: rule.threshold for name, rule in rules.items() if rule.enabled}


def _sockets(status: Status, now: float) -> dict[str, Json]:
    health = status.feed.health
    return {
        name: {
            "connected": is_connected,
            "reconnects": health.reconnects[name],
            "data_age_seconds": figure(now - health.last_data.get(name, math.nan)),
        }
        for name, is_connected in health.connected.items()
    }


def _receivers(status: Status) -> Json:
    pending = {name: len(outbox.waiting) for name, outbox in status.dispatcher.outboxes.items()}
    return {
        name: {"failing": failing, "pending": pending.get(name, 0)}  # a heartbeat has no outbox
        for name, failing in status.dispatcher.failing.items()
    }
