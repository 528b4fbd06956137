"""Pending, firing and resolved, and when a receiver should hear about them."""

from collections.abc import Callable, Set
from typing import Literal

from msgspec import Struct, field
from msgspec.structs import replace

from sar_monitor.alerts.incident import Incident, Worst
from sar_monitor.rules import MARKET, Rule, Verdicts
from sar_monitor.text import duration, printable

Reason = Literal["first", "changed", "repeat", "resolved"]
GroupKey = tuple[str, str, bool]  # the rule, the dex, and whether the group is the standing one

JITTER = 0.01  # twelve 5-second intervals make a minute, even if the last one came a moment early
_OLD_FIGURES = 120.0  # a message gives the age of figures that are older


class Episode(Struct):
    """A stretch for which an alert is loud because things are worse than usual."""

    began: float  # the alert's age then
    baseline: dict[str, float]  # what was usual before
    was_standing: bool
    memory: float  # how far back history went then
    history_lost: bool = False


class Alert(Struct):
    token: str
    annotations: dict[str, str] = field(default_factory=dict)
    starts_at: float | None = None  # system time; None while pending
    ends_at: float | None = None
    verdict: bool | None = True  # the latest
    weight: float = 0.0  # its token's open interest, which orders a long message
    held: float | None = None  # for how long the answer has been seen to call for the next state
    age: float = 0.0  # for how long it has been seen to fire
    forgotten: bool = False  # the history that made it fire has been lost
    measured_at: float | None = None  # the system time of the figures in its annotations
    episode: Episode | None = None
    turning: float | None = None  # for how long it has been seen to belong in the other group
    latest: Worst | None = None  # its figure at the last evaluation that found it true
    worst: Worst | None = None

    def note(self, figure: Worst) -> None:
        if self.worst is None or figure.badness > self.worst.badness:
            self.worst = figure

    @property
    def state(self) -> Literal["pending", "firing", "resolved"]:
        if self.starts_at is None:
            return "pending"
        return "firing" if self.ends_at is None else "resolved"


class Notification(Struct, frozen=True):
    """All the alerts of one group, as they stood at one moment."""

    rule: str
    dex: str
    severity: str
    reason: Reason
    time: float  # system time
    alerts: list[Alert]  # the firing ones first, worst first
    standing: bool = False  # true but usual, and so `info`
    extra_labels: dict[str, str] = field(default_factory=dict)

    @property
    def key(self) -> tuple[str, str, str]:
        return self.rule, self.dex, self.severity

    @property
    def firing(self) -> list[Alert]:
        return [alert for alert in self.alerts if alert.state == "firing"]

    @property
    def status(self) -> Literal["firing", "resolved"]:
        return "firing" if self.firing else "resolved"

    def labels(self, token: str = MARKET) -> dict[str, str]:
        return labels_of(self, token)

    def withdrawn(self, why: str) -> "Notification":
        """A resolution of what is firing, which says that it is not the market's doing."""
        alerts = [_withdrawn(alert, self.rule, why, self.time) for alert in self.firing]
        return replace(self, reason="resolved", alerts=alerts)


