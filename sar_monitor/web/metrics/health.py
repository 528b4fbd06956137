"""Metrics of the daemon itself: its alerts, its feed and its deliveries."""

import math
import platform
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

from sar_monitor import __version__
from sar_monitor.config import RULE_NAMES
from sar_monitor.hyperliquid import by_feed
from sar_monitor.rules import RULES
from sar_monitor.web.metrics.metric import Metric, Rows, single
from sar_monitor.web.status import Status


def _keyed(name: str, meaning: str, labels: str, pick: Callable[[Status], Mapping[Any, float]]) -> Metric[Status]:
    """From a mapping whose keys are the label values."""

    def read(status: Status) -> Rows:
        return ((key if isinstance(key, tuple) else (key,), value) for key, value in pick(status).items())

    return Metric(name, meaning, tuple(labels.split()), read)


def _firing(status: Status) -> Mapping[tuple[str, str, str], float]:
    rules = {name: status.settings.alerts.rule(name) for name in RULE_NAMES}
    counts = Counter[tuple[str, str, str]]()
    for dex, (name, rule) in product(status.feed.market, rules.items()):
        if rule.enabled:
            counts[dex, name, rule.severity] = 0
    for group in status.alerts.groups.values():
        counts[group.dex, group.rule, group.severity] += len(group.firing)
    return counts


def _thresholds(status: Status) -> Mapping[str, float]:
    rules = {name: status.settings.alerts.rule(name) for name in RULE_NAMES if "threshold" in RULES[name].keys}
    return {name: rule.threshold for name, rule in rules.items() if rule.enabled}


def _last_data(status: Status) -> Mapping[str, float]:
    return {source: status.clock.to_wall(time) for source, time in by_feed(status.feed.health.last_data).items()}


def _lag(status: Status) -> float:
    ingest = status.feed.ingest
    return status.clock.to_wall(ingest.book_received) - ingest.book_time / 1000 if ingest.book_time else math.nan


def _accounts(status: Status) -> Mapping[tuple[str, str], float]:
    ingest = status.feed.ingest
    counts = {}
    for dex, makers in ingest.makers.items():
        counts[dex, "makers"] = len(makers.known)
        counts[dex, "leads"] = len(makers.leads)
        counts[dex, "traders"] = len(ingest.traders[dex].known)
    return counts


def _budgets_used(status: Status) -> Mapping[str, float]:
    return {name: use.used for name, use in status.feed.budgets().items()}


def _budget_limits(status: Status) -> Mapping[str, float]:
    return {name: use.limit for name, use in status.feed.budgets().items()}


HEALTH: list[Metric[Status]] = [
    _keyed("sar_alerts_firing", "Alerts that are firing.", "dex alertname severity", _firing),
    _keyed(
        "sar_alerts_unknown",
        "Alerts held as they are, because missing data could change the answer.",
        "alertname dex",
        lambda s: s.alerts.unknown,
    ),
    _keyed("sar_alert_threshold", "Each enabled rule's threshold, in the rule's own unit.", "alertname", _thresholds),
    _keyed(
        "sar_delivery_attempts_total",
        "Attempts to reach a receiver: sent, retried or refused.",
        "receiver result",
        lambda s: s.dispatcher.attempts,
    ),
    _keyed("sar_feed_connected", "Whether the socket is open.", "socket", lambda s: by_feed(s.feed.health.connected)),
    single("sar_feed_lag_seconds", "How old the last book was on arrival, by the system clock.", _lag),
    _keyed("sar_feed_frames_total", "Frames received.", "socket", lambda s: by_feed(s.feed.health.frames)),
    _keyed("sar_feed_dropped_total", "Frames and replies that were refused.", "reason", lambda s: s.feed.health.drops),
    _keyed(
        "sar_feed_reconnects_total",
        "Times that the socket had to be opened again.",
        "socket",
        lambda s: by_feed(s.feed.health.reconnects),
    ),
    _keyed("sar_feed_requests_total", "REST requests.", "type outcome", lambda s: s.feed.health.requests),
    _keyed("sar_feed_last_data_timestamp_seconds", "When good data last arrived.", "source", _last_data),
    _keyed("sar_feed_budget_used", "Use of a per-IP limit: now, or over the last minute.", "budget", _budgets_used),
    _keyed("sar_feed_budget_limit", "The exchange's per-IP limit.", "budget", _budget_limits),
    _keyed(
        "sar_delivery_pending",
        "Notifications that a receiver has yet to accept.",
        "receiver",
        lambda s: {name: len(outbox.waiting) for name, outbox in s.dispatcher.outboxes.items()},
    ),
    _keyed(
        "sar_delivery_failing",
        "Whether the last attempt to reach a receiver failed.",
        "receiver",
        lambda s: s.dispatcher.failing,
    ),
    single(
        "sar_storage_up",
        "Whether the database is being written. If not, the daemon runs from memory.",
        lambda s: s.store.up,
    ),
    _keyed(
        "sar_storage_errors_total", "Faults of the database: corrupt, read or write.", "kind", lambda s: s.store.errors
    ),
    _keyed("sar_sampled_accounts", "Accounts in each sample, and leads yet to be polled.", "dex kind", _accounts),
    single(
        "sar_config_last_reload_successful",
        "0 if the last SIGHUP found a bad file, and the old settings still run.",
        lambda s: s.reload_succeeded,
    ),
    single("sar_simulated", "1 in the demo, whose figures are not market data.", lambda s: s.simulated),
    single(
        "sar_recording_lost_total",
        "Lines that a slow or full disk kept out of the recording.",
        lambda s: s.recorder.lost if s.recorder else math.nan,
    ),
    single("sar_evaluations_total", "Evaluations since the start.", lambda s: s.evaluations),
    single("sar_evaluation_duration_seconds", "How long the last evaluation took.", lambda s: s.evaluation_seconds),
    single(
        "sar_last_evaluation_timestamp_seconds",
        "When the last evaluation ran.",
        lambda s: s.clock.to_wall(s.report.time),
    ),
    _keyed(
        "sar_build_info",
        "The running version.",
        "version python",
        lambda _: {(__version__, platform.python_version()): 1},
    ),
]
