"""The records that the rest of the daemon sees: an alert, and a notification of some alerts."""

from typing import Literal, Protocol

from msgspec import Struct, field
from msgspec.structs import replace

from sar_monitor.alerts.incident import Outcome, Worst
from sar_monitor.alerts.meanwhile import Meanwhile
from sar_monitor.facts import portfolio_of
from sar_monitor.rules import MARKET, RULES
from sar_monitor.text import printable

Reason = Literal["first", "changed", "repeat", "resolved"]

# Only "cleared" is an all-clear. A "louder" or "quieter" alert is still true, and goes on under other labels.
# A "withdrawn" one was ended by something other than the market, such as a change of settings.
Ending = Literal["cleared", "louder", "quieter", "withdrawn"]


class Cover(Struct, frozen=True):
    """A page that speaks for other alerts of its dex."""

    rule: str
    severity: str


class Alert(Struct):
    """One rule's finding about one token, or about the market if `token` is empty. Durations are in seconds."""

    token: str
    annotations: dict[str, str] = field(default_factory=dict)
    starts_at: float | None = None  # system time; None while pending
    ends_at: float | None = None
    ending: Ending = "cleared"  # it means nothing until the alert has ended
    verdict: bool | None = True  # the rule's latest answer; None if that was unknown
    weight: float = 0.0  # its token's open interest, which orders a long message
    held: float | None = None  # the timer for `for` while pending, and for `keep_firing_for` while firing
    age: float = 0.0  # for how long it has been seen to fire
    forgotten: bool = False  # the history that made it fire has been lost
    measured_at: float | None = None  # the system time of the figures in its annotations
    turning: float | None = None  # the timer for turning louder or quieter
    paged_with: float = 0.0  # the badness at its last page, if it pages again whenever that doubles
    kept: dict[str, float] = field(default_factory=dict)  # for its rule
    latest: Worst | None = None  # its figure at the last evaluation that found it true
    worst: Worst | None = None
    meanwhile: Meanwhile | None = None  # only while it is loud

    def note(self, figure: Worst) -> None:
        """Keep this figure if it is the worst so far."""
        if self.worst is None or figure.badness > self.worst.badness:
            self.worst = figure

    def outcome(self, rule: str) -> Outcome:
        if self.meanwhile is None:
            return "unknown"
        return "struck" if rule in RULES and RULES[rule].has_struck else self.meanwhile.outcome

    @property
    def worst_of_all(self) -> Worst | None:
        """Under this severity or an earlier one."""
        known = [each for each in (self.worst, self.meanwhile.worst if self.meanwhile else None) if each]
        return max(known, key=lambda each: each.badness, default=None)

    def story(self) -> str:
        """What the market did while it was loud, and its worst value."""
        worst = self.worst_of_all
        market = self.meanwhile.in_words(self.token) if self.meanwhile else ""
        at_worst = f'At its worst, the alert read "{worst.finding}"' if worst and worst.finding else ""
        return ". ".join(filter(None, [market, at_worst]))

    @property
    def has_struck(self) -> bool:
        """Of an alert in a notification."""
        return self.annotations.get("outcome") == "struck"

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
    alerts: list[Alert]  # the firing ones first, by open interest
    standing: bool = False  # true but usual, and so `info`
    extra_labels: dict[str, str] = field(default_factory=dict)
    severe: bool = False  # these tokens are critical, though their rule's own severity is lower
    covered_by: tuple[Cover, ...] = ()  # the loudest first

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

    def withdrawn(self, why: str, ending: Ending = "withdrawn") -> "Notification":
        """Resolve what is firing for a reason other than recovery, such as a change of settings."""
        alerts = [withdrawn_copy(alert, self.rule, why, self.time, ending) for alert in self.firing]
        return replace(self, reason="resolved", alerts=alerts)


def withdrawn_copy(alert: Alert, rule: str, why: str, wall: float, ending: Ending = "withdrawn") -> Alert:
    """A resolved copy of an alert, which says that it is still true, why it ends anyway, and its last figures."""
    subject = f"{rule} for {printable(alert.token)}" if alert.token else rule
    sentences = [f"{subject} is still true, but {why}", alert.annotations.get("summary", "")]
    notes = alert.annotations | {"summary": ". ".join(filter(None, sentences))}
    return replace(alert, annotations=notes, ends_at=max(wall, alert.starts_at or 0), ending=ending)


class Labelled(Protocol):
    """A group or a notification."""

    @property
    def rule(self) -> str: ...
    @property
    def dex(self) -> str: ...
    @property
    def severity(self) -> str: ...
    @property
    def extra_labels(self) -> dict[str, str]: ...


def labels_of(group: Labelled, token: str) -> dict[str, str]:
    """The labels by which a receiver tells one alert from another."""
    labels = {"alertname": group.rule, "severity": group.severity, "dex": group.dex}
    if token:
        labels["token"] = token
    labels |= group.extra_labels
    if portfolio := portfolio_of(group.dex):
        labels["portfolio"] = portfolio
    return labels
