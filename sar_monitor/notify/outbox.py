"""What one receiver has yet to be told. No I/O."""

import math
from collections import deque

from msgspec import Struct, field
from msgspec.structs import replace

from sar_monitor.alerts import Alert, Notification
from sar_monitor.notify.incidents import Incidents
from sar_monitor.notify.repeats import Repeats

FIRST_WAIT, LONGEST_WAIT = 5.0, 3_600.0  # before a refused notification is offered again; the wait doubles
MAX_REFUSALS = 32  # of a resolution, which makes about a day. What is firing is never given up.


class Refusal(Struct):
    """A group's last notification, which the receiver turned down. It waits aside, so it holds nothing up."""

    notification: Notification
    count: int  # in a row
    due: float | None  # steady time; None waits for a reload or a restart


class Outbox(Struct):
    """A receiver's queue, in order.

    A group is one rule, dex and severity. However long the receiver is away, each takes at most four places for
    each set of labels that it has had.
    """

    waiting: list[Notification] = field(default_factory=list)
    open: set[tuple[str, str, str]] = field(default_factory=set)  # what it will believe is firing, once it has them all
    settings: str = ""  # the receiver's fingerprint, for as long as it is taken to know what is open
    refusals: list[Refusal] = field(default_factory=list)
    incidents: Incidents | None = None  # None unless they are being tracked, which is for PagerDuty
    told: set[tuple[tuple[str, str, str], str]] = field(default_factory=set)  # each open group with each of its tokens
    repeats: Repeats = field(default_factory=Repeats)  # empty, except for Alertmanager

    def heard(self, notification: Notification) -> list[Alert]:
        """Those of its alerts that the receiver will believe are firing, once it has all that waits."""
        if notification.key not in self.open:
            return []
        tokens = {token for key, token in self.told if key == notification.key}
        # An outbox of format 1 or 2 names no tokens, and its receiver had them all.
        return [alert for alert in notification.alerts if alert.token in tokens or not tokens]

    def add(self, notification: Notification, *, in_flight: Notification | None = None) -> None:
        """Queue a notification, merging it with those of its group that wait. `in_flight` is left as it is."""
        if notification.firing and notification.key not in self.open:
            # A refused resolution goes first: a pager stays quiet about an incident that it thinks is still open.
            for refusal in self.refusals:
                if refusal.notification.key == notification.key and not refusal.notification.firing:
                    self._queue(refusal.notification, in_flight)
        self.note(notification)
        self._queue(notification, in_flight)

    def note(self, notification: Notification) -> None:
        """Take the receiver to know what this says."""
        key = notification.key
        self.told = {each for each in self.told if each[0] != key}
        self.told |= {(key, alert.token) for alert in notification.firing}
        if notification.firing:
            self.open.add(key)
        else:
            self.open.discard(key)

    def _queue(self, notification: Notification, in_flight: Notification | None = None) -> None:
        related = [each for each in self.waiting if _same_labels(each, notification) and each is not in_flight]
        self._replace(related, _condense([*related, notification]))

    def _replace(self, old: list[Notification], new: list[Notification]) -> None:
        """Put the new ones in the old ones' places, so that other groups do not overtake them. Any more go last."""
        old_ids = {id(each) for each in old}
        unplaced = deque(new)
        waiting = []
        for each in self.waiting:
            if id(each) not in old_ids:
                waiting.append(each)
            elif unplaced:
                waiting.append(unplaced.popleft())
        self.waiting = [*waiting, *unplaced]

    def next(self) -> Notification:
        """The first in line, with any resolutions of its group that were refused."""
        refusal = self.refusal_of(self.waiting[0])
        if refusal:
            self.waiting[0] = _with_endings(self.waiting[0], refusal.notification)
        return self.waiting[0]

    def remove(self, notification: Notification) -> None:
        """Take a notification out of the line. A refused one that it supersedes goes too."""
        self.waiting = [each for each in self.waiting if each is not notification]
        self.refusals = [each for each in self.refusals if not _supersedes(notification, each.notification)]

    def set_aside(self, notification: Notification, now: float, *, hopeless: bool = False) -> None:
        """Take a refused notification out of the line, until it is time to offer it again."""
        earlier = self.refusal_of(notification)
        count = earlier.count + 1 if earlier and _adds_nothing(notification, earlier.notification) else 1
        self.remove(notification)
        if count >= MAX_REFUSALS and not notification.firing:
            return
        wait = min(FIRST_WAIT * 2 ** min(count - 1, MAX_REFUSALS), LONGEST_WAIT)
        self.refusals.append(Refusal(notification, count, None if hopeless else now + wait))

    @property
    def next_offer(self) -> float:
        """When a refused notification is next due."""
        return min((each.due for each in self.refusals if each.due is not None), default=math.inf)

    def first_due(self) -> Refusal:
        """The refusal that `next_offer` is the time of."""
        return next(each for each in self.refusals if each.due == self.next_offer)

    def offer_again(self, refused: Notification, firing: list[Notification]) -> None:
        """Put a refused notification back in line, with the figures in `firing` if it is there."""
        if refused.firing and refused.key not in self.open:  # it has ended, and the receiver was spared the news
            self.remove(refused)
            return
        fresh = next((each for each in firing if _same_labels(each, refused)), None)
        alerts = self.heard(fresh) if fresh and refused.firing else []
        self._queue(replace(fresh, reason=refused.reason, alerts=alerts) if fresh and alerts else refused)

    def refusal_of(self, notification: Notification) -> Refusal | None:
        """The refusal that is set aside for this notification's group and labels, if there is one."""
        return next((each for each in self.refusals if _same_labels(each.notification, notification)), None)


