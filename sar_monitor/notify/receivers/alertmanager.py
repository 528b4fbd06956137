"""Alertmanager's API, version 2."""

from dataclasses import replace

import msgspec

from sar_monitor.alerts import Notification
from sar_monitor.clock import rfc3339
from sar_monitor.config import AlertmanagerSettings
from sar_monitor.notify.attempt import Request
from sar_monitor.notify.message import annotations

PATH = "/api/v2/alerts"
REFRESH = 60.0  # Alertmanager keeps alerts in memory, so this is how soon a restarted one knows them again
MAX_SKEW = 86_400.0  # a Date that is further from our time is not believed
DATE_STEP = 1.0  # a Date has whole seconds


class Instance:
    """One Alertmanager. It reads our times by its own clock, which the Date of its last reply shows."""

    def __init__(self, receiver: AlertmanagerSettings, url: str, external_url: str) -> None:
        self._receiver, self._url, self._external_url = receiver, url, external_url
        self._ahead = 0.0  # its clock, of ours

    def request(self, notification: Notification, wall: float) -> Request:
        ours = request(self._receiver, self._url, self._external_url, notification, wall, self._ahead)
        return replace(ours, dated=self._note_skew)

    def _note_skew(self, ahead: float) -> None:
        self._ahead = ahead - DATE_STEP if 0 < abs(ahead) < MAX_SKEW else 0.0


def request(
    receiver: AlertmanagerSettings,
    url: str,
    external_url: str,
    notification: Notification,
    wall: float,
    ahead: float = 0.0,
) -> Request:
    """An end must be past by both clocks, or the alert goes on. An expiry must be far off by both."""
    earlier, later = sorted((wall, wall + ahead))
    alerts = []
    for alert in notification.alerts:
        ends = later + receiver.expires_after if alert.ends_at is None else min(alert.ends_at, earlier)
        # A start in the future, after the system clock has stepped back, would be after the end and so refused.
        starts = min(alert.starts_at or wall, wall, ends)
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
