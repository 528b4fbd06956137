"""What one Alertmanager has taken, and must hear again. No I/O.

It can take a resolution and still not end the alert: its clock is behind, or the alert is inhibited.
"""

import math
from collections.abc import Collection

from msgspec import Struct, field
from msgspec.structs import replace

from sar_monitor.alerts import Alert, Notification
from sar_monitor.alerts.cover import CAPACITY_RULES, COVERED_RULES

WAITS = (1.0, 4.0, 15.0, 40.0, 60.0, 60.0, 60.0, 60.0)  # before each repeat. Its API asks for five minutes of them.


class Ending(Struct):
    """Resolved alerts. Their repeats are counted, so that neither an outage nor a restart uses them up."""

    notification: Notification
    count: int = 0
    due: float | None = None  # steady time; None waits for the end of a capacity alert


class Repeats(Struct):
    endings: list[Ending] = field(default_factory=list)
    firing: set[str] = field(default_factory=set)  # the identity of each alert that it has taken as firing

    def sending(self, notification: Notification) -> None:
        """News outdates what was said of the same alerts. It may be stored even if the reply is an error."""
        named = {_identity(notification, alert) for alert in notification.alerts}
        self.firing -= named - {_identity(notification, alert) for alert in notification.firing}
        for ending in self.endings:
            old = ending.notification
            ending.notification = replace(old, alerts=[a for a in old.alerts if _identity(old, a) not in named])
        self.endings = [each for each in self.endings if each.notification.alerts]

    def taken(self, notification: Notification, now: float) -> None:
        self.firing |= {_identity(notification, alert) for alert in notification.firing}
        resolved = [alert for alert in notification.alerts if alert.state == "resolved"]
        if not resolved:
            return
        if notification.rule in CAPACITY_RULES:
            for ending in self.endings:
                if _may_inhibit(notification.key, ending.notification):
                    ending.count, ending.due = 0, now + WAITS[0]
        self.endings.append(Ending(replace(notification, reason="resolved", alerts=resolved), due=now + WAITS[0]))

    def known_part(self, notification: Notification) -> Notification:
        """With only the alerts that it has taken as firing."""
        known = [alert for alert in notification.firing if _identity(notification, alert) in self.firing]
        return replace(notification, alerts=known)

    def resume(self, now: float) -> None:
        """After a restart, the saved times may be those of a clock that was ahead."""
        for ending in self.endings:
            if ending.due is not None:
                ending.due = min(ending.due, now + max(WAITS))

    @property
    def next_due(self) -> float:
        return min((each.due for each in self.endings if each.due is not None), default=math.inf)

    def first_due(self) -> Ending:
        """The ending that `next_due` is the time of."""
        due = self.next_due
        return next(each for each in self.endings if each.due == due)

    def repeated(self, ending: Ending, now: float, open_groups: Collection[tuple[str, str, str]]) -> None:
        """Count one repeat. After the last, an ending is kept only while a capacity alert may be inhibiting it."""
        ending.count += 1
        ending.due = now + WAITS[ending.count] if ending.count < len(WAITS) else None
        self.endings = [
            each
            for each in self.endings
            if each.due is not None or any(_may_inhibit(group, each.notification) for group in open_groups)
        ]


def _identity(notification: Notification, alert: Alert) -> str:
    return repr(sorted(notification.labels(alert.token).items()))


def _may_inhibit(group: tuple[str, str, str], notification: Notification) -> bool:
    rule, dex, _ = group
    is_coverable = notification.rule in COVERED_RULES and notification.severity != "info"
    return rule in CAPACITY_RULES and dex == notification.dex and is_coverable