def _same_labels(one: Notification, other: Notification) -> bool:
    """To a receiver, other labels make another alert, which needs a resolution of its own."""
    return one.key == other.key and one.extra_labels == other.extra_labels


def _supersedes(notification: Notification, refused: Notification) -> bool:
    return _same_labels(notification, refused) or (notification.key == refused.key and bool(refused.firing))


def _tokens(alerts: list[Alert]) -> set[str]:
    return {alert.token for alert in alerts}


def _adds_nothing(notification: Notification, earlier: Notification) -> bool:
    """Whether it has the status of an earlier one, and no newly firing token. News starts the waits afresh."""
    return notification.status == earlier.status and _tokens(notification.firing) <= _tokens(earlier.firing)


def _with_endings(notification: Notification, refused: Notification) -> Notification:
    """The notification, plus the resolved alerts that only the refused one mentions."""
    named = _tokens(notification.alerts)
    endings = [alert for alert in refused.alerts if alert.state == "resolved" and alert.token not in named]
    return replace(notification, alerts=notification.alerts + endings)


def _condense(news: list[Notification]) -> list[Notification]:
    """One group's queued notifications, cut down to at most four that tell the same story.

    The last full resolution always stays: a pager is silent about an incident that it thinks is still open.
    """
    end = max((place + 1 for place, each in enumerate(news) if not each.firing), default=0)
    return _firing_and_latest(news[:end]) + _firing_and_latest(news[end:])


def _firing_and_latest(news: list[Notification]) -> list[Notification]:
    """At most two: every alert as it first fired, then every alert as it last stood."""
    if len(news) < 2:
        return news
    fired: dict[str, Alert] = {}
    latest: dict[str, Alert] = {}
    for each in news:
        if each.reason != "repeat":
            fired |= {alert.token: alert for alert in each.firing if alert.token not in fired}
        latest |= {alert.token: alert for alert in each.alerts}
    last = replace(news[-1], alerts=sorted(latest.values(), key=lambda alert: alert.state != "firing"))
    first = next((each for each in news if each.firing and each.reason != "repeat"), last)
    if first is news[-1] or not fired:
        return [last]
    return [replace(first, alerts=list(fired.values())), last]
