"""One test alert to every receiver, past their filters and without retries."""

import asyncio
from collections.abc import Sequence
from functools import partial

from sar_monitor import config
from sar_monitor.alerts import Alert, Notification
from sar_monitor.notify.attempt import Build, Outcome, attempt, open_session
from sar_monitor.notify.receivers import heartbeat, routes

LIFETIME = 300.0  # in Alertmanager


async def try_receivers(
    receivers: Sequence[config.Receiver], external_url: str, severity: str, wall: float
) -> dict[str, Outcome]:
    """How it went, by route."""
    annotations = {
        "summary": "This is a test from sar-monitor test-alert. It says nothing about the market.",
        "action": "None. Resolve it by hand if it opened an incident.",
    }
    test = Notification("TestAlert", "test", severity, "first", wall, [Alert("", annotations, starts_at=wall)])
    requests: dict[str, Build] = {}
    for receiver in receivers:
        if isinstance(receiver, config.HeartbeatSettings):
            requests[receiver.name] = partial(heartbeat.request, receiver)
            continue
        for route in routes(short_lived(receiver), external_url):
            requests[route.name] = partial(route.request, test)
    async with open_session() as http:
        outcomes = await asyncio.gather(*(attempt(http, build, wall) for build in requests.values()))
    return dict(zip(requests, outcomes, strict=True))


def short_lived(receiver: config.AlertReceiver) -> config.AlertReceiver:
    """So that Alertmanager soon clears up an alert that nothing will resolve: a test's, or a killed demo's."""
    if isinstance(receiver, config.AlertmanagerSettings):
        return receiver.model_copy(update={"expires_after": LIFETIME})
    return receiver
