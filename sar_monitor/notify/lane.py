"""One route with its outbox: what it is offered, and what it is offered again."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from msgspec.structs import replace

from sar_monitor import config
from sar_monitor.alerts import Notification
from sar_monitor.notify import incidents
from sar_monitor.notify.attempt import Build
from sar_monitor.notify.outbox import Outbox
from sar_monitor.notify.receivers import Route


@dataclass
class Lane:
    """`news` wakes the task that delivers. `in_flight` is what that task is sending, which must not be merged."""

    receiver: config.AlertReceiver
    route: Route
    outbox: Outbox
    news: asyncio.Event = field(default_factory=asyncio.Event)
    in_flight: Notification | None = None

    def add(self, notification: Notification) -> None:
        self.outbox.add(notification, in_flight=self.in_flight)
        self.news.set()

    def offer(self, notifications: list[Notification]) -> None:
        for each in notifications:
            self._offer(each)

    def _offer(self, notification: Notification) -> None:
        """Queue what the receiver takes, and the end of whatever it thinks is firing."""
        receiver, is_open = self.receiver, notification.key in self.outbox.open
        if not notification.firing:
            if is_open or (receiver.takes(notification) and not receiver.read_by_people):
                self.add(notification)
        elif receiver.takes(notification):
            self.add(notification if is_open or not receiver.read_by_people else replace(notification, reason="first"))
        elif is_open and not receiver.takes(replace(notification, covered_by=())):
            self.add(notification.withdrawn("this receiver no longer takes it"))

    def refresh(self, firing: list[Notification], is_silenced: Callable[[Notification], bool]) -> None:
        """Repeat what is firing, for a receiver that would forget it.

        If the receiver refused the news of an alert, the repeat is still that news, and so waits for a silence.
        """
        for each in firing:
            refusal = self.outbox.refusal_of(each)
            if refusal is None or refusal.notification.reason not in ("first", "changed"):
                self.offer([each])
            elif not is_silenced(each):
                self.offer([replace(each, reason=refusal.notification.reason)])

    def catch_up(self, firing: list[Notification]) -> None:
        """After a start or a reload, offer what is firing if the receiver's settings changed, and retry refusals."""
        outbox = self.outbox
        if self.route.incident_request is None:
            outbox.incidents = None
        elif outbox.incidents is None:
            told = [each for each in firing if each.key in outbox.open]
            outbox.incidents = incidents.inherit(told, outbox.waiting)

        if outbox.settings != self.receiver.fingerprint:
            outbox.settings = self.receiver.fingerprint
            self.offer(firing)
        for refusal in outbox.refusals:
            refusal.due = 0.0
        self.news.set()

    def requests(self, notification: Notification) -> dict[str, Build]:
        """What it takes to deliver a notification: a request for each incident, or else just one."""
        request, known = self.route.incident_request, self.outbox.incidents
        if request is None or known is None:
            return {"": partial(self.route.request, notification)}
        return {key: partial(request, key, part) for key, part in incidents.divide(known, notification).items()}

    def accepted(self, incident: str) -> None:
        """PagerDuty has taken the request for this incident."""
        incidents.accepted(self.outbox.incidents or {}, incident)

    def delivered(self, notification: Notification) -> None:
        """The receiver has taken the whole notification."""
        self.outbox.remove(notification)
        subject = self.route.subject
        if subject is None or not notification.firing:
            return
        # A late resolution of another severity would close the alert that has just been sent.
        self.outbox.refusals = [
            refusal
            for refusal in self.outbox.refusals
            if refusal.notification.firing or subject(refusal.notification) != subject(notification)
        ]
