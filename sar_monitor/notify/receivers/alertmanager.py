"""Alertmanager's API, version 2."""

import msgspec

from sar_monitor.alerts import Notification
from sar_monitor.clock import rfc3339
from sar_monitor.config import AlertmanagerSettings
from sar_monitor.notify.attempt import Request
from sar_monitor.notify.message import annotations

PATH = "/api/v2/alerts"
REFRESH = 60.0  # Alertmanager keeps alerts in memory, so this is how soon a restarted one knows them again


def request(
    receiver: AlertmanagerSettings, url: str, external_url: str, notification: Notification, wall: float
) -> Request:
    alerts = []
    for alert in notification.alerts:
        # A start in the future, after the system clock has stepped back, would be after the end and so refused.
        starts = min(alert.starts_at or wall, wall)
        ends = wall + receiver.expires_after if alert.ends_at is None else min(alert.ends_at, wall)
        alerts.append(
            {
                "labels": notification.labels(alert.token),
                "annotations": annotations(alert),
                "startsAt": rfc3339(starts),
                "endsAt": rfc3339(ends),
                "generatorURL": external_url,
            }
        )
    return Request(url.rstrip("/").removesuffix(PATH) + PATH, msgspec.json.encode(alerts), receiver.plain_headers)
