"""PagerDuty's Events API, version 2. `incidents` says which key a token goes under."""

from dataclasses import replace
from typing import Any

from sar_monitor.alerts import Notification
from sar_monitor.clock import rfc3339
from sar_monitor.config import PagerDutySettings
from sar_monitor.notify.attempt import Request, json_request
from sar_monitor.notify.incidents import first_key
from sar_monitor.notify.message import compose

PACE = 0.5
MAX_SUMMARY, MAX_DETAILS = 1_024, 50_000


def request(receiver: PagerDutySettings, external_url: str, notification: Notification, wall: float) -> Request:
    """The whole notification as one incident."""
    return incident_request(receiver, external_url, first_key(notification), notification, wall)


def incident_request(
    receiver: PagerDutySettings, external_url: str, key: str, notification: Notification, _: float
) -> Request:
    event: dict[str, Any] = {
        "routing_key": receiver.routing_key.get_secret_value(),
        "event_action": "trigger" if notification.firing else "resolve",
        "dedup_key": key,
    }
    if notification.firing:
        message = compose(notification)
        event["payload"] = {
            "summary": message.headline(MAX_SUMMARY),
            "source": f"hyperliquid/{notification.dex}",
            "severity": notification.severity,
            "timestamp": rfc3339(notification.time),
            "class": notification.rule,
            "custom_details": notification.labels() | {"details": message.body(MAX_DETAILS)},
        }
        event |= {"client": "sar-monitor", "client_url": external_url}
        event["links"] = [{"href": url, "text": text} for text, url in message.links.items()]
    return replace(json_request(receiver.url.get_secret_value(), event), secrets=(event["routing_key"],))
