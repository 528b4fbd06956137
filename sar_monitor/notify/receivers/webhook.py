"""The `webhook` receiver: Alertmanager's version 4 payload, which most on-call tools already read."""

import base64
import hashlib
import hmac
from collections.abc import Iterable
from http import HTTPStatus
from typing import Any

import msgspec

from sar_monitor.alerts import Alert, Notification
from sar_monitor.clock import rfc3339
from sar_monitor.config import WebhookSettings
from sar_monitor.notify.attempt import Request
from sar_monitor.notify.message import annotations, halvings

_NEVER = "0001-01-01T00:00:00Z"


def request(receiver: WebhookSettings, external_url: str, notification: Notification, wall: float) -> Request:
    body = msgspec.json.encode(payload(notification, receiver.name, external_url))
    # The id is the same on every retry, across restarts too, so that a receiver can discard duplicates.
    identity = hashlib.sha256(msgspec.json.encode(notification, order="sorted")).hexdigest()[:32]
    headers = {"webhook-id": f"msg_{identity}", "webhook-timestamp": str(int(wall))}
    if receiver.signing_key:
        headers["webhook-signature"] = _signature(receiver.signing_key, headers, body)
    secrets = (receiver.secret.get_secret_value(),) if receiver.secret else ()
    url = receiver.url.get_secret_value()
    return Request(url, body, receiver.plain_headers | headers, gone=_is_gone, secrets=secrets)


def _is_gone(status: int, _: bytes) -> bool:
    """In Standard Webhooks, this is how an endpoint says that it wants no more."""
    return status == HTTPStatus.GONE


def _signature(key: bytes, headers: dict[str, str], body: bytes) -> str:
    """As in Standard Webhooks: an HMAC of the id, the timestamp and the body, joined by dots."""
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    return "v1," + base64.b64encode(hmac.digest(key, signed, "sha256")).decode()


def group_key(notification: Notification) -> str:
    """What on-call tools group alerts by, and resolve them by.

    A rule's standing tokens and its severe ones have keys of their own, or one's resolution would close the others.
    """
    labels = _group_labels(notification)
    if notification.severe or (notification.standing and any(alert.token for alert in notification.alerts)):
        labels["severity"] = notification.severity
    pairs = ", ".join(f'{name}="{value}"' for name, value in labels.items())
    return f"{{}}:{{{pairs}}}"


def _group_labels(notification: Notification) -> dict[str, str]:
    """Each halving is a group of its own, so that it pages though the last was acknowledged."""
    labels = {"alertname": notification.rule, "dex": notification.dex}
    if halvings(notification):
        labels["halvings"] = halvings(notification)
    return labels


def payload(notification: Notification, receiver: str, external_url: str) -> dict[str, Any]:
    alerts = [_alert(notification, alert, external_url) for alert in notification.alerts]
    return {
        "version": "4",
        "groupKey": group_key(notification),
        "truncatedAlerts": 0,
        "status": notification.status,
        "receiver": receiver,
        "groupLabels": _group_labels(notification),
        "commonLabels": _common(alert["labels"] for alert in alerts),
        "commonAnnotations": _common(alert["annotations"] for alert in alerts),
        "externalURL": external_url,
        "alerts": alerts,
    }


def _alert(notification: Notification, alert: Alert, external_url: str) -> dict[str, Any]:
    labels = notification.labels(alert.token)
    return {
        "status": alert.state,
        "labels": labels,
        "annotations": annotations(alert),
        "startsAt": _NEVER if alert.starts_at is None else rfc3339(alert.starts_at),
        "endsAt": _NEVER if alert.ends_at is None else rfc3339(alert.ends_at),
        "generatorURL": external_url,
        "fingerprint": _fingerprint(labels),
    }


def _common(mappings: Iterable[dict[str, str]]) -> dict[str, str]:
    """The items that all the mappings share."""
    first, *rest = mappings
    return {key: value for key, value in first.items() if all(other.get(key) == value for other in rest)}


def _fingerprint(labels: dict[str, str]) -> str:
    """64-bit FNV-1a of the sorted labels, so that an alert has the same fingerprint here as through Alertmanager."""
    digest = 0xCBF29CE484222325
    for byte in b"".join(text.encode() + b"\xff" for pair in sorted(labels.items()) for text in pair):
        digest = (digest ^ byte) * 0x100000001B3 % 2**64
    return f"{digest:016x}"
