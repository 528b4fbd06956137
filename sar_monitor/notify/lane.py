"""One route with its outbox: what it is offered, and what it is offered again."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from msgspec.structs import replace

from sar_monitor import config
from sar_monitor.alerts import Alert, Notification
from sar_monitor.notify import incidents
from sar_monitor.notify.attempt import Build
from sar_monitor.notify.audience import Audience, Held
from sar_monitor.notify.outbox import Outbox
from sar_monitor.notify.receivers import Route
from sar_monitor.notify.repeats import Repeats


@dataclass
class Lane:
    """`news` wakes the task that delivers. `in_flight` is what that task is sending, which must not be merged."""

    receiver: config.AlertReceiver
    route: Route
    outbox: Outbox
    news: asyncio.Event = field(default_factory=asyncio.Event)
    in_flight: Notification | None = None
    reminders: list[Notification] = field(default_factory=list)  # groups whose refused news waits for a silence
    held: Held = field(default_factory=dict)
    is_behind: bool = False  # holdings have changed, so something that is firing may be news to it
    _told_at: dict[tuple[str, str, str], float] = field(default_factory=dict)  # by group, in system time

    @property
    def _audience(self) -> Audience:
        return Audience(self.receiver, self.held)

    def add(self, notification: Notification) -> None:
        self._told_at[notification.key] = notification.time
        self.outbox.add(notification, in_flight=self.in_flight)
        self.news.set()

    def follow(self, held: Held) -> None:
        """Go by these holdings from now on."""
        has_changed, self.held = held != self.held, held
        self.is_behind |= has_changed and self._audience.follows_holdings

    def offer_news(self, notifications: list[Notification], repeat: Callable[[str], float]) -> None:
        """Offer all but changes that are only to other tokens. `repeat` gives a rule's seconds between reminders."""
        news = []
        for each in notifications:
            if each.reason != "changed" or not self._is_about_others(each):
                news.append(each)
                continue
            # Each change puts off the group's reminder, so a busy group would never remind this receiver.
            since_told = abs(each.time - self._told_at.setdefault(each.key, each.time))
            if not each.standing and since_told >= repeat(each.rule):
                news.append(replace(each, reason="repeat"))
        self.offer(news)

    def _is_about_others(self, notification: Notification) -> bool:
        wanted = {alert.token for alert in notification.firing if self._audience.wants(notification, alert)}
        return len(wanted) < len(notification.alerts) and wanted == self._heard(notification)

    def offer_bought(self, firing: list[Notification], silenced: Callable[[str, str, str], bool]) -> None:
        """Offer the alerts that were already firing when a portfolio bought their token. Silenced ones wait."""
        self.is_behind = False
        for each in firing:
            heard = self._heard(each)
            unheard = {alert.token for alert in each.firing if self._audience.wants(each, alert)} - heard
            waiting = {token for token in unheard if silenced(each.rule, each.dex, token)}
            self.is_behind |= bool(waiting)
            if unheard - waiting:
                self.offer([replace(each, alerts=[alert for alert in each.alerts if alert.token not in waiting])])

    def _heard(self, notification: Notification) -> set[str]:
        return {alert.token for alert in self.outbox.heard(notification)}

    def offer(self, notifications: list[Notification]) -> None:
        """Queue what the receiver takes, and the end of whatever it thinks is firing."""
        if self._audience.is_narrow:
            notifications = self._narrowed(notifications)
        taken = [each for each in notifications if self.receiver.takes(each)]
        for each in notifications:
            passes_filters = self.receiver.takes(replace(each, covered_by=()))
            if not passes_filters:
                self._withdraw(each)
            elif self.receiver.read_by_people:
                self._tell_people(each, taken)
            else:
                self.add(each)

    def _narrowed(self, notifications: list[Notification]) -> list[Notification]:
        narrowed = (self._audience.narrowed(each, self._heard(each)) for each in notifications)
        return [each for each in narrowed if each.alerts]

    def _withdraw(self, notification: Notification) -> None:
        """Resolve what the receiver had before its filters changed."""
        heard = replace(notification, alerts=self.outbox.heard(notification))
        if notification.key in self.outbox.open:
            ended = heard if heard.alerts else notification
            self.add(ended.withdrawn("this receiver no longer takes it") if ended.firing else ended)

    def _tell_people(self, notification: Notification, taken: list[Notification]) -> None:
        """People hear the end only of what they heard begin. Of a covered alert, they hear nothing else."""
        heard = self.outbox.heard(notification)
        is_covered = not self.receiver.takes(notification)
        still_firing = [alert for alert in heard if alert.state == "firing"]
        firing = still_firing if is_covered else notification.firing
        ended = [alert for alert in heard if alert.state == "resolved"]
        endings = ended
        # In chat, a louder alert speaks for the one that it replaces, unless that one is still in line to be sent.
        if self.route.is_chat and all(each.key != notification.key for each in self.outbox.waiting):
            endings = [alert for alert in ended if not _is_succeeded(notification, alert, taken)]

        reason = notification.reason if notification.key in self.outbox.open else "first"
        message = replace(notification, reason=reason if firing else "resolved", alerts=firing + endings)
        is_update = bool(firing) and not is_covered and not ended
        if endings or len(firing) > len(still_firing) or is_update:
            self.add(message)
        elif ended:
            self.outbox.note(message)

    def refresh(self, firing: list[Notification], is_silenced: Callable[[Notification], bool]) -> None:
        """Repeat what is firing, for a receiver that would forget it.

        If the receiver refused the news of an alert, the repeat is still that news, and so waits for a silence.
        Meanwhile it is reminded of the rest of that group.
        """
        self.reminders = []
        for each in firing:
            refusal = self.outbox.refusal_of(each)
            if refusal is None or refusal.notification.reason not in ("first", "changed"):
                self.offer([each])
            elif not is_silenced(each):
                self.offer([replace(each, reason=refusal.notification.reason)])
            else:
                self.reminders.append(each)

    def catch_up(self, firing: list[Notification]) -> None:
        """After a start or a reload, offer what is firing if the receiver's settings changed, and retry refusals."""
        outbox = self.outbox
        if self.route.refresh is None:
            outbox.repeats, self.reminders = Repeats(), []
        if self.route.incident_request is None:
            outbox.incidents = None
        elif outbox.incidents is None:
            told = [replace(each, alerts=outbox.heard(each)) for each in firing if each.key in outbox.open]
            outbox.incidents = incidents.inherit(told, outbox.waiting)

        if outbox.settings != self.receiver.fingerprint:
            outbox.settings = self.receiver.fingerprint
            self.offer(firing)
        for refusal in outbox.refusals:
            refusal.due = 0.0
        self.news.set()

    def requests(self, notification: Notification) -> dict[str, Build]:
        """What it takes to deliver a notification: a request for each incident, or else just one."""
        self.outbox.repeats.sending(notification)
        request, known = self.route.incident_request, self.outbox.incidents
        if request is None or known is None:
            return {"": partial(self.route.request, notification)}
        return {key: partial(request, key, part) for key, part in incidents.divide(known, notification).items()}

    def accepted(self, incident: str) -> None:
        """PagerDuty has taken the request for this incident."""
        incidents.accepted(self.outbox.incidents or {}, incident)

    def delivered(self, notification: Notification, now: float) -> None:
        """The receiver has taken the whole notification."""
        self.outbox.remove(notification)
        if self.route.refresh is not None:
            self.outbox.repeats.taken(notification, now)
        subject = self.route.subject
        if subject is None or not notification.firing:
            return
        # A late resolution of another severity, or with other labels, would close the alert that has just been sent.
        self.outbox.refusals = [
            refusal
            for refusal in self.outbox.refusals
            if refusal.notification.firing or subject(refusal.notification) != subject(notification)
        ]


def _is_succeeded(notification: Notification, ended: Alert, taken: list[Notification]) -> bool:
    """Whether an alert has ended by turning louder, and the louder one is among those `taken`."""
    same_rule = [each for each in taken if (each.rule, each.dex) == (notification.rule, notification.dex)]
    return ended.ending == "louder" and any(alert.token == ended.token for each in same_rule for alert in each.firing)
