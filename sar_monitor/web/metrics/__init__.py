"""Prometheus metrics. Each scrape builds them afresh, so a value that has become unknown cannot linger."""

import gzip

from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from sar_monitor.web.metrics.answer import ANSWER, Answer
from sar_monitor.web.metrics.health import HEALTH
from sar_monitor.web.metrics.limits import LIMITS
from sar_monitor.web.metrics.market import MARKET
from sar_monitor.web.metrics.portfolios import PORTFOLIOS
from sar_monitor.web.metrics.regime import REGIME
from sar_monitor.web.status import Status

__all__ = ["ANSWER", "HEALTH", "LIMITS", "MARKET", "PORTFOLIOS", "REGIME", "scrape"]

_PROCESS = CollectorRegistry()
ProcessCollector(registry=_PROCESS)


def scrape(status: Status, request: web.Request) -> web.Response:
    parts = [metric.text({"": status}) for metric in HEALTH]
    if status.evaluating:
        parts += [metric.text(status.report.dexes) for metric in MARKET]
        parts += [metric.text(status.step.regimes) for metric in REGIME]
        answers = {name: Answer(dex, status.step.regimes[name].usual) for name, dex in status.report.dexes.items()}
        parts += [metric.text(answers) for metric in ANSWER]
        parts += [metric.text({"": status}) for metric in PORTFOLIOS]
        limits = {dex: status.limits(dex) for dex in status.report.dexes}
        parts += [metric.text(limits) for metric in LIMITS]
    body = "".join(parts).encode(errors="replace") + generate_latest(_PROCESS)
    headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8", "Vary": "Accept-Encoding"}
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        body, headers["Content-Encoding"] = gzip.compress(body, compresslevel=1), "gzip"
    return web.Response(body=body, headers=headers)
