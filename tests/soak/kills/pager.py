"""A receiver that remembers what it was offered, and what it accepted."""

import asyncio
from datetime import datetime
from typing import NamedTuple

from aiohttp import web


class Told(NamedTuple):
    rule: str
    token: str
    severity: str
    start: float
    end: float | None  # None for a firing alert


class Pager:
    def __init__(self):
        self.url = ""
        self.behaviour = "accept"  # or "fail", or "hang"
        self.offered, self.accepted = set(), set()
        self.believed = set()  # (rule, severity) of what it takes to be firing
        self.attempted = asyncio.Event()
        self.repeats = 0  # deliveries that said nothing new

    async def handle(self, request):
        alerts = [_told(alert) for alert in (await request.json())["alerts"]]
        self.offered.update(alerts)
        self.attempted.set()
        if self.behaviour == "hang":
            await asyncio.sleep(1)
            return web.Response(status=504)
        if self.behaviour == "fail":
            return web.Response(status=503)

        self.repeats += self.accepted.issuperset(alerts)
        self.accepted.update(alerts)
        for alert in alerts:
            (self.believed.discard if alert.end else self.believed.add)((alert.rule, alert.severity))
        return web.Response()


def _told(alert):
    labels = alert["labels"]
    start = datetime.fromisoformat(alert["startsAt"]).timestamp()
    end = datetime.fromisoformat(alert["endsAt"]).timestamp() if alert["status"] == "resolved" else None
    return Told(labels["alertname"], labels.get("token", ""), labels["severity"], start, end)
