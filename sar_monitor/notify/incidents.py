"""Which PagerDuty incident each token belongs to. No I/O.

An acknowledged incident stays quiet whatever is added to it, so tokens that are news get an incident of their own.
"""

from collections.abc import Iterator
from itertools import count

from msgspec import Struct
from msgspec.structs import replace

from sar_monitor.alerts import Notification
from sar_monitor.notify.message import as_halvings, clip, halvings

MAX_KEY = 255


class Incident(Struct):
    """Kept from before its trigger is sent until its resolution is accepted, so an open key is never used twice."""

    group: tuple[str, str, str]
    tokens: set[str]  # those that still fire
    owed: bool = True  # PagerDuty has yet to accept its latest state
    halvings: str = ""


Incidents = dict[str, Incident]  # by PagerDuty's `dedup_key`


def first_key(notification: Notification) -> str:
    """The key of a group's first incident. A restarted daemon or a replica makes the same one."""
    suffix = "/usual" if notification.standing else "/severe" if notification.severe else ""
    if halvings(notification):
        suffix += f"/halvings-{halvings(notification)}"
    return clip(f"sar-monitor/{notification.rule}/{notification.dex}", MAX_KEY - len(suffix)) + suffix


def subject(notification: Notification) -> tuple[tuple[str, str, str], str]:
    """Notifications with one subject speak of the same incidents."""
    return notification.key, halvings(notification)


def _subject_of(incident: Incident) -> tuple[tuple[str, str, str], str]:
    """A saved incident may hold a user's own label in `halvings`."""
    return incident.group, as_halvings(incident.group[0], incident.halvings)


def divide(incidents: Incidents, notification: Notification) -> dict[str, Notification]:
    """Bring the incidents up to date, and give what to send under each key, most urgent first.

    Dividing a notification again, as after a restart, gives the same keys.
    """
    own = {key: each for key, each in incidents.items() if _subject_of(each) == subject(notification)}
    firing = {alert.token for alert in notification.firing}
    for incident in own.values():
        if notification.reason != "changed" or not incident.tokens <= firing:
            incident.owed = True
        incident.tokens &= firing

    news = firing.difference(*(incident.tokens for incident in own.values()))
    if news:
        key = next(key for key in _keys(notification, min(news)) if key not in incidents)
        own[key] = incidents[key] = Incident(notification.key, news, halvings=halvings(notification))
    elif not own and first_key(notification) not in incidents:
        return {first_key(notification): notification}  # another run may have opened it

    newest_first = [key for key in reversed(own) if own[key].owed]
    triggers_first = sorted(newest_first, key=lambda key: not own[key].tokens)
    return {key: _only(notification, own[key].tokens) for key in triggers_first}


def accepted(incidents: Incidents, key: str) -> None:
    """Note that PagerDuty has an incident's latest state. A resolved one is forgotten, which frees its key."""
    if key not in incidents:
        return
    incidents[key].owed = False
    if not incidents[key].tokens:
        del incidents[key]


def inherit(told: list[Notification], waiting: list[Notification]) -> Incidents:
    """The incidents of an outbox that kept no record of them: one for each rule and dex, under its first key."""
    incidents: Incidents = {}
    seen = set()
    for notification in waiting:
        if notification.key not in seen and notification.reason != "first":
            incident = Incident(notification.key, _surely_told(notification), halvings=halvings(notification))
            incidents.setdefault(first_key(notification), incident)
        seen.add(notification.key)
    for notification in told:
        if notification.key not in seen:
            tokens = {alert.token for alert in notification.alerts}
            incident = Incident(notification.key, tokens, owed=False, halvings=halvings(notification))
            incidents.setdefault(first_key(notification), incident)
    return incidents


def _surely_told(undelivered: Notification) -> set[str]:
    """The tokens that PagerDuty must already have had before this notification.

    A "changed" one does not say which of its tokens are new, so all but the oldest are taken to be.
    """
    if undelivered.reason != "changed":
        return {alert.token for alert in undelivered.alerts}
    oldest = min(alert.starts_at or 0 for alert in undelivered.alerts)
    return {alert.token for alert in undelivered.alerts if (alert.starts_at or 0) == oldest}


def _keys(notification: Notification, token: str) -> Iterator[str]:
    """The keys that a new incident may take, in order of preference."""
    first = first_key(notification)
    yield first
    named = clip(f"{first}/{token or notification.severity}", MAX_KEY - 10)
    yield named
    yield from (f"{named}/{number}" for number in count(2))


def _only(notification: Notification, tokens: set[str]) -> Notification:
    """With no tokens, this is a resolution."""
    return replace(notification, alerts=[alert for alert in notification.firing if alert.token in tokens])