class Group(Struct):
    """The loud or the standing alerts of one rule on one dex, and what receivers were last told of them."""

    rule: str
    dex: str
    severity: str
    alerts: dict[str, Alert] = field(default_factory=dict)  # pending and firing
    ended: dict[str, Alert] = field(default_factory=dict)  # resolved, but receivers think that they are firing
    told: set[str] = field(default_factory=set)
    told_at: float = 0.0
    standing: bool = False
    extra_labels: dict[str, str] = field(default_factory=dict)
    has_news: bool = False  # its next update must not wait for `group_interval`
    has_successor: bool = False  # it has taken over an alert from the other group, which must end there first
    finished: list[Incident] = field(default_factory=list)  # for history to collect

    @property
    def key(self) -> GroupKey:
        return self.rule, self.dex, self.standing

    @property
    def firing(self) -> dict[str, Alert]:
        return {token: alert for token, alert in self.alerts.items() if alert.state == "firing"}

    def advance(
        self, verdicts: Verdicts, rule: Rule, elapsed: float, wall: float, annotate: Callable[[Alert], None]
    ) -> None:
        """Take in one evaluation. An unknown answer stops an alert's timers without resetting them."""
        for token, verdict in verdicts.items():
            if verdict and token not in self.alerts:
                self.alerts[token] = Alert(token)
            if (alert := self.alerts.get(token)) is None:
                continue
            alert.verdict, firing = verdict, alert.state == "firing"
            alert.age += elapsed * firing
            # One that fired between two updates of its group keeps its figures, and stays until the next.
            if verdict is None or (firing and not verdict and self.told and token not in self.told):
                continue
            annotate(alert)
            alert.measured_at = wall
            if verdict != firing:
                alert.held = 0.0 if alert.held is None else alert.held + elapsed
                if alert.held + JITTER >= (rule.keep_firing_for if firing else rule.for_):
                    (self.end if firing else self._fire)(token, wall)
            elif firing:
                alert.held = None
            else:
                self.end(token, wall)

    def _fire(self, token: str, wall: float) -> None:
        # If receivers never heard that it ended, then to them it is still the same alert.
        alert, earlier = self.alerts[token], self.ended.pop(token, None)
        alert.starts_at, alert.held = earlier.starts_at if earlier else wall, None
        if earlier and earlier.worst:
            alert.note(earlier.worst)

    def end(self, token: str, wall: float) -> None:
        alert = self._finish(token, wall)
        if alert.starts_at is not None and token in self.told:
            alert.ends_at = max(wall, alert.starts_at)
            self.ended[token] = alert

    def hand_over(self, token: str, other: "Group", wall: float) -> None:
        """To a receiver another severity is another alert, so this one ends and its successor starts."""
        alert = self._finish(token, wall)
        if token in self.told:
            self.ended[token] = _withdrawn(alert, self.rule, f"its severity is now {other.severity}", wall)
            self.has_news |= self.standing
        if token in self.told or self.standing:
            other.has_news = other.has_successor = True
        earlier = other.ended.pop(token, None)
        alert.starts_at = earlier.starts_at if earlier else wall
        alert.worst = earlier.worst if earlier else alert.latest
        other.alerts[token] = alert

    def incident(self, alert: Alert, end: float | None = None) -> Incident:
        worst = alert.worst or Worst(0.0, alert.annotations.get("value", ""), alert.annotations.get("summary", ""))
        return Incident(
            self.rule, self.dex, alert.token, self.severity, self.standing, alert.starts_at or 0.0, end, worst
        )

    def _finish(self, token: str, wall: float) -> Alert:
        alert = self.alerts.pop(token)
        if alert.starts_at is not None and (alert.age or token in self.told):
            self.finished.append(self.incident(alert, max(wall, alert.starts_at)))
        return alert

    def is_confirmed(self, held: Set[str] = frozenset()) -> bool:
        """Whether the latest evaluation found a firing alert to be true, other than those `held` back."""
        return any(alert.verdict for token, alert in self.firing.items() if token not in held)

    def reclassify(self, severity: str, labels: dict[str, str], wall: float) -> list[Notification]:
        """Follow new settings. The old alert ends, once the new one can follow it."""
        if (severity, labels) == (self.severity, self.extra_labels) or (self.told and not self.is_confirmed()):
            return []
        why = "its labels have changed" if severity == self.severity else f"its severity is now {severity}"
        news = [self.as_told(wall).withdrawn(why)] if self.told else []
        self.severity, self.extra_labels, self.told, self.ended = severity, labels, set(), {}
        return news

    def due(self, rule: Rule, now: float, held: Set[str] = frozenset(), *, reminders: bool = True) -> Reason | None:
        """Why receivers should hear from this group now, if they should. The first and last news never wait.

        Alerts that are `held` back stay, for receivers, as they last were.
        """
        firing, since_told = self._to_tell(held), now - self.told_at + JITTER
        if not self.told:
            # An alert that was muted while it was true is no news once it has cleared.
            return "first" if self.is_confirmed(held) else None
        if not firing:
            return "resolved"
        if firing != self.told:
            return "changed" if self.has_news or since_told >= rule.group_interval else None
        return "repeat" if reminders and since_told >= rule.repeat and self.is_confirmed(held) else None

    def tell(self, reason: Reason, now: float, wall: float, held: Set[str] = frozenset()) -> Notification:
        self.told, self.told_at = self._to_tell(held), now
        self.has_news = self.has_successor = False
        resolved = [alert for token, alert in self.ended.items() if token not in held]
        self.ended = {token: alert for token, alert in self.ended.items() if token in held}
        return self._notification(reason, wall, self._believed() + resolved)

    def as_told(self, wall: float) -> Notification:
        """What receivers believe to be firing, with today's figures."""
        return self._notification("repeat", wall, self._believed())

    def _to_tell(self, held: Set[str]) -> set[str]:
        return (self.firing.keys() - held) | (self.told & held)

    def _believed(self) -> list[Alert]:
        known = self.firing | self.ended
        return [replace(known[token], ends_at=None) for token in self.told]

    def _notification(self, reason: Reason, wall: float, alerts: list[Alert]) -> Notification:
        alerts = sorted(alerts, key=lambda alert: (alert.state != "firing", -alert.weight, alert.token))
        alerts = [_dated(each, wall) for each in alerts]
        return Notification(self.rule, self.dex, self.severity, reason, wall, alerts, self.standing, self.extra_labels)


def _withdrawn(alert: Alert, rule: str, why: str, wall: float) -> Alert:
    subject = f"{printable(alert.token)}: {rule}" if alert.token else rule
    notes = {"summary": f"{subject} has not cleared, but {why}"}
    return replace(alert, annotations=notes, ends_at=max(wall, alert.starts_at or 0))


def _dated(alert: Alert, wall: float) -> Alert:
    """A copy for receivers, which does not pass old figures off as the present's."""
    copy = replace(alert, episode=None, latest=None, worst=None)
    old = wall - (alert.measured_at or wall)
    if alert.state == "firing" and old >= _OLD_FIGURES:
        summary = f"{alert.annotations['summary']}; measured {duration(old)} ago"
        copy.annotations = alert.annotations | {"summary": summary}
    return copy


def labels_of(group: Group | Notification, token: str) -> dict[str, str]:
    labels = {"alertname": group.rule, "severity": group.severity, "dex": group.dex}
    return labels | ({"token": token} if token else {}) | group.extra_labels
